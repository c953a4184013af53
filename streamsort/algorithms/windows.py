"""Guessing the range of all ids from the first of them."""

from streamsort.base.arrays import Columns

ZEROS = (0, 1 << 63)  # the id 0 as it is stored, when unsigned and when signed


def span(edges: Columns) -> tuple[int, int]:
    return int(min(ends.min() for ends in edges)), int(max(ends.max() for ends in edges))


def window_start(low: int, high: int, size: int) -> int:
    """Where to put `size` ids so that they cover `low` to `high` and, probably, the rest."""
    for zero in ZEROS:
        if zero <= low and high < zero + size:
            return zero
    return min(max(0, (low + high + 1 - size + 1) // 2), (1 << 64) - size)
