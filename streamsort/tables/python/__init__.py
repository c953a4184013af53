"""What a program holds: frames, rows, dicts, arrays and sparse matrices."""
