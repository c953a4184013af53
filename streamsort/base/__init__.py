"""What every layer uses: errors, progress, sizes, and small helpers for arrays and text."""
