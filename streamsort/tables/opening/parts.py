"""Opening all the files of an input, each with what its place among them tells."""

from collections.abc import Iterable, Iterator, Sequence

from streamsort.engine import Engine
from streamsort.options import ReadOptions
from streamsort.storage.datasets import Dataset
from streamsort.storage.object_files import with_starts
from streamsort.storage.partitions import differing_keys, partition_values
from streamsort.storage.sources import Kind, Source
from streamsort.tables.columnar.typed import TypedTable
from streamsort.tables.label_names import has_output_columns, split_name
from streamsort.tables.opening.added_columns import Added, with_columns
from streamsort.tables.opening.detection import open_input, open_table
from streamsort.tables.table import Expected, Table

FEW_PARTS, BYTES_PER_PART = 1000, 1500
_SPACES = {"space", "component_space"}


def open_tables(
    sources: Sequence[Source], options: ReadOptions, expected: Expected, engine: Engine
) -> Iterator[Table]:
    if len(sources) > FEW_PARTS and not expected.start_only:
        engine.memory.set_aside("the list of the parts", len(sources) * BYTES_PER_PART)
    differing = differing_keys(sources)
    tables: Iterable[Table] = _open_parts(sources, differing, options, expected, engine)
    if differing and not expected.start_only:
        # Labels in day=1 do not make a partition of the edges in day=2.
        tables = list(tables)
        labels = {table.file.source for table in tables if _holds_labels(table, expected)}
        differing = differing_keys(set(sources) - labels) | (differing & _SPACES)
    for table in tables:
        assert table.file.source
        added: dict[str, Added] = {**partition_values(table.file.source, differing)}
        if added and _holds_labels(table, expected):
            added = _spaces_of_labels(table, added)
        if isinstance(table, TypedTable):
            # Parts that were cut from one frame all describe its whole index.
            for name, numbers in table.range_index.items():
                if not table.rows_exact or len(numbers) == table.rows:
                    added[name] = numbers
        yield with_columns(table, added)


def _open_parts(
    sources: Sequence[Source],
    differing: set[str],
    options: ReadOptions,
    expected: Expected,
    engine: Engine,
) -> Iterator[Table]:
    dataset = Dataset(sources, engine.warn)
    previous = None
    for source, start in with_starts(dataset.current_parts()):
        clues = _with_partitions(expected, list(partition_values(source, differing)))
        for file in open_input(source, start, expected, engine):
            table = open_table(file, options, clues, engine, previous)
            dataset.check_footer(source, table.metadata)
            if source.kind is Kind.HELD:
                from streamsort.tables.python.in_memory import describe_copy

                describe_copy(table, are_edges=expected.may_be_graph)
            previous = table if table.rows else previous
            yield table


def _holds_labels(table: Table, expected: Expected) -> bool:
    """Whether it has the columns of our labels, and the user did not name those as plain ends."""
    are_ends = expected.may_be_graph and expected.exact_header is None
    return has_output_columns(table.names) and not are_ends


def _spaces_of_labels(table: Table, partitions: dict[str, Added]) -> dict[str, Added]:
    """Labels gain no column, unless they were partitioned by the id spaces that they need."""
    spaces = {key: value for key, value in partitions.items() if split_name(key)[0] in _SPACES}
    kinds = {split_name(name)[0] for name in (*table.names, *spaces)}
    return spaces if kinds >= _SPACES else {}


def _with_partitions(expected: Expected, partitions: list[str]) -> Expected:
    """A header is known by its names together with those of the partitions."""
    if not partitions:
        return expected
    clues = [] if expected.recognise(partitions) else partitions
    return expected._replace(
        columns=[name for name in expected.columns if name not in partitions],
        recognise=lambda row: max(expected.recognise(row), expected.recognise([*clues, *row])),
    )
