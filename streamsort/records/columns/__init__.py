"""The columns that options can name beside a table's own: inner, absent and defined ones."""
