"""Values with their vertices, divided on disk so that equal values lie in one part."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import pyarrow as pa

from streamsort._kernels.grouping import scatter
from streamsort.arrays import Words, from_offsets, offsets_and_data, to_arrow, to_numpy
from streamsort.engine import Engine, Stream, ranges
from streamsort.engine.streams import StreamWriter

COLUMNS = ("value", "vertex")
MOST_PARTS = 128
WRITE_BYTES = 200_000  # a write to a part has a fixed cost
LEAST_BLOCK_BYTES = 1 << 20
# The first block shows the size of the whole. It is large, as a batch of lists comes in pieces.
SAMPLED_BYTES = 16 << 20
BLOCK_COPIES = 10  # in the making, waiting, being written, and kept by the allocator


class Block(NamedTuple):
    """Records in order of their part."""

    records: pa.RecordBatch
    ends: list[int]
    parts: list[StreamWriter]

    def write(self) -> None:
        ranges.write_parts(*self)


class Parts:
    """Gives blocks, which the caller must write in order, though on any thread.

    `count` is asked once for the number of parts, and is told the bytes that have come by then.
    `level` says how often the values have been divided before.
    """

    def __init__(
        self, engine: Engine, count: Callable[[int], float], memory: int, level: int = 0
    ) -> None:
        self._engine, self._count, self._level = engine, count, level
        self._largest_block = memory // BLOCK_COPIES
        self._writers: list[StreamWriter] = []
        self._held: list[pa.RecordBatch] = []
        self._held_bytes = 0

    def add(self, values: pa.Array, vertices: Words) -> Iterator[Block]:
        self._held.append(pa.RecordBatch.from_arrays([values, to_arrow(vertices)], COLUMNS))
        self._held_bytes += self._held[-1].nbytes
        wanted = max(LEAST_BLOCK_BYTES, WRITE_BYTES * len(self._writers))
        if self._held_bytes >= min(wanted if self._writers else SAMPLED_BYTES, self._largest_block):
            yield from self.flush()

    def flush(self) -> Iterator[Block]:
        if not self._held:
            return
        if not self._writers:
            count = max(1, min(MOST_PARTS, math.ceil(self._count(self._held_bytes))))
            self._writers = [self._engine.writer() for _ in range(count)]
        block = self._held[0] if len(self._held) == 1 else pa.concat_batches(self._held)
        self._held, self._held_bytes = [], 0
        offsets, data, vertices, ends = scatter(
            *offsets_and_data(block["value"]),
            to_numpy(block["vertex"]),
            self._level + 1,  # the seed 0 is that of the table which takes a part
            len(self._writers),
        )
        block = pa.RecordBatch.from_arrays(
            [from_offsets(offsets, data), to_arrow(vertices)], COLUMNS
        )
        yield Block(block, ends.tolist(), self._writers)

    def finish(self) -> list[Stream]:
        for block in self.flush():
            block.write()
        return [writer.finish() for writer in self._writers if writer.records]
