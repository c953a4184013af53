"""Ids of every type, their spaces, and their ranks."""
