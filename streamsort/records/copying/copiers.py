"""Choosing how records are copied to an output."""

from collections.abc import Sequence

from streamsort.base.errors import InputError
from streamsort.engine import Engine
from streamsort.options import ReadOptions
from streamsort.records.columns.computed import as_stored
from streamsort.records.copying.copier import SPACE, Copier, overwritten
from streamsort.records.copying.inferring import InferringCopier
from streamsort.records.copying.line_copying import LineCopier
from streamsort.records.copying.text_copying import TextCopier
from streamsort.records.copying.typed_copying import TypedCopier
from streamsort.records.opening import by_space
from streamsort.tables.json.records import objects_of
from streamsort.tables.opening.added_columns import stored_and_added, with_columns
from streamsort.tables.table import Table
from streamsort.tables.writing.output_format import Format


def copier(
    engine: Engine, tables: Sequence[Table], format: Format, inferring: ReadOptions | None = None
) -> Copier:
    """Refuses at once what the format could not hold. Given options, it is `inferring` types."""
    filled = copied_tables(tables)
    if len(by_space(tables)) > 1:
        filled = list(map(_with_space, filled))
    objects = list(filter(None, map(objects_of, filled)))
    if objects and format.kind == "jsonl":
        if inferring:
            raise InputError(
                "Lines of JSON are copied as they are, so --infer-types does not apply. Write "
                "Parquet or Arrow."
            )
        return LineCopier(engine, filled, format)
    for table in objects:
        table.check_all_keys()
    if format.is_delimited:
        return TextCopier(engine, filled, format)
    if inferring:
        return InferringCopier(engine, filled, format, inferring)
    return TypedCopier(engine, filled, format)


def copied_tables(tables: Sequence[Table]) -> list[Table]:
    """Without what was computed for the options. An empty part's columns are often arbitrary."""
    return [as_stored(table) for table in tables if table.rows] or [as_stored(tables[0])]


def _with_space(table: Table) -> Table:
    for name in (name for name in table.names if name.casefold() == SPACE):
        raise overwritten(table, name)
    stored, added = stored_and_added(table)
    return with_columns(stored, added | {SPACE: table.file.space})
