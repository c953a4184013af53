"""The library's functions: each checks its options, and calls the layers below."""
