"""Opening all the files of an input, each with what its place among them tells."""

from collections.abc import Iterator, Sequence
from typing import Any

from streamsort.engine import Engine
from streamsort.options import ReadOptions
from streamsort.storage.datasets import current_parts, partition_values
from streamsort.storage.object_files import with_starts
from streamsort.tables.added_columns import Added, with_columns
from streamsort.tables.detection import open_input, open_table
from streamsort.tables.table import Expected, Table
from streamsort.tables.typed import TypedTable

FEW_PARTS, BYTES_PER_PART = 1000, 1500


def open_tables(
    items: Sequence[Any], options: ReadOptions, expected: Expected, engine: Engine
) -> Iterator[Table]:
    """Each item is a path, a URI, or what a program holds."""
    if len(items) > FEW_PARTS and not expected.start_only:
        engine.reserve(len(items) * BYTES_PER_PART)
    previous = None
    files = (
        (item, file)
        for item, start in with_starts(current_parts(items, engine.warn))
        for file in open_input(item, start, expected, engine)
    )
    for item, file in files:
        added: dict[str, Added] = {**partition_values(item)} if isinstance(item, str) else {}
        table = open_table(file, options, _with_partitions(expected, list(added)), engine, previous)
        if not isinstance(item, str):
            from streamsort.tables.in_memory import describe_copy

            describe_copy(table, are_edges=expected.may_be_graph)
        previous = table if table.rows else previous
        if isinstance(table, TypedTable):
            # Parts that were cut from one frame all describe its whole index.
            for name, numbers in table.range_index.items():
                if not table.rows_exact or len(numbers) == table.rows:
                    added[name] = numbers
        yield with_columns(table, added)


def _with_partitions(expected: Expected, partitions: list[str]) -> Expected:
    """A header is known by its names together with those of the partitions."""
    if not partitions:
        return expected
    clues = [] if expected.recognise(partitions) else partitions
    return expected._replace(
        columns=[name for name in expected.columns if name not in partitions],
        recognise=lambda row: max(expected.recognise(row), expected.recognise([*clues, *row])),
    )
