"""Each component's size, edges and degrees."""

from collections.abc import Iterator

import numpy as np

from streamsort.arrays import Words
from streamsort.engine import Engine, Stream
from streamsort.engine.joins import beside
from streamsort.engine.runs import Named, as_record_batch, by_name, totals
from streamsort.graph.neighbours import neighbours


def vertex_degrees(engine: Engine, edges: Stream) -> Stream:
    """`vertex`, in order, with its `degree` and its `balance`. Lone vertices are left out.

    An edge adds a hash's worth to the balance of one end, and takes it from that of the other. So
    the balances of a set of vertices cancel if no edge leaves it, and else by a chance of 2⁻⁶⁴.
    """
    rows = (
        {
            "vertex": pairs["vertex"],
            "degree": np.ones_like(pairs["vertex"]),
            "balance": _hashed(pairs["neighbour"]) - _hashed(pairs["vertex"]),
        }
        for pairs in neighbours(engine, edges)
    )
    summed = totals(engine.ahead(rows), ["vertex"], sums=["degree", "balance"])
    return engine.store(map(as_record_batch, summed))


def component_figures(engine: Engine, labels: Stream, degrees: Stream) -> Iterator[Named]:
    """In order of `component`: `size`, `ends` of edges, `balance`, `max_degree` and its `hub`.

    `unlinked` counts its vertices that have no edge.
    """
    vertices = (b.select(["vertex", "component"]) for b in engine.read(labels, "add the degrees"))
    found = beside(engine, vertices, degrees, "vertex", ["degree", "balance"])
    stored = engine.store(as_record_batch(rows) for rows, _ in engine.ahead(found))
    ordered = engine.read(engine.sort(stored, ["component"]), "sum up the components")
    rows = (
        {
            "component": batch["component"],
            "size": np.ones_like(batch["degree"]),
            "ends": batch["degree"],
            "balance": batch["balance"],
            "unlinked": (batch["degree"] == 0).astype(np.uint64),
            "max_degree": batch["degree"],
            "hub": batch["vertex"],
        }
        for batch in map(by_name, engine.ahead(ordered))
    )
    sums = ["size", "ends", "balance", "unlinked"]
    return totals(rows, ["component"], sums=sums, best=("max_degree", "hub"))


def _hashed(words: Words) -> Words:
    """The finishing steps of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        words = (words ^ words >> np.uint64(shift)) * np.uint64(factor)
    return words ^ words >> np.uint64(31)
