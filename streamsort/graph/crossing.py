"""Edges whose ends have different labels."""

from collections.abc import Iterable, Iterator
from functools import partial
from operator import itemgetter

import numpy as np

from streamsort.base.arrays import Columns, Numbers
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.engine.operators.columns import rows_where
from streamsort.graph.ids.ranking import PAIR_COLUMNS, as_word_columns


def with_end_labels(edges: Flow, labels: Stream, column: str) -> Flow:
    """Adds `source_label`, `target_label` and `are_labelled`. The edges may lose their order.

    `labels` has `vertex`, in order, and `column`.
    """
    rows = edges.map(as_word_columns)
    for end in PAIR_COLUMNS:
        rows = rows.extend(vertex=itemgetter(end))
        rows = rows.join(labels, "vertex", {column: np.uint64(0)}, found=f"has_{end}")
        rows = rows.map(partial(_as_label_of, end, column))
    return rows.extend(are_labelled=lambda rows: rows["has_source"] & rows["has_target"])


def _as_label_of(end: str, column: str, rows: Batch) -> Batch:
    others = {name: values for name, values in rows.items() if name not in ("vertex", column)}
    return others | {f"{end}_label": rows[column]}


def are_crossing(edges: Batch) -> Numbers:
    return edges["are_labelled"] & (edges["source_label"] != edges["target_label"])


def are_inside(edges: Batch) -> Numbers:
    return edges["are_labelled"] & (edges["source_label"] == edges["target_label"])


def inside_or_loops(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The edges inside one component, and a loop at each end of the others."""
    for edges in batches:
        yield from kept_or_loops(edges, are_inside(edges))


def kept_or_loops(edges: Batch, is_kept: Numbers) -> Iterator[Batch]:
    yield ends_where(edges, is_kept)
    yield from loops_at(ends_where(edges, ~is_kept))


def ends_where(edges: Batch, wanted: Numbers) -> Batch:
    return rows_where({end: edges[end] for end in PAIR_COLUMNS}, wanted)


def loops_at(edges: Batch) -> Iterator[Batch]:
    return (dict.fromkeys(PAIR_COLUMNS, ends) for ends in edges.values())


def loops(vertices: Flow) -> Flow:
    """An edge from each `vertex` to itself."""
    return vertices.select(source="vertex", target="vertex")


def crossing_edge(
    engine: Engine, pairs: Iterable[Columns], labels: Stream, column: str
) -> list[int] | None:
    """The ends of one, of which both must be among the `labels`."""
    edges = (dict(zip(PAIR_COLUMNS, ends, strict=True)) for ends in pairs)
    labelled = with_end_labels(engine.flow(edges, "find an example"), labels, column)
    edge = labelled.filter(are_crossing).first()
    return [edge["source"], edge["target"]] if edge else None
