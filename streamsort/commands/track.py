"""track"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
import pyarrow as pa

from streamsort.arrays import to_arrow
from streamsort.clusters import changes, tracked
from streamsort.clusters.entities import Succession, succession
from streamsort.clusters.tracked import LAST_ENTITY, Previous
from streamsort.commands.frame import Frame
from streamsort.commands.outputs import Output
from streamsort.commands.results import Components
from streamsort.engine import Engine, Stream
from streamsort.errors import InputError
from streamsort.graph.edge_input import EdgeInput, read_beside
from streamsort.graph.graph import Graph, with_graph
from streamsort.graph.id_types import DoesNotFit
from streamsort.graph.label_columns import column_beside
from streamsort.graph.output_rows import Partition, output_rows, output_schema
from streamsort.graph.pairs import Ids, Pairs
from streamsort.graph.provenance import made_by, min_size_of
from streamsort.option_groups import accepts
from streamsort.options import (
    InputOptions,
    Inputs,
    LabelKeywords,
    LabelOptions,
    OutputOptions,
    PathName,
    ReadOptions,
    RunKeywords,
    RunOptions,
    TrackKeywords,
    TrackOptions,
    WriteKeywords,
    WriteOptions,
)
from streamsort.records.labels import LabelTables, checked_labels
from streamsort.storage.listing import listed
from streamsort.tables.label_names import has_output_columns


class Keywords(TrackKeywords, LabelKeywords, WriteKeywords, RunKeywords):
    pass


@accepts(TrackOptions, LabelOptions, WriteOptions, RunOptions)
def track(
    labels: Inputs, output: PathName | None = None, **options: Unpack[Keywords]
) -> Components:
    """Add `entity`, a number that a component keeps from run to run.

    The options are those of `streamsort track`. `previous` is what the last call gave or wrote.

    >>> import pyarrow as pa
    >>> monday = track(pa.table({"vertex": [5, 6, 9], "component": [5, 5, 9]}))
    >>> tuesday = pa.table({"vertex": [1, 2, 5, 6], "component": [1, 2, 2, 2]})
    >>> track(tuesday, previous=monday).labels.read_all()["entity"].to_pylist()
    [3, 1, 1, 1]
    """
    tracking = TrackOptions.take(options)
    items = listed(labels), [] if tracking.previous is None else listed(tracking.previous)
    with Frame(options, items, output, tracking.changes) as frame:
        engine = frame.engine
        with engine.phase("read"):
            given = LabelTables.open(engine, items[0], ReadOptions(), LabelOptions.take(options))
            previous = Previous.open(engine, items[1])
            _check_labels(engine, given, previous)
            source = EdgeInput(engine, [], InputOptions(), labels=given.pairs + previous.vertices)
            graph, pairs, vertices = with_graph(engine, source, partial(_read, engine, given))
        with engine.phase("match"), engine.scope() as scope:
            labelled, sizes, summary = checked_labels(engine, graph, given, pairs)
            earlier = previous.read(engine, graph, vertices)
            found = succession(engine, labelled, sizes, earlier, previous.last_entity)
            if earlier.records and labelled.records and not found.flows.records:
                _explain_strangers(engine, graph, previous, (labelled, earlier))
            changed, counts = changes.find_changes(engine, found)
            scope.keep(labelled, found.components, changed)
        with engine.phase("write"):
            schema, rows = _output(engine, graph, given, labelled, found, frame.output)
            frame.output.write(engine, schema, rows)
            if frame.second:
                frame.second.write(engine, changes.SCHEMA, changes.change_rows(engine, changed))
        figures = {"changes": counts, "last_entity": found.last_entity}
        report = frame.finish(graph, summary, algorithm="track", method="by sorting", **figures)
        return frame.result(Components, report, schema)


def _check_labels(engine: Engine, given: LabelTables, previous: Previous) -> None:
    if given.entities:
        raise InputError(
            f"{given.name}: these labels have a column 'entity' already. Give them as --previous, "
            "and the new output of cc or link as the labels."
        )
    if not previous.vertices:
        return
    if any(min_size_of(chosen.table) > 1 for chosen in given.pairs):
        engine.warn(f"{given.name}: written with --min-size, so small entities count as gone.")
    if given.made and given.made.numbered_rows is not None:
        engine.warn(
            f"{given.name}: its vertices are row numbers, which hold only if every earlier row "
            "kept its place. Give link an --id."
        )


def _read(engine: Engine, given: LabelTables, graph: Graph) -> tuple[Graph, Stream, Stream]:
    source, count = graph.source, len(given.pairs)
    labels, previous = (
        read_beside(engine, selections, graph.kind, source.spaces)
        for selections in (source.labels[:count], source.labels[count:])
    )
    pairs, vertices = graph.number(labels, _earlier_vertices(previous))
    return graph, pairs, vertices


def _earlier_vertices(previous: Iterator[Pairs]) -> Iterator[tuple[Ids, ...]]:
    """The labels were read first. So an id that does not fit here is unlike all of theirs."""
    try:
        yield from (pair[:1] for pair in previous)
    except DoesNotFit as misfit:
        raise DoesNotFit(
            misfit.fault,
            "Mend it, or give the entities of the same records.",
            is_text=misfit.is_text,
            warning=f"{misfit.fault} So all ids are matched and written as text.",
        ) from None


def _explain_strangers(
    engine: Engine, graph: Graph, previous: Previous, streams: tuple[Stream, Stream]
) -> None:
    """No vertex is in both. A text file has no id type, but its ids show it."""
    firsts = [next(iter(engine.flow(stream)))["vertex"][0].item() for stream in streams]
    now, before = graph.names(firsts)
    problem = (
        f"{previous.name}: none of its vertices is among the labels. Its first is {before!r}, and "
        f"theirs is {now!r}."
    )
    if now.lstrip("-").isdigit() != before.lstrip("-").isdigit():
        raise InputError(f"{problem} The id types conflict. Give the entities of the same records.")
    engine.warn(f"{problem} So every entity is new.")


def _narrow_to_the_labels(graph: Graph, given: LabelTables) -> None:
    """Only the labels' ids are written, so they keep a type that the previous ones had widened."""
    own, *others = (chosen.table.types[end] for chosen in given.pairs for end in chosen.ends)
    is_narrow = pa.types.is_integer(own) and own.bit_width < 64
    if graph.kind == pa.int64() and is_narrow and all(kind == own for kind in others):
        graph.kind = own


def _output(
    engine: Engine,
    graph: Graph,
    given: LabelTables,
    labels: Stream,
    found: Succession,
    output: Output,
) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    table, column = given.pairs[0].table, given.pairs[0].ends[1]
    has_sizes = has_output_columns(table.names) and column_beside(table, column, "size") is not None
    _narrow_to_the_labels(graph, given)
    wanted = ["component", "entity", *["size"] * has_sizes]
    entities = engine.drain(found.components).select(*wanted).store()
    partitions = [Partition(labels, entities)]
    made = made_by(table, column) or graph.source.provenance(graph.kind)
    metadata = replace(made, id_type=str(graph.kind)).to_metadata()
    schema = output_schema(graph, partitions, has_sizes).append(pa.field("entity", pa.int64()))
    schema = schema.with_metadata(metadata | tracked.to_metadata(found.last_entity))
    rows = output_rows(engine, graph, partitions, OutputOptions(sizes=has_sizes), ["entity"])
    if not output.format.is_text:
        return schema, rows
    if found.last_entity and not labels.records:
        raise InputError(
            f"{output.name}: with no rows, text cannot keep the highest entity number. "
            "Write .parquet or .arrow."
        )
    last = partial(np.full, fill_value=found.last_entity, dtype=np.int64)
    rows = (batch.append_column(LAST_ENTITY, to_arrow(last(len(batch)))) for batch in rows)
    return schema.append(pa.field(LAST_ENTITY, pa.int64())), rows
