"""What is said of any table."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import pyarrow as pa

from streamsort.base.arrays import only, to_numpy
from streamsort.base.errors import InputError
from streamsort.options import ReadOptions
from streamsort.tables.columnar.typed import TypedTable
from streamsort.tables.compression import compression_of
from streamsort.tables.json.writer import json_values
from streamsort.tables.table import Fact, Rows, Table
from streamsort.tables.text.decoding import encoding_of
from streamsort.tables.text.writer import as_text

OPENED_PARTS, SHOWN_ROWS, SHOWN_COLUMNS, SHOWN_WIDTH = 8, 3, 60, 40


def of_file(table: Table, files: int, reading: ReadOptions) -> Iterator[Fact]:
    """It is the first of so many `files`."""
    yield Fact("input", table.file.name + (f", of {files:,} files" if files > 1 else ""))
    compression = compression_of(table.file)
    kind = f"{table.kind}, compressed with {compression}" if compression else table.kind
    yield Fact("format", kind, "--format")
    if not isinstance(getattr(table, "source", table), TypedTable):
        yield Fact("encoding", encoding_of(table.file, reading.encoding), "--encoding")
    yield from table.facts()
    yield Fact(
        "columns", ", ".join(n for at, n in enumerate(table.names) if at not in table.absent)
    )
    yield Fact("rows", f"{'' if table.rows_exact else 'about '}{table.rows:,} in this file")


def of_columns(table: Table) -> Iterator[Fact]:
    for at in (at for at in range(min(len(table.names), SHOWN_COLUMNS)) if at not in table.absent):
        with suppress(InputError):  # a column that nothing uses may be unreadable
            yield Fact("column", f"{table.names[at]}: {first_values(table, at)}")


def first_values(table: Table, column: int) -> str:
    values = first_rows(table, [column]).columns[0]
    text = (
        only(json_values(values), to_numpy(values.is_valid()))
        if values.type.num_fields
        else as_text(values)
    )
    return shown(text.to_pylist())


def first_rows(table: Table, columns: Sequence[int]) -> Rows:
    none = Rows([pa.nulls(0)] * len(columns), str)
    return next((r for r in table.read(columns) if len(r.columns[0])), none).slice(0, SHOWN_ROWS)


def shown(values: Sequence[object]) -> str:
    texts = ("(missing)" if value is None else repr(value) for value in values)
    return ", ".join(t if len(t) <= SHOWN_WIDTH else t[:SHOWN_WIDTH] + "…" for t in texts)
