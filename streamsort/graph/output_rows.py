"""The output's rows, in the user's ids."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamsort.arrays import slices, take, to_arrow, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.batches import Cursor, in_step, whole
from streamsort.engine.joins import beside, fits_in_memory, left_join, rows_at_once
from streamsort.engine.runs import as_record_batch
from streamsort.graph.graph import Graph
from streamsort.graph.naming import component_sizes, id_columns
from streamsort.graph.provenance import column_name
from streamsort.options import OutputOptions


class Partition(NamedTuple):
    labels: Stream
    sizes: Stream  # of at least the components of more than one vertex, in order
    threshold: str | None = None  # where it is one of several
    whole: Stream | None = None  # another's labels of all vertices, where these lack some lone ones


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
    needs_sizes = bool(options.sizes or options.min_size > 1 or more)
    step = rows_at_once(graph.dictionary or partitions[0].labels, graph.code.most_saved)
    step = max(1, step // (1 + len(partitions) // 8))
    # For one column of components, it is quicker to hold only their names than all names.
    holds_all = not needs_sizes and (len(partitions) > 1 or pa.types.is_integer(graph.kind))
    if graph.dictionary and holds_all and fits_in_memory(engine, graph.dictionary):
        found = _named_from_memory(engine, graph.dictionary, partitions, step)
    else:
        found = _looked_up(engine, graph, partitions, needs_sizes or bool(graph.dictionary), step)
    for own, *roots in found:
        ids = [
            id_columns(graph, own, "vertex"),
            *(id_columns(graph, r, "component") for r in roots),
        ]
        sizes = list(map(component_sizes, roots)) if options.sizes or options.min_size > 1 else []
        columns = [column for kind in zip(*ids, strict=True) for column in kind]
        columns += sizes * options.sizes + [roots[0][name] for name in more]
        rows = pa.RecordBatch.from_arrays(columns, names)
        if options.min_size > 1:
            rows = rows.filter(to_arrow(np.max(list(map(to_numpy, sizes)), 0) >= options.min_size))
        yield rows


# Both of these give batches for the same rows: the vertices', and each partition's components'.


def _named_from_memory(
    engine: Engine, dictionary: Stream, partitions: Sequence[Partition], step: int
) -> Iterator[list[pa.RecordBatch]]:
    names = whole(engine.batches(dictionary, watched=False))

    def named(ranks: pa.Array) -> pa.RecordBatch:
        rows = to_numpy(ranks).astype(np.uint32)
        return pa.RecordBatch.from_arrays(
            [take(c, rows) for c in names.columns], schema=names.schema
        )

    others = [_labels(engine, partition, watched=False) for partition in partitions[:-1]]
    for batches in in_step(others, slices(_labels(engine, partitions[-1], watched=True), step)):
        yield [named(batches[0]["vertex"]), *(named(batch["component"]) for batch in batches)]


def _looked_up(
    engine: Engine, graph: Graph, partitions: Sequence[Partition], needs_sizes: bool, step: int
) -> Iterator[list[pa.RecordBatch]]:
    # Only one look-up at a time may use the memory, or the sorter, so the others are stored.
    others = [_with_sizes(engine, graph, p, needs_sizes, is_stored=True) for p in partitions[:-1]]
    last = slices(_with_sizes(engine, graph, partitions[-1], needs_sizes, is_stored=False), step)
    if graph.dictionary is None:
        yield from ([batches[0], *batches] for batches in in_step(others, last))
        return
    own_names = _own_names(engine, graph.dictionary, partitions[0].whole or partitions[0].labels)
    for own, *batches in in_step([own_names, *others], last):
        yield [own, *(_or_own(batch, own) for batch in batches)]


def _with_sizes(
    engine: Engine, graph: Graph, partition: Partition, needs_sizes: bool, is_stored: bool
) -> Iterator[pa.RecordBatch]:
    """The labels, with what `sizes` and any dictionary say of each one's component."""
    labels, sizes, dictionary = partition.labels, partition.sizes, graph.dictionary
    if not (sizes.records and needs_sizes):
        return _labels(engine, partition, watched=not is_stored)
    if partition.whole:
        labels = engine.store(_labels(engine, partition, watched=False))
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
    engine.discard(roots, labels)
    return engine.batches(stored, watched=False)


def _labels(engine: Engine, partition: Partition, watched: bool) -> Iterator[pa.RecordBatch]:
    labels = partition.whole or partition.labels
    batches = engine.read(labels, "write labels") if watched else engine.batches(labels, False)
    if partition.whole is None:
        return batches
    vertices = (batch.select(["vertex"]) for batch in batches)
    return (
        as_record_batch(rows | {"component": np.where(found, rows["component"], rows["vertex"])})
        for rows, found in beside(engine, vertices, partition.labels, "vertex", ["component"])
    )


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

    columns = dict(zip(batch.schema.names, batch.columns, strict=True))
    for name in own.schema.names:
        columns[name] = pc.coalesce(columns[name], own[name]) if name in columns else own[name]
    return pa.RecordBatch.from_arrays(list(columns.values()), list(columns))
