"""Tables of records: linking them by keys, and bringing labels back to their rows."""
