"""The table of `stats`: a row for each component, the largest first."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from streamsort.arrays import slices, to_arrow, to_numpy
from streamsort.clusters import weights
from streamsort.clusters.belonging import Belonging
from streamsort.clusters.figures import component_figures, vertex_degrees
from streamsort.engine import Engine, Stream
from streamsort.engine.joins import beside, rows_at_once
from streamsort.engine.runs import Named, as_record_batch
from streamsort.graph.graph import Graph
from streamsort.graph.naming import id_columns, with_names

_NAMING = ("name", "space")  # the columns that a dictionary adds


def statistics_schema(graph: Graph, is_weighted: bool) -> pa.Schema:
    fields = {"component": graph.kind, "size": pa.int64(), "edges": pa.int64()}
    fields |= {"density": pa.float64(), "max_degree": pa.int64(), "hub": graph.kind}
    fields |= dict.fromkeys(weights.COLUMNS * is_weighted, pa.float64())
    fields |= dict.fromkeys(
        ("component_space", "hub_space") * bool(graph.source.spaces), pa.string()
    )
    return pa.schema(fields)


def statistics(given: Belonging, is_weighted: bool, are_whole: bool) -> Iterator[pa.RecordBatch]:
    """Labels that are not whole lack the small components. Any refusal comes at once."""
    engine, graph = given.engine, given.graph
    degrees = vertex_degrees(engine, given.edges)
    if are_whole:
        given.check_labelled(degrees)
    figures = given.checked(component_figures(engine, given.labels, degrees))
    rows = engine.store(map(_kept, figures))
    engine.discard(degrees)
    if is_weighted:
        rows = _with_weights(
            engine, rows, weights.component_weights(engine, given.edges, given.labels)
        )
    if graph.dictionary:
        rows = _with_both_names(engine, graph, rows)
    ordered = engine.read(engine.sort(rows, ["smallness", "component"]), "write the figures")
    schema, step = statistics_schema(graph, is_weighted), rows_at_once(rows, graph.code.most_saved)
    return (_in_users_ids(graph, batch, schema) for batch in slices(ordered, step))


def _kept(figures: Named) -> pa.RecordBatch:
    kept = {name: figures[name] for name in ("component", "ends", "max_degree", "hub")}
    return as_record_batch({"smallness": ~figures["size"], **kept})


def _with_weights(engine: Engine, rows: Stream, found: Stream) -> Stream:
    """NaN stands for none."""
    joined = beside(
        engine, engine.read(rows, "add the weights"), found, "component", weights.COLUMNS
    )
    stored = engine.store(
        as_record_batch(
            batch | {name: np.where(has, batch[name], np.nan) for name in weights.COLUMNS}
        )
        for batch, has in joined
    )
    engine.discard(rows, found)
    return stored


def _with_both_names(engine: Engine, graph: Graph, rows: Stream) -> Stream:
    named = with_names(engine, graph, rows, "component")
    renamed = engine.store(
        batch.rename_columns([f"component_{n}" if n in _NAMING else n for n in batch.schema.names])
        for batch in engine.batches(named, watched=False)
    )
    engine.discard(named)
    return with_names(engine, graph, renamed, "hub")


def _in_users_ids(graph: Graph, batch: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    size, edges = (~to_numpy(batch["smallness"])).view(np.int64), to_numpy(batch["ends"]) // 2
    pairs = size * (size - 1.0) / 2
    columns = {
        "size": to_arrow(size),
        "edges": to_arrow(edges.view(np.int64)),
        "density": to_arrow(edges / np.maximum(pairs, 1), valid=size > 1),
        "max_degree": batch["max_degree"].view(pa.int64()),
    }
    for name in set(weights.COLUMNS) & set(schema.names):
        columns[name] = to_arrow(to_numpy(batch[name]), ~np.isnan(to_numpy(batch[name])))
    for key, prefix in (("component", "component_"), ("hub", "")):
        ids = id_columns(graph, batch, key, prefix)
        columns |= dict(zip((key, f"{key}_space"), ids, strict=False))
    return pa.RecordBatch.from_arrays([columns[name] for name in schema.names], schema=schema)
