"""Ids that stand in several of the named inputs, and so may mean several records."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from streamsort.arrays import to_batch, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.batches import Cursor
from streamsort.engine.runs import by_name, totals
from streamsort.graph.graph import Graph
from streamsort.tables.table import Table


def warn_of_shared_ids(engine: Engine, graph: Graph, ids: Stream, distinct: Stream) -> None:
    """`ids` has the id of each row of the graph's tables, and `distinct` each of those once."""
    inputs = _by_input([chosen.table for chosen in graph.source.selections])
    if len(inputs) < 2 or distinct.records == ids.records:
        return
    placed = engine.sort(engine.store(_with_inputs(engine, ids, inputs)), ["vertex"])
    rows = map(by_name, engine.read(placed, "look for ids in several inputs"))
    count, example = 0, None
    for runs in totals(
        ({**r, "last": r["first"]} for r in rows), ["vertex"], least=["first"], greatest=["last"]
    ):
        shared = np.flatnonzero(runs["first"] != runs["last"])
        count += len(shared)
        if example is None and len(shared):
            example = [int(runs[name][shared[0]]) for name in ("vertex", "first", "last")]
    if example:
        first, last = (inputs[at][0].file for at in example[1:])
        engine.warn(
            f"{first.found_by or first.name} and {last.found_by or last.name}: both have the id "
            f"{graph.names(example[:1])[0]!r}, and their rows are taken for one record. "
            + f"{count:,} ids stand in several inputs. "
            * (count > 1)
            + "If each input numbers its own records, add a column 'source_dataset' with the "
            "input's name, or run link without --id."
        )


def _by_input(tables: Sequence[Table]) -> list[list[Table]]:
    """The tables, grouped by the file, folder, glob or object of a program that was named."""
    inputs: list[list[Table]] = []
    for table in tables:
        first = inputs[-1][0].file if inputs else None
        if first and (
            (first.found_by and first.found_by == table.file.found_by)
            or (first.is_copy and table.file.name.startswith(f"{first.name}, part "))
        ):
            inputs[-1].append(table)
        else:
            inputs.append([table])
    return inputs


def _with_inputs(
    engine: Engine, ids: Stream, inputs: list[list[Table]]
) -> Iterator[pa.RecordBatch]:
    cursor = Cursor(engine.read(ids, "count each input's rows"))
    for number, tables in enumerate(inputs):
        for count in (count for table in tables for count in table.row_counts() if count):
            vertices = to_numpy(cursor.take(count)[0])
            yield to_batch((vertices, np.full(count, number, np.uint32)), ("vertex", "first"))
    cursor.finish()
