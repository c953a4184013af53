"""Each component's size, edges and degrees."""

import numpy as np

from streamsort.base.arrays import Words
from streamsort.engine import ArgMax, Count, Engine, Flow, Max, Stream, Sum
from streamsort.graph.neighbours import neighbours


def vertex_degrees(engine: Engine, edges: Stream) -> Stream:
    """`vertex`, in order, with its `degree` and its `balance`. Lone vertices are left out.

    An edge adds a hash's worth to the balance of one end, and takes it from that of the other. So
    the balances of a set of vertices cancel if no edge leaves it, and else by a chance of 2⁻⁶⁴.
    """
    return (
        neighbours(engine, edges)
        .ahead()
        .extend(hash=lambda rows: _hashed(rows["neighbour"]))
        .aggregate("vertex", degree=Count(), balance=Sum("hash"))
        .extend(balance=lambda r: r["balance"] - r["degree"].view(np.uint64) * _hashed(r["vertex"]))
        .store()
    )


def component_figures(engine: Engine, labels: Stream, degrees: Stream) -> Flow:
    """In order of `component`: `size`, `ends` of edges, `balance`, `max_degree` and its `hub`.

    `unlinked` counts its vertices that have no edge.
    """
    return (
        engine.flow(labels, "sum up the components")
        .select("vertex", "component")
        .merge_join(degrees, "vertex", {"degree": np.int64(0), "balance": np.uint64(0)})
        .sort_words("component", carrying=("vertex", "degree", "balance"))
        .ahead()
        .extend(unlinked=lambda rows: rows["degree"] == 0)
        .aggregate(
            "component",
            size=Count(),
            ends=Sum("degree"),
            balance=Sum("balance"),
            unlinked=Sum("unlinked"),
            max_degree=Max("degree"),
            hub=ArgMax("vertex", score="degree"),
        )
    )


def _hashed(words: Words) -> Words:
    """The finishing steps of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        words = (words ^ words >> np.uint64(shift)) * np.uint64(factor)
    return words ^ words >> np.uint64(31)
