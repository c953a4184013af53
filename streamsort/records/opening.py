"""Opening tables of records."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from streamsort.engine import Engine
from streamsort.graph.columns.column_names import VERTEX_NAMES, plain, recognise
from streamsort.graph.labels.label_file import LabelFile, stray_outputs
from streamsort.options import ReadOptions, RecordOptions
from streamsort.records.columns.defined import needed_definitions
from streamsort.records.columns.missing import Missing
from streamsort.records.columns.named import with_named
from streamsort.records.ids import DATASET_COLUMNS
from streamsort.storage.sources import Source
from streamsort.tables.json.records import with_one_shape
from streamsort.tables.opening.parts import open_tables
from streamsort.tables.python.dict_records import open_dicts
from streamsort.tables.table import Expected, Likeness, Table
from streamsort.tables.text.documents import Documents
from streamsort.tables.text.lines import LONGEST_LINE

DOCUMENT_COPIES, LONGEST_DOCUMENT = 8, 512 << 20


@dataclass
class Purpose:
    """What a command needs of its records, beside the columns that the user named."""

    documents: str | None = None  # a column of long texts
    needs_types: bool = True  # of all the columns
    start_only: bool = False
    may_be_one_column: bool = True
    empty: list[Table] = field(default_factory=list)  # gets the parts that have not even a header


def open_records(
    engine: Engine,
    sources: Sequence[Source],
    options: RecordOptions,
    columns: Sequence[str | None],
    recorded: Mapping[str, str] | None = None,
    missing: Missing | None = None,
    purpose: Purpose | None = None,
) -> list[Table]:
    """`columns` are those that the user may have named. A table has each that any input has.

    Some labels may have `recorded` definitions, of which those that are needed are used.
    """
    purpose = purpose or Purpose()
    named = [name for name in (*columns, purpose.documents) if name is not None]
    definitions = needed_definitions(
        engine,
        options,
        [*named, *DATASET_COLUMNS],
        recorded or {},
        missing or Missing(options.null),
    )
    named += [name for definition in definitions for name in definition.names]
    names = {name.strip().casefold() for name in named if not name.strip().isdigit()}

    def likeness(row: Sequence[str]) -> Likeness:
        is_named = any(value.strip().casefold() in names for value in row)
        return Likeness.KNOWN if is_named else recognise(row)

    expected = Expected(
        recognise=likeness,
        may_be_one_column=purpose.may_be_one_column,
        start_only=purpose.start_only,
        documents=_documents(engine, purpose, named),
        prefers_header=bool(names) or not named,
        keeps_nesting=True,
    )
    tables = _without_stray_labels(engine, list(_opened(engine, sources, options, expected)))
    tables = _in_shape(tables, names)
    filled = {table.file.named_input for table in tables if table.has_names or table.rows}
    empty = [table for table in tables if table.file.named_input not in filled]
    purpose.empty += [table for table in tables if not (table.has_names or table.rows)]
    tables = with_named([t for t in tables if t.has_names or t.rows] or tables[:1], named)
    for definition in definitions:
        tables = definition.allowing_for(empty[0], tables, engine.warn) if empty else tables
        tables = definition.added_to(tables)
    return tables


def _documents(engine: Engine, purpose: Purpose, named: Sequence[str]) -> Documents | None:
    if purpose.documents is None:
        return None
    fitting = engine.memory.share // (DOCUMENT_COPIES * max(2, engine.pool.workers))
    longest = min(max(LONGEST_LINE, fitting), LONGEST_DOCUMENT)
    return Documents(purpose.documents, longest, purpose.needs_types or len({*named}) > 1)


def _opened(
    engine: Engine, sources: Sequence[Source], options: ReadOptions, expected: Expected
) -> Iterator[Table]:
    opened: Iterator[Any] = (open_dicts(source, engine) for source in sources)
    for are_open, run in groupby(opened, lambda item: isinstance(item, Table)):
        alike = list(run)
        yield from alike if are_open else open_tables(alike, options, expected, engine)


def _in_shape(tables: Sequence[Table], names: set[str]) -> list[Table]:
    """The JSON of one id space has one shape, whichever other spaces it is read with."""
    wanted = {*names, *(name.partition(".")[0] for name in names), *VERTEX_NAMES, "sourcedataset"}

    def is_wanted(key: str) -> bool:
        return bool({key.strip().casefold(), plain(key)} & wanted)

    shaped: dict[Table, Table] = {}
    for own in by_space(tables).values():
        shaped |= zip(own, with_one_shape(own, is_wanted), strict=True)
    return [shaped[table] for table in tables]


def by_space(tables: Sequence[Table]) -> dict[str | None, list[Table]]:
    """By the id spaces that the user gave them."""
    found: dict[str | None, list[Table]] = {}
    for table in tables:
        found.setdefault(table.file.space, []).append(table)
    return found


def _without_stray_labels(engine: Engine, tables: list[Table]) -> list[Table]:
    """Labels that were written beside the records are none of them."""
    strays = [table for table in stray_outputs(tables) if table.is_text or LabelFile(table).made]
    for table in strays:
        engine.warn(f"{table.file.name}: skipped, as it holds labels and not records.")
    skipped = set(strays)
    return [table for table in tables if table not in skipped]
