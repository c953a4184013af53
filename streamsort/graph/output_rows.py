"""The output's rows, in the user's ids."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from streamsort.arrays import from_bytes, slices, to_arrow, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.batches import Cursor
from streamsort.engine.joins import left_join, rows_at_once
from streamsort.graph.graph import Graph
from streamsort.options import OutputOptions


def output_schema(graph: Graph, with_sizes: bool) -> pa.Schema:
    fields = [("vertex", graph.kind), ("component", graph.kind)]
    if graph.source.spaces:
        fields += [("space", pa.string()), ("component_space", pa.string())]
    return pa.schema(fields + [("size", pa.int64())] * with_sizes)


def output_rows(
    engine: Engine, graph: Graph, labels: Stream, sizes: Stream, options: OutputOptions
) -> Iterator[pa.RecordBatch]:
    """`sizes` lists the components of more than one vertex."""
    with_sizes, min_size = options.sizes, options.min_size
    schema, dictionary = output_schema(graph, with_sizes), graph.dictionary
    spaces = from_bytes([name.encode() for name in graph.source.spaces]).view(pa.string())
    looked_up = bool(sizes.records and (dictionary or with_sizes or min_size > 1))
    if looked_up:
        roots = engine.store(_named_roots(engine, sizes, dictionary)) if dictionary else sizes
        batches = left_join(engine, labels, roots, "component", "vertex")
    else:
        batches = engine.read(labels, "write labels")
    names = Cursor(engine.batches(dictionary, watched=False) if dictionary else iter(()))
    for batch in slices(batches, rows_at_once(dictionary or labels, graph.code.most_saved)):
        size = np.ones(len(batch), np.int64)
        if looked_up:
            size = np.where(to_numpy(batch["size"].is_valid()), to_numpy(batch["size"]), 1)
        if dictionary:
            own = names.take(len(batch))
            root = _or_own(batch, own) if looked_up else own
            columns = [graph.ids(own["name"]), graph.ids(root["name"])]
            if len(spaces):
                columns += [spaces.take(own["space"]), spaces.take(root["space"])]
        else:
            columns = [graph.ids(batch["vertex"]), graph.ids(batch["component"])]
        rows = pa.RecordBatch.from_arrays(columns + [to_arrow(size)] * with_sizes, schema=schema)
        yield rows.filter(to_arrow(size >= min_size)) if min_size > 1 else rows
    names.finish()


def _named_roots(engine: Engine, sizes: Stream, dictionary: Stream) -> Iterator[pa.RecordBatch]:
    counted, first = Cursor(engine.batches(sizes, watched=False)), 0
    for names in engine.read(dictionary, "name the components"):
        for roots in counted.below("component", first + len(names)):
            found = names.take(to_arrow(to_numpy(roots["component"]) - np.uint64(first)))
            columns = [*roots.columns, *found.columns]
            yield pa.RecordBatch.from_arrays(columns, [*roots.schema.names, *found.schema.names])
        first += len(names)
    counted.finish()


def _or_own(batch: pa.RecordBatch, own: pa.RecordBatch) -> dict[str, pa.Array]:
    """A vertex that is alone names its own component."""
    import pyarrow.compute as pc

    return {name: pc.coalesce(batch[name], own[name]) for name in own.schema.names}
