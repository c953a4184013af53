"""What holds a component together: the chain between two ids, and bridges."""
