"""The output's rows, in the user's ids."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamsort.base import compute as pc
from streamsort.base.arrays import to_arrow
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.engine.operators.columns import as_arrow, taken
from streamsort.engine.operators.tables import fits_in_memory, held_in_memory
from streamsort.graph.graph import Graph
from streamsort.graph.labels.provenance import column_name
from streamsort.graph.labels.sizes import ALONE, with_lone_ids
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
    keys = [f"component {number}" for number in range(len(partitions))]
    carried = ["size"] * (options.sizes or options.min_size > 1) + list(more)
    step, dictionary = _rows_at_once(engine, graph, partitions), graph.codec.dictionary
    # For one column of components, it is quicker to hold only their names than all names.
    holds_all = not carried and (len(partitions) > 1 or pa.types.is_integer(graph.kind))
    if dictionary and dictionary.records and holds_all and fits_in_memory(engine, dictionary):
        flows = [_labels(engine, partition) for partition in partitions]
        rows = _side_by_side(flows, keys, step).transform(partial(_named, engine, dictionary))
    else:
        flows = [_with_roots(engine, graph, partition, carried) for partition in partitions]
        rows = _side_by_side(flows, keys, step)
        if dictionary:
            vertices = partitions[0].whole or partitions[0].labels
            rows = rows.zip(_own_names(engine, graph, dictionary, vertices)).map(
                partial(_named_after_themselves, keys)
            )
    for batch in rows:
        ids = [graph.codec.columns(batch, key) for key in ("vertex", *keys)]
        sizes = [batch[f"{key} size"] for key in keys if "size" in carried]
        columns = [column for kind in zip(*ids, strict=True) for column in kind]
        columns += sizes * options.sizes + [batch[f"{keys[0]} {name}"] for name in more]
        found = pa.RecordBatch.from_arrays(list(map(as_arrow, columns)), names)
        if options.min_size > 1:
            found = found.filter(to_arrow(np.max(sizes, 0) >= options.min_size))
        yield found


def _rows_at_once(engine: Engine, graph: Graph, partitions: Sequence[Partition]) -> int:
    widest = (graph.codec.dictionary or partitions[0].labels).widest + graph.codec.code.most_saved
    return max(1, engine.sizes.batch_bytes // max(widest, 1) // (1 + len(partitions) // 8))


def _labels(engine: Engine, partition: Partition) -> Flow:
    """`vertex` and `component`, of all vertices."""
    if partition.whole is None:
        return engine.flow(partition.labels, "write labels")
    return with_lone_ids(engine, partition.whole, partition.labels, "write labels")


def _with_roots(engine: Engine, graph: Graph, partition: Partition, carried: Sequence[str]) -> Flow:
    """The labels, with what any dictionary and these columns of `sizes` say of their components."""
    labels, dictionary = _labels(engine, partition), graph.codec.dictionary
    if not (carried or dictionary):
        return labels
    defaults = {f"component {name}": ALONE.get(name) for name in carried}
    renamed = dict(zip(defaults, carried, strict=True))
    roots = engine.flow(partition.sizes).select("component", **renamed)
    if dictionary and dictionary.schema and partition.sizes.records:
        roots = roots.merge_join(graph.codec.names_by("component"), "component")
        defaults |= {f"component {name}": None for name in dictionary.schema.names}
    return labels.join(roots, "component", defaults, sorted_by="vertex")


def _side_by_side(flows: Sequence[Flow], keys: Sequence[str], step: int) -> Flow:
    """One row for each vertex, in which each partition's component goes by its own key."""

    def renamed(key: str, batch: Batch) -> Batch:
        names = (name for name in batch if name != "vertex" or key == keys[-1])
        return {name.replace("component", key, 1): batch[name] for name in names}

    *others, last = (flow.map(partial(renamed, key)) for flow, key in zip(flows, keys, strict=True))
    return last.in_batches_of(step).zip(*others)


def _named(engine: Engine, dictionary: Stream, batches: Iterator[Batch]) -> Iterator[Batch]:
    """Names every column of ranks from the whole dictionary, which it holds in memory."""
    with held_in_memory(engine, dictionary, engine.flow(dictionary, "read the ids")) as names:
        for batch in batches:
            yield {
                f"{key} {name}": taken(column, ranks.astype(np.uint32))
                for key, ranks in batch.items()
                for name, column in names.items()
            }


def _own_names(engine: Engine, graph: Graph, dictionary: Stream, labels: Stream) -> Flow:
    names = graph.codec.names_by("vertex")
    if dictionary.records > labels.records:
        names = engine.flow(labels).select("vertex").merge_join(names, "vertex")
    return names.map(lambda batch: {name: batch[name] for name in batch if name != "vertex"})


def _named_after_themselves(keys: Sequence[str], batch: Batch) -> Batch:
    """A vertex that is alone names its own component."""
    found = dict(batch)
    for part in ("name", "space") if "vertex space" in batch else ("name",):
        own = as_arrow(batch[f"vertex {part}"])
        for column in (f"{key} {part}" for key in keys):
            found[column] = pc.coalesce(as_arrow(batch[column]), own) if column in batch else own
    return found
