"""Opening tables of records."""

from collections.abc import Sequence
from typing import Any

from streamsort.engine import Engine
from streamsort.graph.column_names import recognise
from streamsort.graph.provenance import has_output_columns, provenance_of
from streamsort.options import ReadOptions
from streamsort.tables.parts import open_tables
from streamsort.tables.table import Expected, Likeness, Table


def open_records(
    engine: Engine, items: Sequence[Any], options: ReadOptions, columns: Sequence[str | None]
) -> list[Table]:
    """`columns` are those that the user may have named."""
    given = [name.strip().casefold() for name in columns if name is not None]
    names = {name for name in given if not name.isdigit()}

    def likeness(row: Sequence[str]) -> Likeness:
        is_named = any(value.strip().casefold() in names for value in row)
        return Likeness.KNOWN if is_named else recognise(row)

    expected = Expected(
        recognise=likeness,
        may_be_one_column=True,
        prefers_header=bool(names) or not given,
        keeps_nesting=True,
    )
    tables = _without_stray_labels(engine, list(open_tables(items, options, expected, engine)))
    return [table for table in tables if table.has_names or table.rows] or tables[:1]


def _without_stray_labels(engine: Engine, tables: list[Table]) -> list[Table]:
    """Labels that were written beside the records are none of them."""
    mixed = {table.file.found_by for table in tables if not has_output_columns(table.names)}
    kept = []
    for table in tables:
        is_stray = table.file.found_by in mixed - {None} and has_output_columns(table.names)
        if is_stray and (table.is_text or provenance_of(table)):
            engine.warn(f"{table.file.name}: skipped, as it holds labels and not records.")
        else:
            kept.append(table)
    return kept
