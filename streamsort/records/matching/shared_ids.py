"""Ids that stand in several of the named inputs, and so may mean several records."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from streamsort.engine import Batch, Engine, Max, Min, Stream
from streamsort.graph.graph import Graph
from streamsort.tables.table import Table


def distinct_ids(engine: Engine, ids: Stream) -> Stream:
    """In order, as the column `vertex`."""
    return engine.flow(ids, "list the ids").distinct().select(vertex="source").store()


def warn_of_shared_ids(engine: Engine, graph: Graph, ids: Stream, distinct: Stream) -> None:
    """`ids` has the id of each row of the graph's tables, and `distinct` each of those once."""
    tables = (chosen.table for chosen in graph.source.selections)
    inputs = [list(parts) for _, parts in groupby(tables, lambda table: table.file.named_input)]
    if distinct.records == ids.records:
        return
    for chosen in () if graph.source.spaces or graph.source.dataset else graph.source.selections:
        if "space" in chosen.table.names and not chosen.earlier_output:
            engine.warn(
                f"{chosen.table.file.name}: some ids stand on several rows, which are taken for "
                "one record whatever their 'space'. If that column has their id spaces, add "
                "--define source_dataset=space."
            )
    if len(inputs) < 2:
        return
    count, example = (
        engine.flow(ids, "look for ids in several inputs")
        .zip(engine.flow(_input_numbers(inputs)))
        .sort("source")
        .aggregate("source", first=Min("input"), last=Max("input"))
        .filter(lambda rows: rows["first"] != rows["last"])
        .tally()
    )
    if count:
        first, last = (inputs[example[end]][0].file for end in ("first", "last"))
        how_many = f"{count:,} ids stand in several inputs. " if count > 1 else ""
        (shown,) = graph.codec.shown([example["source"]])
        engine.warn(
            f"{first.found_by or first.name} and {last.found_by or last.name}: both have the id "
            f"{shown!r}, and their rows are taken for one record. "
            f"{how_many}If each input numbers its own records, name an id space for each with "
            "--spaces or a column 'source_dataset', or run link without --id."
        )


def _input_numbers(inputs: list[list[Table]]) -> Iterator[Batch]:
    """For each row, the number of its input."""
    for number, tables in enumerate(inputs):
        for count in (count for table in tables for count in table.row_counts()):
            yield {"input": np.full(count, number, np.uint32)}
