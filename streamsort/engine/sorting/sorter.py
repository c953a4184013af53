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

from streamsort.base.arrays import is_bytes
from streamsort.base.sizing import Sizes
from streamsort.engine.resources.account import LEAST_SHARE
from streamsort.engine.resources.meter import Meter
from streamsort.engine.resources.pool import Pool
from streamsort.engine.sorting import ranges
from streamsort.engine.sorting.database import SPILLING_SHARE, Database
from streamsort.engine.sorting.divided import Divided, write_divided
from streamsort.engine.sorting.words import WordForm, footprint, is_single_word
from streamsort.engine.streams.batches import gathered
from streamsort.engine.streams.folder import WorkFolder
from streamsort.engine.streams.store import StreamStore
from streamsort.engine.streams.stream import Order, Stream, read_stream

FITTING_SHARE = 0.8  # the share of the sorter's memory that one sort may fill
NEAR_BUDGET = 0.91  # once memory has peaked at this share of the budget, sorts are kept smaller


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
        schemas = [stream.schema for stream in self.streams if stream.schema]
        return self.by or tuple(schemas[0].names if schemas else ())

    @property
    def text_bytes(self) -> int:
        return max((stream.text_bytes for stream in self.streams), default=0)

    @property
    def streams(self) -> tuple[Stream, ...]:
        return self.stream.parts if isinstance(self.stream, Divided) else (self.stream,)


class Sorter:
    def __init__(self, folder: WorkFolder, store: StreamStore, meter: Meter, pool: Pool) -> None:
        self.database = Database(folder, meter, pool.workers)
        self._store = store
        self._meter = meter
        self._pool = pool

    def take(self, batches: Iterable[pa.RecordBatch], expected: int) -> tuple[Stream, ...]:
        new_part = partial(self._store.writer, is_part=True)
        return write_divided(batches, expected, self._room(), new_part, self._pool)

    def batches(self, order: Sorted) -> Generator[pa.RecordBatch, None, None]:
        if not order.records:
            return
        parts = order.streams
        with self.database.leased():
            for part in parts:
                is_as_planned = len(parts) > 1 and part.records * len(parts) < 2 * order.records
                yield from self._in_order(part, order, is_as_planned)

    def _in_order(self, stream: Stream, order: Sorted, is_part: bool) -> Iterator[pa.RecordBatch]:
        if not stream.records:
            return
        self._store.check_present(stream)
        schema = stream.schema or next(read_stream(stream)).schema
        keys = order.by or tuple(schema.names)
        leading = schema.field(keys[0]).type
        extremes = stream.extremes if order.thin else None
        fills = footprint(stream.records, stream.size, schema, extremes)
        if fills <= self._room(is_part) or not (leading == pa.uint64() or is_bytes(leading)):
            yield from self._sort(stream, order, schema, keys, fills)
            return
        stream, times = replace(stream, schema=schema), fills / self._room()
        parts = ranges.divide(self._store, self._pool, stream, keys[0], times, order.keep)
        for part, is_constant in parts:
            if rest := keys[1:] if is_constant else keys:
                yield from self._in_order(part, replace(order, by=rest, keep=False), is_part=True)
            else:
                yield from self._store.read(part, keep=False)

    def _capacity(self) -> float:
        """The bytes that DuckDB can sort without spilling."""
        account = self._meter.account
        was_tight = self._meter.usage.peak_memory_bytes > NEAR_BUDGET * account.budget
        capacity = account.share * (SPILLING_SHARE if was_tight else FITTING_SHARE)
        return min(capacity, Sizes.current().most_sort_bytes)

    def _room(self, is_part: bool = False) -> float:
        """The bytes that one sort may take. A part is not divided again for speed alone."""
        quick = Sizes.current().quick_sort_bytes
        return self._capacity() if is_part else min(self._capacity(), quick)

    def _sort(
        self, stream: Stream, order: Sorted, schema: pa.Schema, keys: Sequence[str], fills: int
    ) -> Iterator[pa.RecordBatch]:
        batches, sizes = self._store.read(stream, order.keep), Sizes.current()
        rows = max(1, sizes.batch_bytes // max(stream.widest, 8))
        sort = partial(self.database.sort, fills=fills, spills=fills > self._capacity(), rows=rows)
        if not (order.thin and is_single_word(schema)):
            yield from sort(batches, schema, keys)
            return
        form, share = WordForm(stream.extremes, schema), self._meter.account.share
        # The blocks that are being presorted take a part of what DuckDB does not fill.
        together = share // (8 if share >= 2 * LEAST_SHARE else 16)
        block_bytes = min(8 * sizes.block_bytes, share // 16, together // self._pool.workers)
        blocks = self._pool.map(form.presorted, gathered(batches, block_bytes))
        with closing(sort(blocks, form.schema, form.schema.names)) as result:
            yield from map(form.restored, result)
