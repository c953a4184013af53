"""Opening tables of edges and of vertices, and choosing their columns."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from streamsort.engine import Engine
from streamsort.graph import label_text
from streamsort.graph.column_names import is_header
from streamsort.graph.provenance import has_output_columns, names_output_columns
from streamsort.graph.selection import Selection, select_edges, select_vertices
from streamsort.options import InputOptions, ReadOptions
from streamsort.tables.detection import open_tables
from streamsort.tables.table import Expected, Table
from streamsort.tables.unpacking import within_buffers


def open_graph(
    engine: Engine, edges: Sequence[Any], vertices: Sequence[Any], options: InputOptions
) -> list[Selection]:
    expected = Expected(
        _given(options.source, options.target) or _given(options.weight),
        is_header,
        None if names_output_columns(options) else label_text.HEADER,
        may_be_graph=True,
    )
    tables = _opened(engine, edges, options, expected)
    selections = [select_edges(table, options, engine.warn) for table in tables]
    lists = open_lists(engine, vertices, options, [options.vertex_column], may_be_one_column=True)
    selections += [select_vertices(table, options.vertex_column) for table in lists]
    return [readable(engine, chosen) for chosen in selections]


def open_lists(
    engine: Engine,
    items: Sequence[Any],
    options: ReadOptions,
    columns: Sequence[str | None],
    may_be_one_column: bool = False,
) -> Iterator[Table]:
    """Tables of vertices or labels. What the user said of the edges' layout does not apply."""
    own = ReadOptions(encoding=options.encoding, comments=options.comments)
    expected = Expected(_given(*columns), is_header, label_text.HEADER, False, may_be_one_column)
    return _opened(engine, items, own, expected)


def readable(engine: Engine, chosen: Selection) -> Selection:
    table = within_buffers(chosen.table, chosen.columns, engine)
    return chosen if table is chosen.table else replace(chosen, table=table)


def _opened(
    engine: Engine, items: Sequence[Any], options: ReadOptions, expected: Expected
) -> Iterator[Table]:
    for table in open_tables(items, options, expected, engine):
        is_output = expected.exact_header and table.is_text and has_output_columns(table.names)
        yield label_text.as_written(table, engine.warn) if is_output else table


def _given(*names: str | None) -> list[str]:
    return [name for name in names if name is not None]
