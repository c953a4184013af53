"""dedupe"""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import NamedTuple, Unpack

import numpy as np
import pyarrow as pa

from streamsort.arrays import Numbers, to_arrow, to_numpy
from streamsort.commands.results import Records
from streamsort.commands.rewriting import Rewriting
from streamsort.commands.workspace import Workspace
from streamsort.engine import Engine, Stream
from streamsort.graph.naming import id_columns, with_names
from streamsort.option_groups import accepts
from streamsort.options import (
    Inputs,
    LabelKeywords,
    LabelOptions,
    PathName,
    RecordKeywords,
    RecordOptions,
    RunKeywords,
    RunOptions,
    SurvivorKeywords,
    SurvivorOptions,
    WriteKeywords,
    WriteOptions,
)
from streamsort.records.copying import Copier
from streamsort.records.matching import Matched
from streamsort.records.order_values import OrderValues
from streamsort.records.survivors import dropped_rows

_NOTHING = pa.schema([])


class Keywords(RecordKeywords, SurvivorKeywords, LabelKeywords, WriteKeywords, RunKeywords):
    pass


@accepts(RecordOptions, SurvivorOptions, LabelOptions, WriteOptions, RunOptions)
def dedupe(
    records: Inputs, labels: Inputs, output: PathName | None = None, **options: Unpack[Keywords]
) -> Records:
    """Keep one row of each component. The options are those of `streamsort dedupe`.

    >>> import pyarrow as pa
    >>> people = pa.table({"id": [3, 4, 5], "year": [2001, 2002, 2003]})
    >>> labels = pa.table({"vertex": [3, 5], "component": [3, 3]})
    >>> dedupe(people, labels, greatest="year").records.read_all().to_pydict()
    {'id': [4, 5], 'year': [2002, 2003]}
    """
    choice = SurvivorOptions.take(options)
    rewriting = Rewriting(records, labels, output, options, choice.dropped)
    with rewriting.started(choice.column) as (engine, matching, copy):
        names, other = ["kept_id", *["kept_space"] * bool(matching.source.spaces)], rewriting.second
        outputs = [_Output(rewriting.workspace, copy)]
        if other:
            is_alike = other.format == copy.format
            outputs.append(_Output(other, copy if is_alike else matching.copier(other.format)))
            outputs[-1].copy.check_free(names)
        is_ordered = choice.column is not None
        order = (
            OrderValues(engine, matching.tables, choice, rewriting.reading) if is_ordered else None
        )
        matched = matching.run(order.read if order else None, expects_all=True)
        with engine.phase("choose"):
            rows = dropped_rows(engine, matched.rows, is_ordered)
            rows = with_names(engine, matched.graph, rows, "kept") if other else rows
            dropped = rows.sort("row").store()
        with engine.phase("write"):
            added = pa.schema(zip(names, [matched.graph.kind, pa.string()], strict=False))
            _write(engine, matched, dropped, outputs, added)
        kept = matched.rows.records - dropped.records
        return rewriting.result("dedupe", engine, matched, copy, _NOTHING, kept)


class _Output(NamedTuple):
    workspace: Workspace
    copy: Copier


def _write(
    engine: Engine, matched: Matched, dropped: Stream, outputs: list[_Output], added: pa.Schema
) -> None:
    """The second output takes the dropped rows. Only if its format differs has it its own pass."""
    with ExitStack() as opened:
        files = [opened.enter_context(output.workspace.open(engine)) for output in outputs]
        for copy in dict.fromkeys(output.copy for output in outputs):
            with ExitStack() as sinks:
                keep = drop = None
                if outputs[0].copy is copy:
                    keep = sinks.enter_context(copy.sink(files[0], _NOTHING))
                if len(outputs) > 1 and outputs[1].copy is copy:
                    drop = sinks.enter_context(copy.sink(files[1], added))
                for batch, rows, found in _with_drops(engine, copy, matched.rows.records, dropped):
                    if keep:
                        keep(_without(batch, rows))
                    if drop and found:
                        kept_ids = id_columns(matched.graph, found, "kept")
                        drop(copy.extended(batch.take(to_arrow(rows)), added, kept_ids))
        for file in files:  # so that neither is put in place if the disk is too full for the other
            file.flush()


def _with_drops(
    engine: Engine, copy: Copier, total: int, dropped: Stream
) -> Iterator[tuple[pa.RecordBatch, Numbers, pa.RecordBatch | None]]:
    """Each batch, which of its rows are dropped, and their records in `dropped`."""
    cursor, first = engine.flow(dropped).cursor(), 0
    for batch in copy.batches(total):
        pieces = list(cursor.below("row", first + len(batch)))
        found = pa.concat_batches(pieces) if pieces else None
        rows = to_numpy(found["row"]).view(np.int64) - first if found else np.empty(0, np.int64)
        first += len(batch)
        yield batch, rows, found
    cursor.finish()


def _without(batch: pa.RecordBatch, rows: Numbers) -> pa.RecordBatch:
    kept = np.ones(len(batch), bool)
    kept[rows] = False
    return batch.filter(to_arrow(kept)) if len(rows) else batch
