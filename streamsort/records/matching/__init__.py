"""Bringing labels back to the rows of records."""
