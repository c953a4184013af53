"""The edges that alone hold a component together, with at least two vertices on either side."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from streamsort._kernels.bridges import Bridges
from streamsort.clusters.labelled.links import LabelledLinks
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.engine.operators.columns import length
from streamsort.graph.ids.ranking import PAIR_COLUMNS
from streamsort.graph.ids.vertex_index import VertexIndex, as_one_word
from streamsort.graph.labels.lots import Lots, Room
from streamsort.rules.weight_order import UNWEIGHTED

VERTEX_BYTES = 12  # in the kernel. The index takes less, and is gone by then.
MOST_VERTICES = 2**31 - 1
LEAST_SIDE = 2
IDS = ("component", *PAIR_COLUMNS)
SIDES = ("smaller_side", "larger_side")


def lots_to_search(links: LabelledLinks, sizes: Stream) -> Lots:
    """Refuses at once a component that is too large. `sizes` are from `count_sizes`."""
    engine, labels = links.engine, links.labels
    room = Room(engine, links.graph, "has to be searched", VERTEX_BYTES * MOST_VERTICES)
    components = engine.flow(sizes, "choose the components")
    components = components.filter(lambda rows: rows["size"] >= 2 * LEAST_SIDE)
    if VERTEX_BYTES * labels.records <= room.size and components.first():
        return Lots(engine, [VERTEX_BYTES * labels.records], labels)
    return Lots.of(room, labels, components.extend(bytes=lambda r: VERTEX_BYTES * r["size"]))


def bridges(links: LabelledLinks, lots: Lots, sizes: Stream) -> tuple[pa.Schema, Flow]:
    """The greatest smaller side comes first. No edge may join two components."""
    engine, codec = links.engine, links.graph.codec
    fields = dict.fromkeys(IDS, codec.kind) | {"weight": pa.float64()} | links.fields
    fields |= dict.fromkeys(SIDES, pa.int64()) | codec.space_fields(IDS)
    if not lots.sizes:
        return pa.schema(fields), engine.flow(engine.store([]))
    vertices = lots.divided(engine.flow(lots.vertices))
    edges = lots.divided(engine.flow(links.direct, "divide the edges"), "source")
    first, *others = [
        _of_lot(links, v.store(), e.store()) for v, e in zip(vertices, edges, strict=True)
    ]
    found = (
        engine.drain(first, "measure the sides")
        .chain(*others)
        .join(links.labels, "vertex", {"component": np.uint64(0)})
        .join(sizes, "component", {"size": np.int64(0)})
        .map(_with_sides)
        .filter(lambda rows: rows["smaller_side"] >= LEAST_SIDE)
    )
    once = (
        links.with_ranking(found)
        .sort("shortness", *IDS, *links.RANKING)
        .first_of_runs("shortness", *IDS)
    )
    rows = codec.named(once, IDS).extend(weight=lambda rows: pa.nulls(length(rows), pa.float64()))
    return pa.schema(fields), rows.map(links.describe).select(*fields)


def _of_lot(links: LabelledLinks, vertices: Stream, edges: Stream) -> Stream:
    """Each edge that is a bridge: its lesser `vertex`, its `target`, `order` and one `side`."""
    engine, size = links.engine, VERTEX_BYTES * vertices.records
    with engine.memory.lease("the search for bridges", size, size):
        numbered = _in_small_numbers(engine, vertices, edges)
        found, roots = _searched(engine, vertices, edges, numbered)
    _check_connected(links, roots)
    return found


def _in_small_numbers(engine: Engine, vertices: Stream, edges: Stream) -> Stream:
    numbered = partial(_numbered, VertexIndex(engine, engine.flow(vertices)))
    return engine.flow(edges, "number the edges").map(numbered, parallel=True).store()


def _searched(
    engine: Engine, vertices: Stream, edges: Stream, numbered: Stream
) -> tuple[Stream, Stream]:
    """The bridges, and one vertex of each tree of the spanning forest."""
    engine.memory.make_room()
    search = Bridges(vertices.records)
    for batch in engine.flow(numbered, "span the components").ahead():
        search.span(batch["ends"])
    search.root()
    for batch in engine.flow(numbered, "find the cycles").ahead():
        search.cover(batch["ends"])
    found = (
        engine.drain(numbered, "list the bridges")
        .map(lambda rows: {"side": search.sides(rows["ends"])}, parallel=True)
        .zip(edges)
        .filter(lambda rows: rows["side"] >= LEAST_SIDE)
        .map(_lesser_first)
    )
    roots = engine.flow(vertices, "list the trees").transform(partial(_roots, search))
    return found.store(), roots.store()


def _numbered(index: VertexIndex, edges: Batch) -> Batch:
    """An edge that is not of this lot becomes a loop."""
    (source, has_source), (target, has_target) = (index.find(edges[end]) for end in PAIR_COLUMNS)
    return {"ends": np.where(has_source & has_target, as_one_word(source, target), np.uint64(0))}


def _lesser_first(rows: Batch) -> Batch:
    ends = rows["source"], rows["target"]
    order = rows["order"] if "order" in rows else np.full(len(rows["side"]), UNWEIGHTED)
    return {
        "vertex": np.minimum(*ends),
        "target": np.maximum(*ends),
        "order": order,
        "side": rows["side"],
    }


def _with_sides(rows: Batch) -> Batch:
    sides = rows["side"].astype(np.int64), rows["size"] - rows["side"]
    smaller = np.minimum(*sides)
    kept = {name: rows[name] for name in ("component", "target", "order")}
    return kept | {
        "source": rows["vertex"],
        "smaller_side": smaller,
        "larger_side": np.maximum(*sides),
        "shortness": ~smaller.view(np.uint64),
    }


def _roots(search: Bridges, vertices: Iterator[Batch]) -> Iterator[Batch]:
    done = 0
    for batch in vertices:
        words = batch["vertex"]
        yield {"vertex": words[search.are_roots(done, done := done + len(words))]}


def _check_connected(links: LabelledLinks, roots: Stream) -> None:
    """The sides of a bridge add up to its component only if that is one tree."""
    labelled = links.engine.flow(roots, "check the components").merge_join(
        links.labels, "vertex", {"component": np.uint64(0)}
    )
    if not labelled.filter(lambda rows: rows["vertex"] != rows["component"]).first():
        return
    second = (
        labelled.sort_words("component", "vertex")
        .with_first("component", first="vertex")
        .filter(lambda rows: rows["vertex"] != rows["first"])
        .tally()[1]
    )
    if second:
        raise links.unconnected(second["first"], second["vertex"])
