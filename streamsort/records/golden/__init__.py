"""Golden records: what the kept row of a component takes from the others."""
