"""Telling each input's format, and opening it with its partitions."""
