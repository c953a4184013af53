"""Words that are written only to be sorted, and so are divided by range as they come.

The sorter would otherwise read a long stream, and write it again in parts.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import chain

import pyarrow as pa

from streamsort.base.sizing import Sizes
from streamsort.engine.resources.pool import Pool
from streamsort.engine.sorting import ranges
from streamsort.engine.sorting.words import distinct, footprint, is_repetitive, is_single_word
from streamsort.engine.streams.batches import combined, gathered
from streamsort.engine.streams.stream import Stream, StreamWriter, extremes_with


@dataclass(frozen=True)
class Divided:
    parts: tuple[Stream, ...]  # in order of their ranges of the first column
    records: int  # as they came: the parts may have lost duplicates


def write_divided(
    batches: Iterable[pa.RecordBatch],
    expected: int,
    room: float,
    new_part: Callable[[], StreamWriter],
    pool: Pool,
) -> tuple[Stream, ...]:
    """Parts that can each be sorted in `room` bytes, if there are about `expected` records.

    The ranges suit the first records. If the rest differ, the sorter has to divide some part again.
    """
    batches, block_bytes = filter(len, batches), Sizes.current().block_bytes
    first = next(combined(batches, block_bytes), None)
    if first is None:
        return ()
    batches, size = chain([first], batches), expected * first.nbytes // len(first)
    fills = footprint(expected, size, first.schema, extremes_with(first)) / room
    if fills <= 1:
        only = new_part()
        for batch in batches:
            only.write(batch)
        return (only.finish(),)
    count = ranges.part_count(fills)
    marks = ranges.sample([first], [0], len(first), ranges.SAMPLED_PER_PART * count)
    boundaries, _ = ranges.boundaries(marks, count)
    parts = [new_part() for _ in range(len(boundaries) + 1)]
    # Duplicates are dropped when a part is sorted, so here it pays only if they are many.
    is_thinned = is_single_word(first.schema) and is_repetitive(first)
    block = distinct if is_thinned else pa.concat_batches
    blocks = gathered(batches, pool.block_bytes(block_bytes))
    for grouped in pool.map(lambda b: ranges.grouped(block(b), 0, boundaries), blocks):
        ranges.write_parts(*grouped, parts)
    return tuple(part.finish() for part in parts)
