"""The sorting pass. DuckDB sorts; this module keeps each of its sorts to a size that fits.

DuckDB can spill, but then holds far more than its limit, and runs out of memory on long strings. So
a stream that is too long is first divided on disk by ranges of its key, which is also faster. Only
keys other than unsigned words and bytes are left for DuckDB to spill.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import pyarrow as pa

from streamsort.arrays import is_bytes
from streamsort.engine import ranges
from streamsort.engine.batches import combined, gathered, parallel_map
from streamsort.engine.database import SPILLING_SHARE, Database
from streamsort.engine.divided import Divided, write_divided
from streamsort.engine.folder import WorkFolder
from streamsort.engine.memory import LEAST_SHARE
from streamsort.engine.meter import Meter
from streamsort.engine.store import StreamStore
from streamsort.engine.streams import Order, Stream, StreamWriter, read_stream, skim_stream
from streamsort.engine.words import WordForm, footprint, is_single_word

BLOCK_BYTES = 4 << 20
LARGE_BLOCK_BYTES = 16 << 20
BATCH_BYTES = 1 << 20
FITTING_SHARE = 0.8  # the share of the sorter's memory that one sort may fill
NEAR_BUDGET = 0.91  # once memory has peaked at this share of the budget, sorts are kept smaller
QUICK_BYTES = 200_000_000  # a sort in more memory than this is slower than one that is divided


@dataclass(frozen=True)
class Sorted:
    """A stream as it will come out of the sorter, to be read once."""

    stream: Stream | Divided
    by: tuple[str, ...]
    thin: bool  # duplicates may be dropped
    keep: bool  # the stream is not deleted when it has been read

    @property
    def records(self) -> int:
        return self.stream.records

    @property
    def order(self) -> Order:
        schemas = [stream.schema for stream in self._streams if stream.schema]
        return self.by or tuple(schemas[0].names if schemas else ())

    @property
    def text_bytes(self) -> int:
        return max((stream.text_bytes for stream in self._streams), default=0)

    @property
    def _streams(self) -> tuple[Stream, ...]:
        return self.stream.parts if isinstance(self.stream, Divided) else (self.stream,)


class Sorter:
    def __init__(self, folder: WorkFolder, store: StreamStore, meter: Meter, threads: int) -> None:
        self._store = store
        self._meter = meter
        self._memory = meter.plan.sorter
        self._capacity = FITTING_SHARE * self._memory
        self._threads = max(1, min(threads, self._memory // LEAST_SHARE))
        self._database = Database(folder, meter, self._threads)

    def take(self, batches: Iterable[pa.RecordBatch], expected: int) -> tuple[Stream, ...]:
        return write_divided(batches, expected, self._room(), self._new_part, self._threads)

    def batches(
        self, order: Sorted, is_part: bool = False
    ) -> Generator[pa.RecordBatch, None, None]:
        stream = order.stream
        if not stream.records:
            return
        if isinstance(stream, Divided):
            for part in stream.parts:
                is_as_planned = (
                    len(stream.parts) > 1 and part.records * len(stream.parts) < 2 * stream.records
                )
                yield from self.batches(replace(order, stream=part), is_part=is_as_planned)
            return
        self._store.check_present(stream)
        schema, room = stream.schema or next(read_stream(stream)).schema, self._room(is_part)
        keys = order.by or tuple(schema.names)
        leading = schema.field(keys[0]).type
        fills = _footprint(stream, schema, order.thin)
        if fills <= room or not (leading == pa.uint64() or is_bytes(leading)):
            yield from self._sort(stream, order, schema, keys, fills)
            return
        count = ranges.part_count(fills / self._room())
        for part, constant in self._divide(stream, order.keep, keys[0], is_bytes(leading), count):
            if constant and len(keys) == 1:
                yield from self._consume(part, keep=False)
            else:
                rest = Sorted(part, keys[constant:], order.thin, keep=False)
                yield from self.batches(rest, is_part=True)

    def interrupt(self) -> None:
        self._database.interrupt()

    def release(self) -> None:
        self._database.release()

    def _room(self, is_part: bool = False) -> float:
        """The bytes that one sort may take. A part is not divided again for speed alone."""
        if self._meter.usage.peak_memory_bytes > NEAR_BUDGET * self._meter.plan.budget:
            self._capacity = min(self._capacity, SPILLING_SHARE * self._memory)
        return self._capacity if is_part else min(self._capacity, QUICK_BYTES)

    def _new_part(self) -> StreamWriter:
        return self._store.writer(is_part=True)

    def _consume(self, stream: Stream, keep: bool) -> Iterator[pa.RecordBatch]:
        yield from read_stream(stream)
        if not keep:
            self._store.delete(stream.path)

    def _divide(
        self, stream: Stream, keep: bool, key: str, is_text: bool, count: int
    ) -> list[tuple[Stream, bool]]:
        """Parts in order of `key`, each with whether it holds one value of the key only."""
        wanted = max(2 * count, min(256 * count, BLOCK_BYTES // stream.widest))
        batches = read_stream(stream) if is_text else skim_stream(stream)
        values = ranges.sample(batches, [key], stream.records, wanted)
        boundaries, common = ranges.boundaries(values, count)
        parts = [self._new_part() for _ in range(len(boundaries) + 2)]
        blocks = combined(self._consume(stream, keep), BLOCK_BYTES)
        ranges.divide(blocks, key, boundaries, parts, self._threads)
        constant = [False, *(low in common for low in boundaries), True]  # the last holds nulls
        return [(part.finish(), alike) for part, alike in zip(parts, constant, strict=True)]

    def _sort(
        self, stream: Stream, order: Sorted, schema: pa.Schema, keys: Sequence[str], fills: int
    ) -> Iterator[pa.RecordBatch]:
        batches = self._consume(stream, order.keep)
        rows = max(1, BATCH_BYTES // max(stream.widest, 8))
        sort = partial(self._database.sort, fills=fills, spills=fills > self._capacity, rows=rows)
        if not (order.thin and is_single_word(schema)):
            yield from sort(batches, schema, keys)
            return
        form = WordForm(stream.extremes, schema)
        blocks = gathered(batches, min(LARGE_BLOCK_BYTES, self._memory // 16))
        batches = parallel_map(form.presorted, blocks, self._threads)
        with closing(sort(batches, form.schema, form.schema.names)) as result:
            yield from map(form.restored, result)


def _footprint(stream: Stream, schema: pa.Schema, thin: bool) -> int:
    return footprint(stream.records, stream.size, schema, stream.extremes if thin else None)
