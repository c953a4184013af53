"""The input as E_1: both directions of every edge, sorted, without duplicates or loops."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa

from streamsort._kernels import two_stage as kernels
from streamsort._kernels.packing import both_directions
from streamsort.algorithms.interface import Edges
from streamsort.algorithms.windows import span, window_start
from streamsort.base.arrays import to_batch
from streamsort.engine import Engine, Kernel, Stream
from streamsort.engine.sorting.divided import Divided

WINDOW = 1 << 32  # if the ids span less, an edge fits one word and sorts twice as fast
NARROW, WIDE = ("vu",), ("v", "u")


@dataclass(frozen=True)
class FirstEdges:
    edges: Stream
    loops: Stream
    vertices: int
    base: int  # subtracted from every id
    columns: tuple[str, ...]


def first_edges(engine: Engine, source: Edges) -> FirstEdges:
    with engine.phase("read"):
        records, base, columns = _load(engine, source)
    kernel = Kernel("sort the edges", kernels.first_edges, [columns] * 2, kernels.CURSOR_WORDS)
    scan = engine.scan(kernel, engine.sort(records, may_deduplicate=True))
    source.release()
    edges, loops = scan.streams
    return FirstEdges(edges, loops, scan.state[kernels.VERTICES_WORD], base, columns)


def _load(engine: Engine, source: Edges) -> tuple[Divided, int, tuple[str, ...]]:
    """Guess a window from the first batch. Should an id fall outside it, read again."""
    guess = _Guess()
    records = engine.store_for_sort(guess.records(source), 2 * source.estimate)
    is_wide = guess.high - guess.low >= WINDOW
    if guess.is_right and not is_wide:
        return records, guess.base or 0, NARROW
    engine.discard(*records.parts)
    is_worth_ranking = is_wide and engine.sizes.edges_worth_ranking <= source.estimate < WINDOW
    if is_worth_ranking and source.rank(most=math.inf):
        return _load(engine, source)
    base, columns = (0, WIDE) if is_wide else (guess.low, NARROW)
    both = (both_directions(edges, base, len(columns)) for edges in source.batches())
    batches = (to_batch(records, columns) for records in both)
    return engine.store_for_sort(batches, 2 * source.estimate), base, columns


@dataclass
class _Guess:
    base: int | None = None
    is_right: bool = True
    low: int = 1 << 64
    high: int = 0

    def records(self, source: Edges) -> Iterator[pa.RecordBatch]:
        """Of one word each, while the guess holds. Reads on while any window would do."""
        for edges in source.batches():
            least, greatest = span(edges)
            self.low, self.high = min(self.low, least), max(self.high, greatest)
            if self.high - self.low >= WINDOW:
                return
            if self.base is None:
                self.base = window_start(self.low, self.high, WINDOW)
            self.is_right = self.base <= self.low and self.high < self.base + WINDOW
            if self.is_right:
                yield to_batch(both_directions(edges, self.base, 1), NARROW)
