"""Values with their vertices, divided on disk so that equal values lie in one part.

`Flow.partition` does not serve: one pass divides the values of all keys, and learns from its first
blocks how many parts each key needs. So this module holds writers.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import pyarrow as pa

from streamsort._kernels.grouping import scatter
from streamsort.base.arrays import Words, from_offsets, offsets_and_data, to_arrow, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.sorting import ranges
from streamsort.engine.streams.stream import StreamWriter

COLUMNS = ("value", "vertex")
WRITE_BYTES = 200_000  # a write to a part has a fixed cost
BLOCK_COPIES = 8  # beside the workers': in the making, being written, and kept by the allocator


class Block(NamedTuple):
    batches: list[pa.RecordBatch]
    seed: int
    parts: list[StreamWriter]


def write_blocks(engine: Engine, blocks: Iterable[Block]) -> None:
    for records, ends, parts in engine.pool.map(_scattered, blocks):
        ranges.write_parts(records, ends, parts)


class Parts:
    """Gives blocks for `write_blocks`, which take about `memory` on their way.

    `count` is asked once for the number of parts, and is told the bytes that have come by then.
    `level` says how often the values have been divided before.
    """

    def __init__(
        self, engine: Engine, count: Callable[[int], float], memory: int, level: int = 0
    ) -> None:
        self._engine, self._count = engine, count
        self._seed = level + 1  # the seed 0 is that of the table which takes a part
        self._largest_block = memory // (BLOCK_COPIES + 2 * engine.pool.workers)
        self._writers: list[StreamWriter] = []
        self._held: list[pa.RecordBatch] = []
        self._held_bytes = 0

    def add(self, values: pa.Array, vertices: Words) -> Iterator[Block]:
        self._held.append(pa.RecordBatch.from_arrays([values, to_arrow(vertices)], COLUMNS))
        self._held_bytes += self._held[-1].nbytes
        sizes = self._engine.sizes
        # The first block shows the size of the whole. It is large, as lists come in pieces.
        first = 8 * sizes.block_bytes
        later = max(sizes.batch_bytes, WRITE_BYTES * len(self._writers))
        if self._held_bytes >= min(later if self._writers else first, self._largest_block):
            yield from self._flush()

    def finish(self) -> list[Stream]:
        write_blocks(self._engine, self._flush())
        return [writer.finish() for writer in self._writers if writer.records]

    def _flush(self) -> Iterator[Block]:
        if self._held and not self._writers:
            count = min(self._engine.sizes.most_parts, math.ceil(self._count(self._held_bytes)))
            self._writers = [self._engine.writer(is_part=True) for _ in range(max(1, count))]
        held, self._held, self._held_bytes = self._held, [], 0
        if held:
            yield Block(held, self._seed, self._writers)


def _scattered(block: Block) -> tuple[pa.RecordBatch, list[int], list[StreamWriter]]:
    """The records in order of their part, and where each part ends. Empties the block."""
    records = block.batches[0] if len(block.batches) == 1 else pa.concat_batches(block.batches)
    block.batches.clear()
    values, vertices = offsets_and_data(records["value"]), to_numpy(records["vertex"])
    offsets, data, vertices, ends = scatter(*values, vertices, block.seed, len(block.parts))
    columns = [from_offsets(offsets, data), to_arrow(vertices)]
    return pa.RecordBatch.from_arrays(columns, COLUMNS), ends.tolist(), block.parts
