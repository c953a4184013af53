"""Vertices with too many neighbours, and the graph without their edges."""

from typing import NamedTuple

import numpy as np

from streamsort.engine import Batch, Count, Engine, Stream
from streamsort.graph.ids.ranking import as_word_columns
from streamsort.graph.neighbours import neighbours

MOST_SHOWN = 5


class Hubs(NamedTuple):
    vertices: Stream  # in order, as the column `source`
    worst: list[tuple[int, int]]  # a few, each with its degree, from the greatest degree down


def find_hubs(engine: Engine, edges: Stream, most: int) -> Hubs:
    """The vertices with more than `most` distinct neighbours."""
    worst: list[tuple[int, int]] = []

    def note_worst(hubs: Batch) -> None:
        top = np.argsort(-hubs["degree"], kind="stable")[:MOST_SHOWN]
        found = zip(hubs["vertex"][top].tolist(), hubs["degree"][top].tolist(), strict=True)
        worst[:] = sorted([*worst, *found], key=lambda hub: -hub[1])[:MOST_SHOWN]

    vertices = (
        neighbours(engine, edges)
        .aggregate("vertex", degree=Count())
        .filter(lambda rows: rows["degree"] > most)
        .inspect(note_worst)
        .select(source="vertex")
        .store()
    )
    return Hubs(vertices, worst)


def without_hubs(engine: Engine, edges: Stream, hubs: Hubs) -> Stream:
    """Each edge at a hub becomes a loop at both its ends. With no hubs, `edges` are given back.

    Any further columns of words stay with their edges.
    """
    if not hubs.vertices.records:
        return edges
    kept = engine.flow(edges, "cut the hubs' edges").map(as_word_columns)
    for _ in ("sources", "targets"):
        kept = kept.join(hubs.vertices, "source", {}, found="is_cut").map(_cut_and_turned)
    cut = kept.store()
    engine.discard(hubs.vertices)
    return cut


def _cut_and_turned(rows: Batch) -> Batch:
    """Cuts the edges whose source is a hub, and gives all with their ends changed over."""
    source, target, is_cut = rows["source"], rows["target"], rows["is_cut"]
    turned = rows | {"source": target, "target": np.where(is_cut, target, source)}
    loops = np.unique(source[is_cut])
    return {name: np.append(column, loops) for name, column in turned.items() if name != "is_cut"}
