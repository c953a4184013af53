"""Checking labels, with none of the algorithms' code."""
