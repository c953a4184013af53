"""Sorts that our own radix kernels do several times faster than DuckDB: of words, and of names."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from streamsort._kernels import name_order, radix
from streamsort.base.arrays import Numbers, Words, longest, offsets_and_data, take, to_numpy
from streamsort.base.sizing import Sizes
from streamsort.engine.operators.columns import (
    Batch,
    Column,
    concatenated,
    from_records,
    length,
    rows_where,
    taken,
)
from streamsort.engine.resources.pool import Pool, each
from streamsort.engine.sorting import ranges
from streamsort.engine.streams.stream import Stream, read_stream

if TYPE_CHECKING:
    from streamsort.engine.engine import Engine

SAMPLED_NAMES, SAMPLED_WORDS = 255, 4096
MOST_PART_BYTES = 1 << 30  # offsets have 32 bits

Sieve = Callable[[Batch], Numbers]


def distinct_words(engine: "Engine", words: Stream, keep: bool) -> Iterator[Words]:
    """A sorting pass, which gives the distinct values of a stream of single words."""
    engine.meter.count_sorting_pass(words.records)
    with engine.memory.lease("a sort") as lease:
        yield from _distinct(engine, words, keep, lease.size)


def _distinct(engine: "Engine", words: Stream, keep: bool, memory: int) -> Iterator[Words]:
    """By a bitmap, a radix sort, or ranges."""
    store, step = engine.streams, engine.batch_records
    spans = [(int(part.min()), int(part.max())) for part in _words(read_stream(words))]
    least, greatest = min(low for low, _ in spans), max(high for _, high in spans)
    if greatest - least < min(8 * words.records, 0.8 * memory):
        seen = np.zeros(greatest - least + 1, bool)
        for part in _words(store.read(words, keep)):
            seen[(part - np.uint64(least)).view(np.int64)] = True
        for at in range(0, len(seen), step):
            yield np.flatnonzero(seen[at : at + step]).view(np.uint64) + np.uint64(least + at)
    elif 10 * words.records <= memory:
        held, filled = np.empty(words.records, np.uint64), 0
        for part in _words(store.read(words, keep)):
            held[filled : filled + len(part)] = part
            filled += len(part)
        radix.sort(held)
        count = radix.without_repeats(held)
        yield from (held[at : min(at + step, count)].copy() for at in range(0, count, step))
    else:
        fills = 1 + 12 * words.records / memory
        for piece, _ in ranges.divide(store, engine.pool, words, 0, fills, keep):
            yield from _distinct(engine, piece, False, memory)


def sorted_by_words(
    engine: "Engine", stream: Stream, keys: Sequence[str], sieve: Sieve | None
) -> Iterator[Batch]:
    """A sorting pass, which deletes the stream. See `Flow.sort_words`."""
    store, sizes, pool = engine.streams, engine.sizes, engine.pool

    def fitting(room: int) -> Iterator[tuple[Stream, bool]]:
        """The ranges in order. Only one whose keys are all alike is larger than `room`."""
        waiting = [(stream, 0)]  # the last is the least; so many of its keys have one value
        while waiting:
            part, alike = waiting.pop()
            size = part.records * stream.widest if are_numbers else part.size
            if size > room and alike < len(keys) and not is_one_batch(engine, part):
                pieces = ranges.divide(store, pool, part, keys[alike], size / room)
                waiting += [(piece, alike + is_constant) for piece, is_constant in pieces[::-1]]
            else:
                yield part, alike == len(keys)

    def in_order(found: tuple[Stream, bool]) -> Iterator[Batch]:
        part, are_alike = found
        batches = map(from_records, store.read(part, keep=False))
        kept = (rows_where(batch, sieve(batch)) if sieve else batch for batch in batches)
        if are_alike or not part.records:
            return kept
        step = min(engine.batch_records, sizes.batch_bytes * part.records // part.size + 1)
        return _in_order(kept, part.records, keys, engine.batch_records if are_numbers else step)

    are_numbers = all(map(pa.types.is_primitive, stream.schema.types if stream.schema else ()))
    engine.meter.count_sorting_pass(stream.records)
    with engine.memory.lease("a sort") as lease:
        # A sieve goes by all that came before, so then only one range is sorted at a time.
        held = 1 if sieve else pool.workers + 2
        quickest = max(sizes.part_bytes // min(held, 2), 2 * stream.size // sizes.most_parts)
        room = max(1, stream.widest, min(lease.size // (3 * held), quickest, MOST_PART_BYTES))
        for batches in (each if sieve else pool.map)(in_order, fitting(room)):
            yield from batches


def _in_order(
    batches: Iterator[Batch], most: int, keys: Sequence[str], step: int
) -> Iterator[Batch]:
    """Sorts at once. With more than two columns, the first key goes with its row's number."""
    first = next(batches, None)
    if first is None:
        return iter(())
    pieces: dict[str, list[Column]] = {name: [] for name in first if name not in keys}
    is_numbered = bool(pieces) or len(keys) > 2
    paired, later = (keys[:1], keys[1:]) if is_numbered else (keys, ())
    held, filled = np.empty((most, len(paired) + is_numbered), np.uint64), 0
    further = np.empty((len(later), most), np.uint64)
    for batch in chain([first], batches):
        rows = slice(filled, filled := filled + length(batch))
        for column, key in zip([*held.T[: len(paired)], *further], keys, strict=True):
            column[rows] = batch[key]
        for name, own in pieces.items():
            own.append(batch[name])
    held, carried = held[:filled], dict(zip(later, further, strict=True))
    carried |= {name: concatenated(pieces.pop(name)) for name in [*pieces]}
    if is_numbered:
        held[:, 1] = np.arange(filled)
    radix.sort_pairs(held, further) if held.shape[1] == 2 else radix.sort(held.ravel())

    def batch_at(start: int) -> Batch:
        columns = held[start : start + step].T.copy()
        others = {name: taken(own, columns[-1].view(np.int64)) for name, own in carried.items()}
        return dict(zip(paired, columns, strict=False)) | others

    return map(batch_at, range(0, filled, step))


def sort_names(engine: "Engine", names: pa.RecordBatch) -> Iterator[tuple[Numbers, pa.RecordBatch]]:
    """A sorting pass in memory, by `name` and any `space`. Each batch comes with its rows."""
    engine.meter.count_sorting_pass(len(names))
    batches = in_name_order(names, engine.pool)
    return engine.read_input(batches, "sort the ids", lambda found: len(found[0]), len(names))


def in_name_order(
    names: pa.RecordBatch, pool: Pool | None = None
) -> Iterator[tuple[Numbers, pa.RecordBatch]]:
    """The sort of `sort_names` itself. With no `pool`, it is done on this thread."""
    if not len(names):
        return
    buffers, entries = offsets_and_data(names["name"]), np.empty(len(names), name_order.ENTRY)
    spaces = to_numpy(names["space"]) if "space" in names.schema.names else None
    sampled = range(0, len(names), 1 + len(names) // SAMPLED_NAMES)
    starts = sorted(names["name"][row].as_buffer()[:8].to_pybytes() for row in sampled)
    median = int.from_bytes(starts[len(starts) // 2].ljust(8, b"\0"))
    lower = name_order.first_words(entries, *buffers, median)
    sort = partial(name_order.sort, offsets=buffers[0], data=buffers[1], spaces=spaces)
    if pool:
        pool.sort(np.split(entries, [lower]), _halved, sort)
    else:
        sort(entries)
    step = max(1, Sizes.current().batch_bytes // max(16, longest(names["name"])))
    for start in range(0, len(names), step):
        rows = entries["row"][start : start + step].copy()
        columns = [take(column, rows) for column in names.columns]
        yield rows, pa.RecordBatch.from_arrays(columns, schema=names.schema)


def median_of(words: Words) -> int:
    """Of a sample, and of words other than 0."""
    sample = sorted(filter(None, words[:: 1 + len(words) // SAMPLED_WORDS].tolist())) or [0]
    return sample[len(sample) // 2]


def is_one_batch(engine: "Engine", stream: Stream) -> bool:
    """Reading such a stream holds all of it, so to divide it would save no memory."""
    return stream.records <= engine.batch_records and stream.size <= engine.sizes.batch_bytes


def _halved(entries: Numbers) -> list[Numbers]:
    return np.split(entries, [name_order.split(entries, median_of(entries["word"]))])


def _words(batches: Iterator[pa.RecordBatch]) -> Iterator[Words]:
    return (to_numpy(batch[0]) for batch in batches)
