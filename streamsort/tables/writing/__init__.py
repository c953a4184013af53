"""Rows to the bytes of an output, and pictures."""
