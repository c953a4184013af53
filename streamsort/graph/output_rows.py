"""The output's rows, in the user's ids."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamsort.arrays import slices, to_arrow, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.batches import Cursor
from streamsort.engine.joins import left_join, rows_at_once
from streamsort.graph.graph import Graph
from streamsort.graph.naming import component_sizes, id_columns
from streamsort.graph.provenance import column_name
from streamsort.options import OutputOptions


class Partition(NamedTuple):
    labels: Stream
    sizes: Stream  # of at least the components of more than one vertex, in order
    threshold: str | None = None  # where it is one of several, which all have the same vertices


def output_schema(graph: Graph, partitions: Sequence[Partition], with_sizes: bool) -> pa.Schema:
    def for_each(name: str, kind: pa.DataType) -> list[tuple[str, pa.DataType]]:
        return [(column_name(name, partition.threshold), kind) for partition in partitions]

    fields = [("vertex", graph.kind), *for_each("component", graph.kind)]
    if graph.source.spaces:
        fields += [("space", pa.string()), *for_each("component_space", pa.string())]
    return pa.schema(fields + for_each("size", pa.int64()) * with_sizes)


def output_rows(
    engine: Engine,
    graph: Graph,
    partitions: Sequence[Partition],
    options: OutputOptions,
    more: Sequence[str] = (),
) -> Iterator[pa.RecordBatch]:
    """`more` are further columns to take from the first partition's `sizes`."""
    names = output_schema(graph, partitions, options.sizes).names + list(more)
    dictionary = graph.dictionary
    needs_sizes = bool(dictionary or options.sizes or options.min_size > 1 or more)
    # Only one look-up at a time may use the memory, or the sorter, so the others are stored.
    found = [Cursor(_with_sizes(engine, graph, p, needs_sizes, True)) for p in partitions[:-1]]
    last = _with_sizes(engine, graph, partitions[-1], needs_sizes, False)
    own_names = Cursor(
        _own_names(engine, dictionary, partitions[0].labels) if dictionary else iter(())
    )
    step = rows_at_once(dictionary or partitions[0].labels, graph.code.most_saved)
    for leading in slices(last, max(1, step // (1 + len(partitions) // 8))):
        batches = [*(cursor.take(len(leading)) for cursor in found), leading]
        own = own_names.take(len(batches[0])) if dictionary else batches[0]
        roots = [_or_own(batch, own) if dictionary else batch for batch in batches]
        ids = [
            id_columns(graph, own, "vertex"),
            *(id_columns(graph, r, "component") for r in roots),
        ]
        sizes = list(map(component_sizes, batches)) if needs_sizes else []
        columns = [column for kind in zip(*ids, strict=True) for column in kind]
        columns += sizes * options.sizes + [batches[0][name] for name in more]
        rows = pa.RecordBatch.from_arrays(columns, names)
        if options.min_size > 1:
            rows = rows.filter(to_arrow(np.max(list(map(to_numpy, sizes)), 0) >= options.min_size))
        yield rows
    for cursor in (*found, own_names):
        cursor.finish()


def _with_sizes(
    engine: Engine, graph: Graph, partition: Partition, needs_sizes: bool, is_stored: bool
) -> Iterator[pa.RecordBatch]:
    """The labels, with what `sizes` and any dictionary say of each one's component."""
    labels, sizes, dictionary = partition.labels, partition.sizes, graph.dictionary
    if not (sizes.records and needs_sizes):
        return engine.batches(labels, False) if is_stored else engine.read(labels, "write labels")
    roots = sizes
    if dictionary:
        names = engine.read(dictionary, "name the components")
        roots = engine.store(
            pa.RecordBatch.from_arrays(
                own.columns + found.columns, own.schema.names + found.schema.names
            )
            for own, found in _names_for(engine, sizes, "component", names)
        )
    joined = left_join(engine, labels, roots, "component", "vertex")
    if not is_stored:
        return joined
    unused = ["vertex", "component"] if dictionary else []
    stored = engine.store(batch.drop_columns(unused) for batch in engine.ahead(joined))
    engine.discard(roots)
    return engine.batches(stored, watched=False)


def _own_names(engine: Engine, dictionary: Stream, labels: Stream) -> Iterator[pa.RecordBatch]:
    names = engine.batches(dictionary, watched=False)
    if dictionary.records == labels.records:
        return names
    return (found for _, found in _names_for(engine, labels, "vertex", names))


def _names_for(
    engine: Engine, records: Stream, key: str, dictionary: Iterator[pa.RecordBatch]
) -> Iterator[tuple[pa.RecordBatch, pa.RecordBatch]]:
    """Records in order of the rank `key`, each batch with those rows of the dictionary."""
    cursor, first = Cursor(engine.batches(records, watched=False)), 0
    for names in dictionary:
        for batch in cursor.below(key, first + len(names)):
            yield batch, names.take(to_arrow(to_numpy(batch[key]) - np.uint64(first)))
        first += len(names)
    cursor.finish()


def _or_own(batch: pa.RecordBatch, own: pa.RecordBatch) -> pa.RecordBatch:
    """A vertex that is alone names its own component."""
    import pyarrow.compute as pc

    if "name" not in batch.schema.names:
        return own
    names = own.schema.names
    return pa.RecordBatch.from_arrays([pc.coalesce(batch[n], own[n]) for n in names], names)
