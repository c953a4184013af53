"""Columns of vertices, in the user's ids."""

import numpy as np
import pyarrow as pa

from streamsort.arrays import from_bytes
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.engine.columns import as_arrow
from streamsort.graph.graph import Graph

ALONE = {"size": np.int64(1)}  # for a component that `count_sizes` leaves out


def with_names(
    engine: Engine, graph: Graph, rows: Flow, key: str, sizes: Stream | None = None
) -> Flow:
    """`rows` in any order, with what `id_columns` needs to name the vertex in column `key`.

    With `sizes`, that is a component, and gets its `size`.
    """
    if graph.dictionary is None:
        return rows if sizes is None else rows.join(sizes, key, ALONE)
    names = dictionary_by(engine, graph.dictionary, key)
    return rows.join(names if sizes is None else names.merge_join(sizes, key, ALONE), key)


def with_own_labels(rows: Flow, labels: Flow | Stream, **defaults: object) -> Flow:
    """Adds the `component` of each `vertex`. One that is not `labelled` is a component by itself.

    `defaults` are for further columns of the labels.
    """
    joined = rows.join(labels, "vertex", {"component": np.uint64(0), **defaults}, found="labelled")
    return joined.extend(component=lambda r: np.where(r["labelled"], r["component"], r["vertex"]))


def dictionary_by(engine: Engine, dictionary: Stream, key: str) -> Flow:
    """The ranks as the column `key`, with the names and spaces that `id_columns` looks for."""
    columns = dictionary.schema.names if dictionary.schema else []
    renamed = {f"{key} {name}": name for name in columns}
    return engine.flow(dictionary, "name the vertices").enumerate(key).select(key, **renamed)


def id_columns(graph: Graph, batch: Batch | pa.RecordBatch, key: str) -> list[pa.Array]:
    """The ids of the vertices in column `key` and, where there are several, their spaces."""
    ids = graph.ids(as_arrow(batch[f"{key} name" if graph.dictionary else key]))
    if not graph.source.spaces:
        return [ids]
    spaces = from_bytes([name.encode() for name in graph.source.spaces]).view(pa.string())
    return [ids, spaces.take(as_arrow(batch[f"{key} space"]))]
