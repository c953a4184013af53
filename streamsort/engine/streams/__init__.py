"""Streams on disk: their files, their folder, and checkpoints of them."""
