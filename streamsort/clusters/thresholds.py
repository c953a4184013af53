"""One graph's edges at each of several thresholds, from one reading of the input.

The thresholds are taken from the highest down. The components at one of them stand for all the
edges that pass it, so the next needs only those components and its own further edges.
"""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.graph.crossing import ends_where, kept_or_loops, loops_at
from streamsort.graph.stored_edges import StoredEdges


class Levels:
    """An edge's level, in `levels`, is the number of thresholds that it passes."""

    def __init__(self, engine: Engine, edges: Stream, levels: Stream) -> None:
        self._engine, self._edges, self._levels = engine, edges, levels
        self._counts = np.zeros(256, np.int64)
        with engine.phase("read"):
            for rows in engine.flow(levels, "count each threshold's edges"):
                self._counts += np.bincount(rows["weight"], minlength=256)

    def at_least(self, level: int) -> StoredEdges:
        """The edges of this level and above, and a loop at each end of the others."""

        count = self._edges.records + int(self._counts[:level].sum())
        return StoredEdges(self._each(lambda r: kept_or_loops(r, r["weight"] >= level)), count)

    def added_to(self, labels: Stream | None, level: int) -> StoredEdges:
        """The labels of the level above, and the edges of just this level.

        A vertex comes in with its first edge. The ends of those that pass no threshold come in
        last, as loops.
        """

        def pairs(rows: Batch) -> Iterator[Batch]:
            yield ends_where(rows, rows["weight"] == level)
            if level == 1:
                yield from loops_at(ends_where(rows, rows["weight"] == 0))

        edges = self._each(pairs)
        count = int(self._counts[level] + 2 * self._counts[0] * (level == 1))
        if labels is None:
            return StoredEdges(edges, count)
        stars = self._engine.flow(labels, "read the edges").select(
            source="vertex", target="component"
        )
        return StoredEdges(stars.chain(edges), count + labels.records)

    def _each(self, pairs: Callable[[Batch], Iterator[Batch]]) -> Flow:
        edges = self._engine.flow(self._edges, "read the edges").zip(self._levels)
        return edges.transform(lambda batches: chain.from_iterable(map(pairs, batches)))
