"""Linking records whose texts are alike, by MinHash."""
