"""Opening tables of edges and vertices, and choosing their columns."""
