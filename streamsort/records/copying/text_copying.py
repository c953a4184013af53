"""Records copied to CSV or TSV."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

import pyarrow as pa

from streamsort.base.arrays import is_list
from streamsort.engine import Engine
from streamsort.graph.ids.types import family
from streamsort.records.copying.columns import has_text, read_type
from streamsort.records.copying.copier import Copier
from streamsort.records.copying.losses import warn_of_losses
from streamsort.tables.json.writer import json_values
from streamsort.tables.table import Rows, Table
from streamsort.tables.text.writer import as_fields, header_fields, header_line, lines
from streamsort.tables.writing.output_format import Format
from streamsort.tables.writing.sinks import Sink


class TextCopier(Copier):
    def __init__(
        self, engine: Engine, tables: Sequence[Table], format: Format, ending: str = "\n"
    ) -> None:
        self._ending = ending
        super().__init__(engine, [table.for_text(format.kind) for table in tables], format)
        for table in self._tables:
            if table.is_text and format.for_spreadsheets:
                engine.warn(
                    f"{table.file.name}: its fields are copied as they are. --spreadsheet-safe "
                    "guards only the columns that are added to a text file."
                )
            if table.rows and not table.is_text:
                _check_flat(table)
        warn_of_losses(tables, format, engine.warn)

    def extended(
        self, batch: pa.RecordBatch, added: pa.Schema, arrays: Sequence[pa.Array]
    ) -> pa.RecordBatch:
        fields = [
            as_fields(array, self.format.for_spreadsheets and not name.endswith("size"))
            for name, array in zip(added.names, arrays, strict=True)
        ]
        return super().extended(batch, added, fields)

    def replaced(self, batch: pa.RecordBatch, column: int, values: pa.Array) -> pa.RecordBatch:
        """A list is written as JSON, which a spreadsheet takes for text."""
        text = json_values(values) if is_list(values.type) else values
        return super().replaced(batch, column, as_fields(text))

    def schema(self, added: pa.Schema) -> pa.Schema:
        return pa.schema([*(pa.field(name, pa.string()) for name in self.names), *added])

    @contextmanager
    def _encoder(self, file: BinaryIO, schema: pa.Schema) -> Iterator[Sink]:
        is_guarded = self.format.for_spreadsheets
        names = header_fields(schema.names, is_guarded)
        for column in range(len(self.names)):
            table, at = self._columns.holders(column)[0]
            if at < len(table.copied_names):
                names[column] = table.copied_names[at]
        file.write(
            header_line(
                names if self.has_header else [], self.format.kind, is_guarded, self._ending
            )
        )

        def write(batch: pa.RecordBatch) -> None:
            file.write(lines(batch.columns, self.format.kind, self._ending))

        yield write

    def _converted(
        self, table: Table, at: int, column: int, values: pa.Array, rows: Rows
    ) -> pa.Array:
        if at < len(table.copied_names):
            return values
        is_copied = table.is_text and at < len(table.names) - table.added
        kind = read_type(table, at)
        is_text = family(getattr(kind, "storage_type", kind)) in ("text", "binary")
        try:
            return as_fields(values, self.format.for_spreadsheets and is_text and not is_copied)
        except pa.ArrowException as error:
            problem = f"a value cannot be written as text ({error}). Write Parquet or Arrow."
            raise table.error(problem, f"{rows.place(0)} or soon after") from None


def _check_flat(table: Table) -> None:
    for name, kind in zip(table.names, table.types, strict=True):
        if not has_text(kind):
            raise table.error(
                f"column {name!r} holds {kind}, which CSV and TSV cannot. Write "
                f"{'Arrow' if pa.types.is_interval(kind) else 'Parquet or Arrow'}."
            )
