"""Values with their vertices, divided on disk so that equal values lie in one part."""

import math

import pyarrow as pa

from streamsort._kernels.grouping import scatter
from streamsort.arrays import Words, from_offsets, offsets_and_data, to_arrow, to_numpy
from streamsort.engine import Engine, Stream, ranges
from streamsort.engine.streams import StreamWriter

COLUMNS = ("value", "vertex")
MOST_PARTS = 128
BLOCK_BYTES = 6 << 20


class Parts:
    """`level` counts how often these values have been divided before.

    Where many are filled side by side, each has only a `share` of the usual memory.
    """

    def __init__(self, engine: Engine, level: int = 0, share: float = 1) -> None:
        self._engine, self._level = engine, level
        self._block_bytes = share * BLOCK_BYTES
        self._writers: list[StreamWriter] = []
        self._held: list[pa.RecordBatch] = []
        self.held_bytes = 0

    def add(self, values: pa.Array, vertices: Words) -> None:
        self._held.append(pa.RecordBatch.from_arrays([values, to_arrow(vertices)], COLUMNS))
        self.held_bytes += self._held[-1].nbytes

    @property
    def is_full(self) -> bool:
        """Whether enough is held for a write to each part to be worth its fixed cost."""
        return self.held_bytes >= self._block_bytes * min(1, max(8, len(self._writers)) / 32)

    def flush(self, parts: float) -> None:
        """The first call settles the number of parts."""
        if not self._writers:
            count = max(1, min(MOST_PARTS, math.ceil(parts)))
            self._writers = [self._engine.writer() for _ in range(count)]
        if not self._held:
            return
        block = self._held[0] if len(self._held) == 1 else pa.concat_batches(self._held)
        self._held, self.held_bytes = [], 0
        offsets, data, vertices, ends = scatter(
            *offsets_and_data(block["value"]),
            to_numpy(block["vertex"]),
            self._level + 1,  # the seed 0 is that of the table which takes a part
            len(self._writers),
        )
        block = pa.RecordBatch.from_arrays(
            [from_offsets(offsets, data), to_arrow(vertices)], COLUMNS
        )
        ranges.write_parts(block, ends.tolist(), self._writers)

    def finish(self, parts: float) -> list[Stream]:
        self.flush(parts)
        return [writer.finish() for writer in self._writers if writer.records]
