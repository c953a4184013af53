"""One graph's edges at each of several thresholds, from one reading of the input.

The thresholds are taken from the highest down. The components at one of them stand for all the
edges that pass it, so the next needs only those components and its own further edges.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from streamsort.arrays import Columns, Numbers, to_columns, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.batches import in_step
from streamsort.graph.ranking import as_pairs


@dataclass(frozen=True)
class LevelEdges:
    """What an algorithm reads at one threshold."""

    batches: Callable[[], Iterator[Columns]]
    estimate: int
    exact: bool = True

    def rank(self, at_any_size: bool) -> bool:
        return False  # all thresholds must number the vertices alike

    def release(self) -> None:
        """The next threshold needs the edges too."""


class Levels:
    """An edge's level, in `levels`, is the number of thresholds that it passes."""

    def __init__(self, engine: Engine, edges: Stream, levels: Stream) -> None:
        self._engine, self._edges, self._levels = engine, edges, levels
        self._counts = np.zeros(256, np.int64)
        for batch in engine.batches(levels, watched=False):
            self._counts += np.bincount(to_numpy(batch[0]), minlength=256)

    def at_least(self, level: int) -> LevelEdges:
        """The edges of this level and above, and a loop at each end of the others."""

        def pairs() -> Iterator[Columns]:
            for ends, levels in self._read():
                yield _where(ends, levels >= level)
                yield from ((ids, ids) for ids in _where(ends, levels < level))

        return self._as_edges(pairs, self._edges.records + int(self._counts[:level].sum()))

    def added_to(self, labels: Stream | None, level: int) -> LevelEdges:
        """The labels of the level above, and the edges of just this level.

        A vertex comes in with its first edge. The ends of those that pass no threshold come in
        last, as loops.
        """

        def pairs() -> Iterator[Columns]:
            if labels:
                yield from map(to_columns, self._engine.batches(labels, watched=False))
            for ends, levels in self._read():
                yield _where(ends, levels == level)
                if level == 1:
                    yield from ((ids, ids) for ids in _where(ends, levels == 0))

        own = self._counts[level] + 2 * self._counts[0] * (level == 1)
        return self._as_edges(pairs, int(own) + (labels.records if labels else 0))

    def _as_edges(self, pairs: Callable[[], Iterator[Columns]], count: int) -> LevelEdges:
        def batches() -> Iterator[Columns]:
            self._engine.begin_pass("read the edges", self._edges.records)
            return self._engine.ahead(ends for ends in pairs() if len(ends[0]))

        return LevelEdges(batches, count)

    def _read(self) -> Iterator[tuple[Columns, Numbers]]:
        engine = self._engine
        levels = engine.batches(self._levels, watched=False)
        for own, batch in in_step([levels], engine.batches(self._edges)):
            yield as_pairs(batch), to_numpy(own[0])


def stored_edges(engine: Engine, edges: Stream) -> LevelEdges:
    return LevelEdges(lambda: map(as_pairs, engine.read(edges, "read the edges")), edges.records)


def _where(ends: Columns, wanted: Numbers) -> Columns:
    rows = np.flatnonzero(wanted)
    return tuple(ids.take(rows) for ids in ends)
