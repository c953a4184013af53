"""Vertices with too many neighbours, and the graph without their edges."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamsort.arrays import Columns, to_batch, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.joins import left_join
from streamsort.engine.runs import as_record_batch, rows_where, totals
from streamsort.graph.neighbours import neighbours
from streamsort.graph.ranking import as_pairs

MOST_SHOWN = 5


class Hubs(NamedTuple):
    vertices: Stream  # vertex, in order, and degree
    worst: list[tuple[int, int]]  # the same for a few, from the greatest degree down


def find_hubs(engine: Engine, edges: Stream, most: int) -> Hubs:
    """The vertices with more than `most` distinct neighbours."""
    ones = ({**n, "degree": np.ones(len(n["vertex"]), np.int64)} for n in neighbours(engine, edges))
    writer, worst = engine.writer(), list[tuple[int, int]]()
    for degrees in totals(ones, ["vertex"], sums=["degree"]):
        hubs = rows_where(degrees, degrees["degree"] > most)
        writer.write(as_record_batch(hubs))
        top = np.argsort(-hubs["degree"], kind="stable")[:MOST_SHOWN]
        worst += zip(hubs["vertex"][top].tolist(), hubs["degree"][top].tolist(), strict=True)
        worst = sorted(worst, key=lambda hub: -hub[1])[:MOST_SHOWN]
    return Hubs(writer.finish(), worst)


def without_hubs(engine: Engine, edges: Stream, hubs: Hubs) -> Stream:
    """Each edge at a hub becomes a loop at both its ends. With no hubs, `edges` are given back.

    Any further columns of words stay with their edges.
    """
    if not hubs.vertices.records:
        return edges
    kept = engine.store(map(_named, map(as_pairs, engine.read(edges, "cut the hubs' edges"))))
    for _ in range(2):
        kept, uncut = engine.store(map(_named, _cut_and_turned(engine, kept, hubs))), kept
        engine.discard(uncut)
    engine.discard(hubs.vertices)
    return kept


def _cut_and_turned(engine: Engine, edges: Stream, hubs: Hubs) -> Iterator[Columns]:
    """Cuts the edges whose first end is a hub, and gives all with their ends changed over."""
    for batch in engine.ahead(left_join(engine, edges, hubs.vertices, "vertex", None)):
        vertex, other, *more = map(to_numpy, batch.columns[:-1])
        is_cut = to_numpy(batch["degree"].is_valid())
        loops = np.unique(vertex[is_cut])
        turned = other, np.where(is_cut, other, vertex), *more
        yield tuple(np.append(column, loops) for column in turned)


def _named(columns: Columns) -> pa.RecordBatch:
    return to_batch(columns, ("vertex", "other", "weight")[: len(columns)])
