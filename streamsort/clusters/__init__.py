"""Questions about a clustering: how it varies with the threshold, its figures, and its past."""
