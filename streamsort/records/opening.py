"""Opening tables of records."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from streamsort.engine import Engine
from streamsort.graph.columns.column_names import VERTEX_NAMES, plain, recognise
from streamsort.graph.labels.label_file import LabelFile, stray_outputs
from streamsort.options import ReadOptions
from streamsort.storage.sources import Kind, Source
from streamsort.tables.json.records import with_one_shape
from streamsort.tables.opening.parts import open_tables
from streamsort.tables.python.dict_records import open_dicts
from streamsort.tables.table import Expected, Likeness, Table


def open_records(
    engine: Engine,
    sources: Sequence[Source],
    options: ReadOptions,
    columns: Sequence[str | None],
    may_be_one_column: bool = True,
) -> list[Table]:
    """`columns` are those that the user may have named."""
    given = [name.strip().casefold() for name in columns if name is not None]
    names = {name for name in given if not name.isdigit()}

    def likeness(row: Sequence[str]) -> Likeness:
        is_named = any(value.strip().casefold() in names for value in row)
        return Likeness.KNOWN if is_named else recognise(row)

    expected = Expected(
        recognise=likeness,
        may_be_one_column=may_be_one_column,
        prefers_header=bool(names) or not given,
        keeps_nesting=True,
    )
    tables = _without_stray_labels(engine, list(_opened(engine, sources, options, expected)))
    wanted = {*names, *VERTEX_NAMES, "sourcedataset"}
    tables = with_one_shape(tables, lambda key: bool({key.strip().casefold(), plain(key)} & wanted))
    return [table for table in tables if table.has_names or table.rows] or tables[:1]


def _opened(
    engine: Engine, sources: Sequence[Source], options: ReadOptions, expected: Expected
) -> Iterator[Table]:
    opened = (_open_if_dicts(engine, source) for source in sources)
    for are_open, run in groupby(opened, lambda item: isinstance(item, Table)):
        alike = list(run)
        yield from alike if are_open else open_tables(alike, options, expected, engine)


def _open_if_dicts(engine: Engine, source: Source) -> Any:
    """A table, or else a source that gives the same as this one did."""
    if source.kind is not Kind.HELD:
        return source
    opened = open_dicts(source.value, engine)
    return opened if isinstance(opened, Table) else Source.of(opened)


def _without_stray_labels(engine: Engine, tables: list[Table]) -> list[Table]:
    """Labels that were written beside the records are none of them."""
    strays = [table for table in stray_outputs(tables) if table.is_text or LabelFile(table).made]
    for table in strays:
        engine.warn(f"{table.file.name}: skipped, as it holds labels and not records.")
    skipped = set(strays)
    return [table for table in tables if table not in skipped]
