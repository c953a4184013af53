"""Opening tables of edges and of vertices, and choosing their columns."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import pyarrow as pa

from streamsort.base.progress import Warn
from streamsort.engine import Engine
from streamsort.graph.columns.column_names import recognise
from streamsort.graph.columns.members import MemberTable
from streamsort.graph.columns.selection import Selection, select_edges, select_vertices
from streamsort.graph.ids.types import family
from streamsort.graph.labels import label_text
from streamsort.graph.labels.label_file import LabelFile, names_output_columns
from streamsort.options import InputOptions, ReadOptions
from streamsort.storage.sources import Source
from streamsort.tables.columnar.unpacking import within_buffers
from streamsort.tables.opening.parts import open_tables
from streamsort.tables.table import Expected, Table

_SCORES = ("match_probability", "score")


def open_graph(
    engine: Engine, edges: Sequence[Source], vertices: Sequence[Source], options: InputOptions
) -> list[Selection]:
    return select_graph(engine, open_edges(engine, edges, options), vertices, options)


def select_graph(
    engine: Engine, tables: Iterable[Table], vertices: Sequence[Source], options: InputOptions
) -> list[Selection]:
    selections = [select_edges(table, options, engine.warn) for table in tables]
    selections += select_lists(engine, vertices, options, selections)
    return [readable(engine, chosen) for chosen in selections]


def hint_at_weights(engine: Engine, edges: Sequence[Selection]) -> None:
    for chosen in (chosen for chosen in edges if not chosen.lists_vertices):
        names = (name for at, name in enumerate(chosen.table.names) if at not in chosen.ends)
        if name := next((name for name in names if name.lower() in _SCORES), None):
            engine.progress.note(
                f"{chosen.table.file.name} has a column {name!r}, and every pair counts, whatever "
                f"that says. To use it, add --weight {name} and a --threshold."
            )
            return


def open_edges(
    engine: Engine,
    items: Sequence[Source],
    options: InputOptions,
    start_only: bool = False,
    is_beside: bool = False,
) -> Iterator[Table]:
    expected = Expected(
        _given(options.source, options.target, options.members) or _given(options.weight),
        recognise,
        None if names_output_columns(options) else label_text.HEADER,
        may_be_graph=options.members is None,
        may_be_one_column=options.members is not None,
        start_only=start_only,
        is_beside=is_beside,
        keeps_nesting=options.members is not None,
    )
    return map(label_text.as_written_edges, _opened(engine, items, options, expected))


def select_lists(
    engine: Engine, items: Sequence[Source], options: InputOptions, edges: Sequence[Selection]
) -> list[Selection]:
    """With one id to a line, a space is a part of the id if the edges' ids can have one."""
    spaces_separate = not any(map(_may_hold_spaces, edges))
    tables = open_lists(engine, items, options, [options.vertex_column], spaces_separate)
    lists = [select_vertices(table, options.vertex_column) for table in tables]
    for table in (chosen.table for chosen in lists if options.vertex_column is None):
        if not table.has_names and len(table.names) > 1 and table.types[0] == pa.string():
            engine.warn(
                f"{table.file.name}: the ids are taken to end at {table.delimiter!r}. If that is a "
                "part of them, quote them. If not, pass --vertex-column 1."
            )
    return lists


def _may_hold_spaces(chosen: Selection) -> bool:
    table = chosen.table
    if table.delimiter == " ":
        return any(" " in value for row in table.first_rows for value in row[:2])
    return any(family(table.types[end]) == "text" for end in chosen.ends)


def open_lists(
    engine: Engine,
    items: Sequence[Source],
    options: ReadOptions,
    columns: Sequence[str | None],
    spaces_separate: bool | None = None,
) -> Iterator[Table]:
    """Tables of vertices or labels.

    Only a list of vertices, for which `spaces_separate` is given, may have a single column.
    """
    expected = Expected(
        _given(*columns),
        recognise,
        label_text.HEADER,
        may_be_one_column=spaces_separate is not None,
        spaces_separate=spaces_separate,
        is_beside=True,
    )
    return _opened(engine, items, without_layout(options), expected)


def without_layout(options: ReadOptions) -> ReadOptions:
    """For a file beside the edges, to which what the user said of their layout does not apply."""
    return replace(ReadOptions.take(vars(options)), format=None, delimiter=None, header=None)


def readable(engine: Engine, chosen: Selection) -> Selection:
    warn_of_doubts(chosen.table, chosen.columns, engine.warn)
    if isinstance(members := chosen.table, MemberTable):  # a copy would lose its lists
        source = within_buffers(members.source, chosen.columns, engine)
        return replace(chosen, table=MemberTable(source, chosen.ends[0]))
    table = within_buffers(chosen.table, chosen.columns, engine)
    return chosen if table is chosen.table else replace(chosen, table=table)


def warn_of_doubts(table: Table, columns: Iterable[int], warn: Warn) -> None:
    for column in columns:
        if doubt := table.doubts_about(column):
            warn(f"{table.file.name}, {table.names[column]!r}: {doubt}")


def _opened(
    engine: Engine, items: Sequence[Source], options: ReadOptions, expected: Expected
) -> Iterator[Table]:
    for table in open_tables(items, options, expected, engine):
        if not (table.rows or table.has_names or table.metadata):  # as labels in JSON Lines may be
            table.metadata = table.file.note()
        is_output = expected.exact_header and table.delimiter and LabelFile(table).is_output
        yield label_text.as_written(table, engine.warn) if is_output else table


def _given(*names: str | None) -> list[str]:
    return [name for name in names if name is not None]
