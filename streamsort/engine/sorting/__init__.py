"""The sorting pass."""
