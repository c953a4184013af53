"""Names in order of their bytes, and then of their spaces."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from streamsort._kernels import name_order as kernels
from streamsort.arrays import Numbers, longest, offsets_and_data, take, to_numpy
from streamsort.engine import Engine, Stream, ranges
from streamsort.engine.batches import combined, parallel_map, side_by_side, whole

BATCH_BYTES = 1 << 20
BLOCK_BYTES = 4 << 20
SAMPLED_NAMES = 255
PART_BYTES = 32 << 20  # larger parts would miss the cache more often


def in_name_order(names: pa.RecordBatch, threads: int) -> Iterator[tuple[Numbers, pa.RecordBatch]]:
    """The records, sorted by `name` and any `space`, in small batches and with their rows."""
    if not len(names):
        return
    buffers, entries = offsets_and_data(names["name"]), np.empty(len(names), kernels.ENTRY)
    spaces = to_numpy(names["space"]) if "space" in names.schema.names else None
    sample = range(0, len(names), 1 + len(names) // SAMPLED_NAMES)
    median = sorted(names["name"][row].as_buffer()[:8].to_pybytes() for row in sample)[
        len(sample) // 2
    ]
    lower = kernels.first_words(entries, *buffers, int.from_bytes(median.ljust(8, b"\0")))
    side_by_side(lambda half: kernels.sort(half, *buffers, spaces), entries, lower, threads)
    step = max(1, BATCH_BYTES // max(16, longest(names["name"])))
    for start in range(0, len(names), step):
        rows = entries["row"][start : start + step].copy()
        yield (
            rows,
            pa.RecordBatch.from_arrays([take(c, rows) for c in names.columns], schema=names.schema),
        )


def sorted_names(engine: Engine, names: Stream) -> Iterator[pa.RecordBatch]:
    """A sorting pass over any number of names. It deletes the stream."""
    engine.meter.count_sorting_pass(names.records)
    engine.begin_pass("sort the ids", names.records)
    # Several parts are held at once: two in work, each in and out of order, and two waiting.
    room = min(
        engine.borrow_memory() // 8,
        max(PART_BYTES, names.size // (ranges.MOST_PARTS // 2)),
        1 << 30,
    )

    def in_order(part: Stream) -> list[pa.RecordBatch]:
        records = whole(engine.batches(part))
        engine.discard(part)
        return [batch for _, batch in in_name_order(records, threads=1)]

    for batches in parallel_map(in_order, _parts(engine, names, room), engine.threads):
        yield from batches


def _parts(engine: Engine, names: Stream, room: int) -> Iterator[Stream]:
    """Ranges of names, in order. Only one that is all a single name can be larger than `room`."""
    if names.size <= room:
        yield from [names] * bool(names.records)
        return
    count = ranges.part_count(names.size / room)
    wanted = max(2 * count, min(128 * count, BLOCK_BYTES // max(names.widest, 1)))
    marks = ranges.sample(engine.batches(names, watched=False), ["name"], names.records, wanted)
    boundaries, _ = ranges.boundaries(marks, count)
    writers = [engine.writer() for _ in range(len(boundaries) + 1)]
    blocks = combined(engine.batches(names, watched=False), BLOCK_BYTES)
    ranges.divide(blocks, "name", boundaries, writers, engine.threads)
    engine.discard(names)
    for part in (writer.finish() for writer in writers):
        yield from [part] if part.records == names.records else _parts(engine, part, room)
