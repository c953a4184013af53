"""Joining with a table that does not fit in memory, one range of its keys at a time.

The records are divided by those ranges, which is several times quicker than sorting them.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from streamsort._kernels import ranges as kernels
from streamsort.base.arrays import Numbers, slices
from streamsort.base.errors import InputError
from streamsort.engine.operators.columns import Batch, from_records, to_records
from streamsort.engine.operators.joins import Join, Lookup
from streamsort.engine.sorting import ranges
from streamsort.engine.sorting.routes import in_first_order
from streamsort.engine.streams.batches import Cursor
from streamsort.engine.streams.stream import Stream

if TYPE_CHECKING:
    from streamsort.engine.engine import Engine

RANGE_COPIES = 4  # its batches, the same as one batch, its index, and the batch that overfills it


@dataclass(frozen=True)
class RangeJoin:
    engine: "Engine"
    table: Stream
    join: Join
    range_bytes: int

    @classmethod
    def planned(cls, engine: "Engine", table: Stream, join: Join) -> Self | None:
        """None if there would be too many ranges to hold a batch of each."""
        sizes, memory = engine.sizes, engine.memory
        most = min(sizes.most_parts, memory.unleased // (2 * sizes.batch_bytes))
        size = min(memory.free() // RANGE_COPIES, max(sizes.part_bytes, table.size // 32))
        return cls(engine, table, join, size) if table.size <= most * size else None

    def joined(self, records: Iterator[Batch], table: Cursor, keeps_order: bool) -> Iterator[Batch]:
        """`table` reads the table a second time."""
        self.engine.memory.make_room()  # for the parts' writers, which have no lease
        engine, (lengths, firsts) = self.engine, self._ranges()
        routes = engine.writer()  # the range of each record, in their first order

        def range_of(batch: Batch) -> Numbers:
            found = kernels.integer_ranges(self.join.keys(batch), firsts[1:])
            if keeps_order:
                routes.write(to_records({"range": found.astype(np.uint16)}))
            return found

        parts = partitioned(engine, records, range_of, len(lengths))
        engine.begin_pass("look up by range", sum(part.records for part in parts))
        with engine.memory.lease("a table") as lease:
            results = self._looked_up(parts, table, lengths)
            if not keeps_order:
                yield from (batch for result in results for batch in result)
                return
            # A batch of each range is held while they are merged.
            width = self.table.widest + max(part.widest for part in parts)
            step = max(1, min(lease.size // len(parts), engine.sizes.batch_bytes) // 2 // width)
            stored = [engine.store(slices(map(to_records, result), step)) for result in results]
            step = max(1, min(engine.sizes.block_bytes // width, engine.batch_records))
            merged = in_first_order(engine, stored, routes.finish(), step)
            watched = engine.read_input(merged, "restore the order", len, routes.records, False)
            yield from map(from_records, watched)

    def _ranges(self) -> tuple[list[int], Numbers]:
        """How many of the table's records each has, and its first key."""
        lengths, firsts, size = list[int](), [], self.range_bytes
        self.engine.begin_pass("divide a table", self.table.records)
        for batch in self.engine.batches(self.table):
            if size >= self.range_bytes:
                lengths.append(size := 0)
                firsts.append(self.join.keys(from_records(batch[:1]))[0])
            lengths[-1] += len(batch)
            size += batch.nbytes
        return lengths, np.array(firsts, np.uint64)

    def _looked_up(
        self, parts: list[Stream], table: Cursor, lengths: list[int]
    ) -> Iterator[Iterator[Batch]]:
        """The joined records of each range. Each must be read before the next is asked for."""
        engine, last = self.engine, None
        for part, length in zip(parts, lengths, strict=True):
            lookup = Lookup(self.join, from_records(table.take(length)), last)
            step = engine.sizes.batch_bytes // max(1, self.table.text_bytes)
            batches = slices(engine.batches(part), max(1, step))
            yield engine.pool.map(lookup.joined, map(from_records, batches))
            last = lookup.keys[-1]
            del lookup
            engine.discard(part)
        table.finish()


def partitioned(
    engine: "Engine", batches: Iterable[Batch], part_of: Callable[[Batch], Numbers], count: int
) -> list[Stream]:
    """See `Flow.partition`."""
    writers = [engine.writer() for _ in range(count)]
    for batch in engine.ahead(batches):
        parts = np.asarray(part_of(batch), np.int64)
        if not 0 <= parts.min() <= parts.max() < count:
            raise InputError(f"partition needs the number of a part, from 0 to {count - 1}.")
        ranges.write_parts(*ranges.by_range(to_records(batch), parts.astype("u4"), count), writers)
    return [writer.finish() for writer in writers]
