"""The figures of `stats`."""
