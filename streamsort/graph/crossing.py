"""Finding an edge whose ends have different labels."""

from collections.abc import Iterable

import numpy as np

from streamsort.base.arrays import Columns
from streamsort.engine import Engine, Stream


def crossing_edge(
    engine: Engine, pairs: Iterable[Columns], labels: Stream, column: str
) -> list[int] | None:
    """`labels` has `vertex`, in order, and `column`. Both ends must be among them."""
    edges, label = ({"vertex": ends[0], "other": ends[1]} for ends in pairs), {column: np.uint64(0)}
    edge = (
        engine.flow(edges, "find an example")
        .join(labels, "vertex", label, found="is_labelled")
        .filter(lambda rows: rows["is_labelled"])
        .select(vertex="other", source="vertex", source_label=column)
        .join(labels, "vertex", label, found="is_labelled")
        .filter(lambda rows: rows["is_labelled"] & (rows[column] != rows["source_label"]))
        .first()
    )
    return [edge["source"], edge["vertex"]] if edge else None
