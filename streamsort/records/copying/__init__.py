"""Copying records to an output, with all their columns as they were."""
