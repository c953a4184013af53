"""Columns of vertices, in the user's ids."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from streamsort.arrays import from_bytes, to_arrow, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.joins import left_join, merge
from streamsort.engine.orders import stored_in_order
from streamsort.graph.graph import Graph


def named(
    engine: Engine, graph: Graph | None, rows: Stream, key: str, sizes: Stream | None
) -> Stream:
    """`rows` in order of `row`. With a `graph`, `id_columns` can name the vertex in column `key`.

    With `sizes`, that is a component, and gets any `size` that is listed there.
    """
    return stored_in_order(engine, with_names(engine, graph, rows, key, sizes), "row")


def with_names(
    engine: Engine, graph: Graph | None, rows: Stream, key: str, sizes: Stream | None = None
) -> Stream:
    """The same, in no certain order."""
    table = sizes if sizes and sizes.records else None
    if graph and graph.dictionary and rows.records:
        names = _keyed(engine, graph.dictionary, key)
        if table:
            names = merge(names, engine.batches(table, watched=False), key, engine.batch_records)
        table = engine.store(names)
    if table and rows.records:
        joined = engine.store(engine.ahead(left_join(engine, rows, table, key, None)))
        engine.discard(rows, table)
        rows = joined
    return rows


def id_columns(graph: Graph, batch: pa.RecordBatch, key: str, prefix: str = "") -> list[pa.Array]:
    """The id and, where there are several, its space. Their columns may have gained a `prefix`."""
    ids = graph.ids(batch[f"{prefix}name" if graph.dictionary else key])
    if not graph.source.spaces:
        return [ids]
    spaces = from_bytes([name.encode() for name in graph.source.spaces]).view(pa.string())
    return [ids, spaces.take(batch[f"{prefix}space"])]


def component_sizes(batch: pa.RecordBatch) -> pa.Array:
    if "size" not in batch.schema.names:
        return to_arrow(np.ones(len(batch), np.int64))
    return to_arrow(np.where(to_numpy(batch["size"].is_valid()), to_numpy(batch["size"]), 1))


def _keyed(engine: Engine, dictionary: Stream, key: str) -> Iterator[pa.RecordBatch]:
    first = 0
    for names in engine.read(dictionary, "name the components"):
        yield names.append_column(key, to_arrow(np.arange(first, first + len(names), dtype="u8")))
        first += len(names)
