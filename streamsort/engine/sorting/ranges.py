"""Dividing a stream by ranges of one column."""

import logging
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from streamsort._kernels import ranges as kernels
from streamsort.base.arrays import (
    Numbers,
    from_bytes,
    is_bytes,
    offsets_and_data,
    take,
    to_arrow,
    to_batch,
    to_numpy,
)
from streamsort.base.sizing import Sizes
from streamsort.engine.resources.pool import Pool
from streamsort.engine.streams.batches import combined
from streamsort.engine.streams.narrowing import base_of
from streamsort.engine.streams.store import StreamStore
from streamsort.engine.streams.stream import Stream, StreamWriter, read_stream, skim_stream

SAMPLED_PER_PART, SAMPLED_BYTES = 256, 4 << 20

_log = logging.getLogger(__name__)


class Range(NamedTuple):
    stream: Stream
    is_constant: bool  # all its records have one value of the key


class Cuts(NamedTuple):
    values: list[Any]  # the least key of each range but the first
    common: set[Any]  # those that have a range to themselves

    def is_constant(self, number: int) -> bool:
        return number > 0 and self.values[number - 1] in self.common


def divide(
    store: StreamStore, pool: Pool, stream: Stream, key: str | int, fills: float, keep: bool = False
) -> list[Range]:
    """The records, which would fill one part so many times, in ranges of `key` and in their order.

    Those whose key is null come last. Unless it is to be kept, the stream is deleted.
    """
    cuts = cuts_in(stream, key, part_count(fills))
    parts = [store.writer(is_part=True) for _ in range(len(cuts.values) + 2)]
    blocks = combined(store.read(stream, keep), pool.block_bytes(2 * Sizes.current().block_bytes))
    distribute(pool, blocks, key, cuts.values, parts)
    constant = [*map(cuts.is_constant, range(len(parts) - 1)), True]
    found = map(Range, (part.finish() for part in parts), constant)
    return [part for part in found if part.stream.records]


def cuts_in(stream: Stream, key: str | int, count: int) -> Cuts:
    batches = read_stream(stream) if stream.text_bytes else skim_stream(stream)
    _log.debug("dividing a stream by range, into about %d parts", count)
    return cuts_for(batches, key, stream.records, stream.widest, count)


def cuts_for(
    batches: Iterable[pa.RecordBatch], key: str | int, records: int, widest: int, count: int
) -> Cuts:
    wanted = max(2 * count, min(SAMPLED_PER_PART * count, SAMPLED_BYTES // widest))
    return boundaries(sample(batches, [key], records, wanted), count)


def part_count(fills: float) -> int:
    """For records that would fill one part so many times. Some are spare, as parts are uneven."""
    return min(Sizes.current().most_parts, 1 + int(1.25 * fills))


def sample(
    batches: Iterable[pa.RecordBatch], columns: Sequence[str | int], records: int, wanted: int
) -> list[Any]:
    """The sorted values of `columns` in about `wanted` of the `records`, the first included.

    Nulls are left out.
    """
    chance = min(1.0, wanted / max(records, 1))
    random = np.random.default_rng(0)
    values: list[Any] = []
    for batch in batches:
        for name in columns:
            keys = batch[name].drop_null() if batch[name].null_count else batch[name]
            count = max(random.binomial(len(keys), chance), 0 if values else min(1, len(keys)))
            rows = random.choice(len(keys), count, replace=False)
            if is_bytes(keys.type):
                values += keys.take(to_arrow(rows)).view(pa.binary()).to_pylist()
            else:
                base = base_of(batch.schema.field(name))
                values += [base + key for key in to_numpy(keys)[rows].tolist()]
    return sorted(values)


def boundaries(values: Sequence[Any], count: int) -> Cuts:
    """Where to cut a sorted sample into about `count` ranges, and its very common values.

    Each of those starts a range that it has to itself. Otherwise that would be divided forever.
    """
    marks = [values[len(values) * i // count] for i in range(count) if values]
    common = {value for value, following in pairwise(marks) if value == following}
    after = {value + (b"\0" if isinstance(value, bytes) else 1) for value in common}
    return Cuts(sorted({*marks[1:], *after} - {1 << 64}), common)


def distribute(
    pool: Pool,
    blocks: Iterable[pa.RecordBatch],
    column: str | int,
    boundaries: Sequence[Any],
    parts: Sequence[StreamWriter],
) -> None:
    """Write each record to parts[i], where i counts the boundaries that are at most its key."""
    for block, ends in pool.map(lambda block: grouped(block, column, boundaries), blocks):
        write_parts(block, ends, parts)


def grouped(
    batch: pa.RecordBatch, column: str | int, boundaries: Sequence[Any]
) -> tuple[pa.RecordBatch, list[int]]:
    """The records in order of their range, and where each range ends.

    Records whose key is null make one more range, after the last.
    """
    keys = batch[column]
    ranges = range_of(keys, boundaries)
    if keys.null_count:
        ranges[to_numpy(keys.is_null())] = len(boundaries) + 1
    elif batch.schema.types == [pa.uint64()]:
        words, ends = kernels.group_words(to_numpy(keys), ranges, len(boundaries) + 2)
        return to_batch((words,), batch.schema.names), ends.tolist()
    return by_range(batch, ranges, len(boundaries) + 2)


def range_of(keys: pa.Array, boundaries: Sequence[Any]) -> Numbers:
    if is_bytes(keys.type):
        limits = offsets_and_data(from_bytes(boundaries))
        return kernels.bytes_ranges(*offsets_and_data(keys), *limits)
    return kernels.integer_ranges(to_numpy(keys), np.array(boundaries, np.uint64))


def by_range(
    batch: pa.RecordBatch, ranges: Numbers, count: int
) -> tuple[pa.RecordBatch, list[int]]:
    """`grouped`, where `ranges` has the number of each record's, in 32 bits."""
    order, ends = kernels.group(ranges, count)
    columns = [take(values, order) for values in batch.columns]
    return pa.RecordBatch.from_arrays(columns, schema=batch.schema), ends.tolist()


def write_parts(batch: pa.RecordBatch, ends: Sequence[int], parts: Sequence[StreamWriter]) -> None:
    for part, start, end in zip(parts, [0, *ends], ends, strict=False):
        if end > start:
            part.write(batch.slice(start, end - start))
