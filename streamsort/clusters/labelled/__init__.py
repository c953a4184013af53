"""The edges or records behind some labels, for the commands that check or explain those."""
