"""The table of `stats`: a row for each component, the largest first."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import to_arrow
from streamsort.base.sizing import Sizes
from streamsort.clusters.statistics import weights
from streamsort.clusters.statistics.belonging import Belonging
from streamsort.clusters.statistics.figures import component_figures, vertex_degrees
from streamsort.engine import Batch
from streamsort.graph.graph import Graph


def statistics(given: Belonging, are_whole: bool) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    """Labels that are not whole lack the small components. Any refusal comes at once."""
    engine, graph = given.engine, given.graph
    is_weighted = graph.source.options.weight is not None
    with engine.scope() as scope:
        degrees = vertex_degrees(engine, given.edges)
        if are_whole:
            given.check_labelled(degrees)
        figures = (
            component_figures(engine, given.labels, degrees)
            .transform(given.checked, sorted_by="component")
            .extend(smallness=lambda rows: ~rows["size"].view(np.uint64))
            .select("smallness", "component", "ends", "max_degree", "hub")
            .store()
        )
        scope.keep(figures)
    rows = engine.drain(figures, "write the figures")
    if is_weighted:
        found = engine.drain(weights.component_weights(engine, given.edges, given.labels))
        rows = rows.merge_join(found, "component", dict.fromkeys(weights.COLUMNS, np.nan))
    rows = graph.codec.with_names(graph.codec.with_names(rows, "component"), "hub")
    growth = 2 * graph.codec.code.most_saved  # of a row's two ids, as they are decoded
    step = max(1, Sizes.current().batch_bytes // max(1, growth))
    schema = _schema(graph, is_weighted)
    ordered = rows.sort("smallness", "component").in_batches_of(step)
    return schema, (_in_users_ids(graph, batch, schema) for batch in ordered)


def _schema(graph: Graph, is_weighted: bool) -> pa.Schema:
    fields = {"component": graph.kind, "size": pa.int64(), "edges": pa.int64()}
    fields |= {"density": pa.float64(), "max_degree": pa.int64(), "hub": graph.kind}
    if is_weighted:
        fields |= dict.fromkeys(weights.COLUMNS, pa.float64())
    if graph.source.spaces:
        fields |= {"component_space": pa.string(), "hub_space": pa.string()}
    return pa.schema(fields)


def _in_users_ids(graph: Graph, rows: Batch, schema: pa.Schema) -> pa.RecordBatch:
    size, edges = (~rows["smallness"]).view(np.int64), rows["ends"] // 2
    pairs = size * (size - 1.0) / 2
    columns = {
        "size": to_arrow(size),
        "edges": to_arrow(edges),
        "density": to_arrow(edges / np.maximum(pairs, 1), valid=size > 1),
        "max_degree": to_arrow(rows["max_degree"]),
    }
    for name in set(weights.COLUMNS) & set(schema.names):
        columns[name] = to_arrow(rows[name], valid=~np.isnan(rows[name]))
    for key in ("component", "hub"):
        columns |= dict(zip((key, f"{key}_space"), graph.codec.columns(rows, key), strict=False))
    return pa.RecordBatch.from_arrays([columns[name] for name in schema.names], schema=schema)
