"""The entities of `track`."""
