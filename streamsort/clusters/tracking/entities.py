"""Handing the earlier entities on to today's components.

1. Each earlier entity goes to the component that holds most of its vertices; on a tie, the least.
2. Of several that go to one component, the one that brings most stays; on a tie, the lowest.
3. The other components get new numbers, in order, from above every number ever given.
"""

from typing import NamedTuple

import numpy as np

from streamsort.base.arrays import Numbers
from streamsort.base.errors import InputError
from streamsort.engine import ArgMax, Batch, Count, Engine, Flow, Max, Stream, Sum
from streamsort.graph.labels.sizes import ALONE

MOST_ENTITIES = (1 << 63) - 1
_ONE = np.uint64(1)
_NO_HEIR = {"claim": np.int64(0), "previous": np.uint64(0), "inherited": np.int64(0)}


class Succession(NamedTuple):
    # For each earlier entity, in order: the vertices that it `held`, and how many of those `moved`
    # to its `chosen` component.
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
    # A vertex that was deleted is `held` by its entity, and has `moved` nowhere. It gets the least
    # vertex as its component: a word near the others, so that their column stays narrow.
    least = np.uint64(engine.flow(labels).peek().get("vertex", 0))
    moves = (
        engine.flow(previous, "match the vertices")
        .merge_join(labels, "vertex", {"component": least}, found="moved")
        .extend(key=lambda rows: rows["entity"] << _ONE | rows["moved"])  # entities have 63 bits
        .sort_words("key", "component")
        .map(_unpacked, sorted_by=("previous", "component"))
        .aggregate("previous", "component", moved=Sum("moved"), held=Count())
        .store()
    )
    earlier = (
        engine.flow(moves, "choose each entity's component")
        .aggregate(
            "previous", held=Sum("held"), moved=Max("moved"), chosen=ArgMax("component", "moved")
        )
        .store()
    )
    flows = (
        engine.drain(moves, "gather the claims")
        .filter(lambda rows: rows["moved"] > 0)
        .merge_join(earlier, "previous", {"chosen": np.uint64(0), "held": np.int64(0)})
        .extend(claim=lambda rows: np.where(rows["component"] == rows["chosen"], rows["moved"], 0))
        .sort_words("component", carrying=("previous", "moved", "held", "claim"))
        .store()
    )
    heirs = engine.flow(flows).aggregate(
        "component",
        inherited=Sum("moved"),
        claim=Max("claim"),
        previous=ArgMax("previous", score="claim"),
    )
    numbers = _Numbers(last_before)
    components = (
        _components(engine, labels, sizes)
        .merge_join(heirs, "component", _NO_HEIR)
        .extend(entity=numbers.give)
        .select("component", "size", "inherited", "entity")
        .store()
    )
    return Succession(earlier, flows, components, last_before, numbers.last)


def _unpacked(rows: Batch) -> Batch:
    """The deleted vertices come first, and have the least component, so the order holds."""
    key = rows["key"]
    return {"previous": key >> _ONE, "component": rows["component"], "moved": key & _ONE > 0}


def _components(engine: Engine, labels: Stream, sizes: Stream) -> Flow:
    """All of them, in order, with their sizes. Each is named after one of its vertices."""
    return (
        engine.flow(labels, "number the components")
        .filter(lambda rows: rows["vertex"] == rows["component"])
        .select(component="vertex")
        .merge_join(sizes, "component", ALONE)
    )


class _Numbers:
    def __init__(self, last: int) -> None:
        self.last = last

    def give(self, components: Batch) -> Numbers:
        """The number of the entity that claims each component, or else the next new one."""
        is_new = components["claim"] == 0
        numbers = np.cumsum(is_new, dtype=np.uint64) + np.uint64(self.last)
        self.last = int(numbers[-1])
        if self.last > MOST_ENTITIES:
            raise InputError("The entity numbers have run out. Number the previous ones lower.")
        return np.where(is_new, numbers, components["previous"]).view(np.int64)
