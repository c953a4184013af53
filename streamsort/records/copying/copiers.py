"""Choosing how records are copied to an output."""

from collections.abc import Sequence

from streamsort.engine import Engine
from streamsort.records.copying.copier import Copier
from streamsort.records.copying.line_copying import LineCopier
from streamsort.records.copying.text_copying import TextCopier
from streamsort.records.copying.typed_copying import TypedCopier
from streamsort.tables.json.records import objects_of
from streamsort.tables.table import Table
from streamsort.tables.writing.output_format import Format


def copier(engine: Engine, tables: Sequence[Table], format: Format) -> Copier:
    """Refuses at once what the format could not hold."""
    filled = [table for table in tables if table.rows] or tables[:1]
    objects = list(filter(None, map(objects_of, filled)))
    if objects and format.kind == "jsonl":
        return LineCopier(engine, filled, format)
    for table in objects:
        table.check_all_keys()
    return (TextCopier if format.is_delimited else TypedCopier)(engine, filled, format)
