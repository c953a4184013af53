"""Tables to a graph of unsigned integers, and its labels back to a table."""
