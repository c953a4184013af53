"""Finding an edge whose ends have different labels."""

from collections.abc import Iterable

from streamsort.arrays import Columns, to_batch, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.joins import left_join


def crossing_edge(
    engine: Engine, pairs: Iterable[Columns], labels: Stream, column: str
) -> list[int] | None:
    """`labels` has `vertex`, in order, and `column`. Both ends must be among them."""
    names = ("vertex", "other")
    edges = engine.store(to_batch(ends, names) for ends in pairs)
    turned = engine.store(
        batch.select(["other", "vertex", column]).rename_columns([*names, "other_label"])
        for batch in left_join(engine, edges, labels, "vertex", None)
    )
    engine.discard(edges)
    for batch in left_join(engine, turned, labels, "vertex", None):
        own, other = batch[column], batch["other_label"]
        crossing = to_numpy(own) != to_numpy(other)
        crossing &= to_numpy(own.is_valid()) & to_numpy(other.is_valid())
        if crossing.any():
            return [int(to_numpy(batch[name])[crossing.argmax()]) for name in names[::-1]]
    return None
