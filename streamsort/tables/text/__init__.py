"""Delimited text: its encodings, dialects and headers."""
