"""Handing the earlier entities on to today's components.

1. Each earlier entity goes to the component that holds most of its vertices; on a tie, the least.
2. Of several that go to one component, the one that brings most stays; on a tie, the lowest.
3. The other components get new numbers, in order, from above every number ever given.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamsort.engine import Engine, Stream
from streamsort.engine.joins import beside
from streamsort.engine.runs import Named, as_record_batch, by_name, rows_where, totals
from streamsort.errors import InputError

MOST_ENTITIES = (1 << 63) - 1
_HEIR = ("claim", "previous", "inherited")


class Succession(NamedTuple):
    # For each earlier entity, in order: the vertices that it `held`, and how many of those `moved`
    # to its chosen `component`.
    earlier: Stream
    # For each `component`, in order, and each `previous` entity with vertices in it: how many
    # `moved`, how many it `held`, and its `claim`: the same as `moved` if it chose this one, or 0.
    flows: Stream
    # For each `component`, in order: its `size`, its `entity`, and how many it `inherited`.
    components: Stream
    last_before: int  # the highest number given before this run
    last_entity: int


def succession(
    engine: Engine, labels: Stream, sizes: Stream, previous: Stream, last_before: int
) -> Succession:
    """`labels` has (vertex, component) and `previous` (vertex, entity), both in order of vertex."""
    counted = _count_flows(engine, labels, previous)
    by_entity = map(by_name, engine.read(counted, "choose each entity's component"))
    choices = totals(by_entity, ["previous"], sums=["held"], best=("moved", "component"))
    earlier = engine.store(map(as_record_batch, choices))
    claims = engine.store(map(as_record_batch, _with_claims(engine, counted, earlier)))
    engine.discard(counted)
    flows = engine.store(engine.read(engine.sort(claims, ["component"]), "gather the claims"))
    heirs = engine.store(map(as_record_batch, _heirs(engine, flows)))
    writer, last_entity = engine.writer(), last_before
    for rows, _ in beside(engine, _components(engine, labels, sizes), heirs, "component", _HEIR):
        is_new = rows["claim"] == 0
        numbers = np.cumsum(is_new, dtype=np.uint64) + np.uint64(last_entity)
        if (last_entity := int(numbers[-1])) > MOST_ENTITIES:
            raise InputError("The entity numbers have run out. Number the previous ones lower.")
        kept = {name: rows[name] for name in ("component", "size", "inherited")}
        entity = np.where(is_new, numbers, rows["previous"]).view(np.int64)
        writer.write(as_record_batch({**kept, "entity": entity}))
    engine.discard(heirs)
    return Succession(earlier, flows, writer.finish(), last_before, last_entity)


def _count_flows(engine: Engine, labels: Stream, previous: Stream) -> Stream:
    """By (previous, component): vertices `held`, and `moved`. A deleted vertex is only `held`."""
    matched = beside(
        engine, engine.read(previous, "match the vertices"), labels, "vertex", ["component"]
    )
    vertices = engine.store(
        as_record_batch(
            {
                "previous": rows["entity"],
                "component": rows["component"],
                "moved": found.view(np.uint8),
            }
        )
        for rows, found in engine.ahead(matched)
    )
    keys = ["previous", "component"]
    ordered = engine.ahead(engine.read(engine.sort(vertices, keys), "count the flows"))
    ones = (
        {**rows, "moved": rows["moved"].astype(np.uint64), "held": np.ones_like(rows["previous"])}
        for rows in map(by_name, ordered)
    )
    return engine.store(map(as_record_batch, totals(ones, keys, sums=["moved", "held"])))


def _with_claims(engine: Engine, counted: Stream, earlier: Stream) -> Iterator[Named]:
    flows = (
        batch.select(["previous", "component", "moved"]).rename_columns(["previous", "to", "count"])
        for batch in engine.read(counted, "mark the claims")
    )
    for rows, _ in beside(engine, flows, earlier, "previous", ["component", "held"]):
        claim = rows["count"] * (rows["to"] == rows["component"])
        flow = {"component": rows["to"], "previous": rows["previous"], "moved": rows["count"]}
        yield rows_where({**flow, "held": rows["held"], "claim": claim}, rows["count"] > 0)


def _heirs(engine: Engine, flows: Stream) -> Iterator[Named]:
    rows = (
        {**r, "inherited": r["moved"]}
        for r in map(by_name, engine.read(flows, "settle the claims"))
    )
    return totals(rows, ["component"], sums=["inherited"], best=("claim", "previous"))


def _components(engine: Engine, labels: Stream, sizes: Stream) -> Iterator[pa.RecordBatch]:
    """All of them, in order, with their sizes. Each is named after one of its vertices."""
    roots = (
        as_record_batch({"component": rows["vertex"][rows["vertex"] == rows["component"]]})
        for rows in map(by_name, engine.read(labels, "number the components"))
    )
    for rows, _ in beside(engine, roots, sizes, "component", ["size"]):
        yield as_record_batch({**rows, "size": np.maximum(rows["size"], 1).astype(np.int64)})
