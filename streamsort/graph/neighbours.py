"""Each vertex's distinct neighbours, by one sort of the edges."""

import numpy as np

from streamsort._kernels.packing import both_directions
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.graph.ids.ranking import as_word_columns
from streamsort.graph.ids.vertex_index import halves


def neighbours(engine: Engine, edges: Stream) -> Flow:
    """`vertex` and `neighbour`, in order: each edge both ways, without repeats or loops."""
    low, high = _span(engine, edges)
    # An edge that fits one word sorts twice as fast.
    base, names = (low, ["vu"]) if high - low < 1 << 32 else (0, ["v", "u"])

    def packed(rows: Batch) -> Batch:
        ends = rows["source"], rows["target"]
        return dict(zip(names, both_directions(ends, base, len(names)), strict=True))

    def unpacked(rows: Batch) -> Batch:
        v, u = halves(rows["vu"]) if "vu" in rows else rows.values()
        return {
            "vertex": v.astype(np.uint64) + np.uint64(base),
            "neighbour": u.astype(np.uint64) + np.uint64(base),
        }

    return (
        engine.flow(edges, "list the neighbours")
        .map(as_word_columns)
        .map(packed)
        .sort_words(*names)
        .first_of_runs(*names)
        .map(unpacked, sorted_by=("vertex", "neighbour"))
        .filter(lambda rows: rows["vertex"] != rows["neighbour"])
    )


def _span(engine: Engine, edges: Stream) -> tuple[int, int]:
    """The least and the greatest id."""
    low, high = (1 << 64) - 1, 0
    for rows in engine.flow(edges, "find the range of the ids"):
        for ends in (rows["source"], rows["target"]):
            low, high = min(low, int(ends.min())), max(high, int(ends.max()))
    return min(low, high), high
