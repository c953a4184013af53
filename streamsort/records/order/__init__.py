"""The order in which `dedupe` prefers the rows of a component."""
