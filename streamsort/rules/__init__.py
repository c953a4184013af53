"""Clusters under rules: the links of the components that break one are replayed, the best first."""
