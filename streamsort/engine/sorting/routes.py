"""Sending records to parts, and bringing an answer for each back into the records' order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from streamsort._kernels import ranges as kernels
from streamsort.base.arrays import Numbers, slices, take, to_batch, to_numpy
from streamsort.engine.sorting import ranges
from streamsort.engine.streams.batches import Cursor, combined, whole
from streamsort.engine.streams.stream import Stream

if TYPE_CHECKING:
    from streamsort.engine.engine import Engine

HELD_BLOCKS = 8  # before they are written, since a write has a fixed cost


class Router:
    """Writes `count` parts, and the routes: the part of each record."""

    def __init__(self, engine: "Engine", count: int) -> None:
        self._engine, self.records = engine, 0
        self._parts = [engine.writer(is_part=True) for _ in range(count)]
        self._routes = engine.writer(is_part=True)

    def add(
        self, batches: Iterable[pa.RecordBatch], part_of: Callable[[pa.RecordBatch], Numbers]
    ) -> None:
        """`part_of` gives numbers of 32 bits, and is called on the workers."""
        engine, count = self._engine, len(self._parts)

        def routed(batch: pa.RecordBatch) -> tuple[Numbers, pa.RecordBatch, list[int]]:
            found = part_of(batch)
            return found.astype(np.min_scalar_type(count)), *ranges.by_range(batch, found, count)

        held: list[tuple[pa.RecordBatch, list[int]]] = []
        size = 0
        for routes, block, ends in engine.pool.map(routed, batches):
            self.records += len(routes)
            self._routes.write(to_batch((routes,), ["part"]))
            held.append((block, [0, *ends]))
            if (size := size + block.nbytes) >= HELD_BLOCKS * engine.sizes.block_bytes:
                self._write(held)
                size = 0
        self._write(held)

    def finish(self) -> tuple[list[Stream], Stream]:
        """The parts and the routes."""
        return [part.finish() for part in self._parts], self._routes.finish()

    def _write(self, held: list[tuple[pa.RecordBatch, list[int]]]) -> None:
        for at, part in enumerate(self._parts):
            pieces = [
                block.slice(cuts[at], cuts[at + 1] - cuts[at])
                for block, cuts in held
                if cuts[at + 1] > cuts[at]
            ]
            # Records that come in order all go to one part, whose reader needs small batches.
            for batch in combined(pieces, self._engine.sizes.batch_bytes):
                part.write(batch)
        held.clear()


def in_first_order(
    engine: "Engine", answers: Sequence[Stream], routes: Stream, step: int
) -> Iterator[pa.RecordBatch]:
    """`answers` has a record for each of each part. All are deleted once they have been read."""
    cursors = [Cursor(engine.streams.read(part, keep=False)) for part in answers]
    for route in slices(combined(engine.streams.read(routes, keep=False), step), step):
        places, counts = kernels.places(to_numpy(route[0]).astype(np.uint32), len(answers))
        counted = zip(cursors, counts.tolist(), strict=True)
        grouped = whole(cursor.take(count) for cursor, count in counted if count)
        columns = [take(column, places) for column in grouped.columns]
        yield pa.RecordBatch.from_arrays(columns, schema=grouped.schema)
    for cursor in cursors:
        cursor.finish()
