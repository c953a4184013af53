"""Bytes to Arrow batches and back, in one module for each format."""
