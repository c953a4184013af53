"""From the keys of records to links between their ids."""
