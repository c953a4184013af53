"""These now come from streamsort.options."""

from streamsort.options import accepts, flag

__all__ = ["accepts", "flag"]
