"""Each vertex's distinct neighbours, by one sort of the edges."""

from collections.abc import Iterator

import numpy as np

from streamsort._kernels.packing import both_directions
from streamsort.arrays import to_batch, to_columns
from streamsort.engine import Engine, Stream
from streamsort.engine.runs import Named, run_starts
from streamsort.graph.ranking import as_pairs

HALF = np.uint64(32)
LOW_HALF = np.uint64((1 << 32) - 1)


def neighbours(engine: Engine, edges: Stream) -> Iterator[Named]:
    """`vertex` and `neighbour`, in order: each edge both ways, without repeats or loops."""
    low, high = _span(engine, edges)
    base, names = (low, ["vu"]) if high - low <= LOW_HALF else (0, ["v", "u"])
    pairs = map(as_pairs, engine.read(edges, "list the neighbours"))
    both = (both_directions(ends[:2], base, len(names)) for ends in pairs)
    stored = engine.store_for_sort(
        (to_batch(b, names) for b in engine.ahead(both)), 2 * edges.records
    )
    ordered = engine.read(engine.sort(stored, may_deduplicate=True), "count the neighbours")
    last = None
    for columns in map(to_columns, engine.ahead(ordered)):
        rows = run_starts(*columns)[int(last == [c[0] for c in columns]) :]
        last, distinct = [c[-1] for c in columns], [c.take(rows) for c in columns]
        v, u = distinct if len(names) == 2 else (distinct[0] >> HALF, distinct[0] & LOW_HALF)
        rows = np.flatnonzero(v != u)
        yield {
            "vertex": v.take(rows) + np.uint64(base),
            "neighbour": u.take(rows) + np.uint64(base),
        }


def _span(engine: Engine, edges: Stream) -> tuple[int, int]:
    low, high = (1 << 64) - 1, 0
    for batch in engine.read(edges, "find the range of the ids"):
        ends = to_columns(batch)[:2]
        low, high = (
            min(low, *(int(e.min()) for e in ends)),
            max(high, *(int(e.max()) for e in ends)),
        )
    return min(low, high), high
