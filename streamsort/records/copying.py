"""The one pass over all the records' columns, from their tables to an output."""

import codecs
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

import pyarrow as pa

from streamsort.engine import Engine
from streamsort.graph.id_types import family
from streamsort.graph.opening import warn_of_doubts
from streamsort.records.columns import column_order, common_specimen, read_type
from streamsort.tables.compact import compact_type
from streamsort.tables.compression import compressing
from streamsort.tables.output_format import Format
from streamsort.tables.sinks import Sink, arrow_sink, json_sink, parquet_sink, text_sink
from streamsort.tables.stored_types import Restorer
from streamsort.tables.table import Rows, Table
from streamsort.tables.text.writer import as_fields, as_text, header_fields
from streamsort.tables.unpacking import within_buffers

ROW_GROUP_BYTES = 16 << 20


def copier(engine: Engine, tables: Sequence[Table], format: Format) -> "Copier":
    """Refuses at once what the format could not hold."""
    filled = [table for table in tables if table.rows] or tables[:1]
    typed = _JsonCopier if format.kind == "jsonl" else _TypedCopier
    return (_TextCopier if format.is_delimited else typed)(engine, filled, format)


class Copier(ABC):
    """Batches come from `batches`, may be filtered and given to `extended`, and go to a `sink`."""

    def __init__(self, engine: Engine, tables: Sequence[Table], format: Format) -> None:
        self._engine, self._tables, self.format = engine, tables, format
        self.names, self.has_header = list(tables[0].names), tables[0].has_names
        self._orders = [column_order(table, tables[0]) for table in tables]

    def check_free(self, names: Sequence[str]) -> None:
        for name in (name for name in names if name in self.names):
            raise self._tables[0].error(
                f"it has a column {name!r}, which would be overwritten. Rename or remove it."
            )

    def batches(self, total: int) -> Iterator[pa.RecordBatch]:
        engine = self._engine
        engine.borrow_memory()
        engine.begin_pass("copy the records", total)
        for batch in engine.ahead(self._read()):
            engine.meter.check_memory()
            engine.progress.advance(len(batch))
            yield batch

    def _read(self) -> Iterator[pa.RecordBatch]:
        for table, columns in zip(self._tables, self._orders, strict=True):
            if table.rows:
                warn_of_doubts(table, columns, self._engine.warn)
                readable = within_buffers(table, columns, self._engine, is_alone=True)
                for rows in readable.read(columns):
                    table.check_unchanged(midway=True)
                    if len(rows.columns[0]):
                        arrays = self._converted(table, columns, rows)
                        yield pa.RecordBatch.from_arrays(arrays, self.names)
                table.check_unchanged()

    def extended(
        self, batch: pa.RecordBatch, added: pa.Schema, arrays: Sequence[pa.Array]
    ) -> pa.RecordBatch:
        return pa.RecordBatch.from_arrays([*batch.columns, *arrays], self.names + added.names)

    @abstractmethod
    def schema(self, added: pa.Schema) -> pa.Schema: ...

    @abstractmethod
    @contextmanager
    def sink(self, file: BinaryIO, added: pa.Schema) -> Iterator[Sink]: ...

    @abstractmethod
    def _converted(self, table: Table, columns: list[int], rows: Rows) -> list[pa.Array]: ...


class _TypedCopier(Copier):
    def __init__(self, engine: Engine, tables: Sequence[Table], format: Format) -> None:
        super().__init__(engine, tables, format)
        self._is_arrow = format.kind == "arrow"
        self._specimen = common_specimen(tables, one_dictionary=self._is_arrow)
        self._kinds = list(map(compact_type, self._specimen.schema.types))
        try:
            self._try_writing()
        except pa.ArrowException as error:
            name = "JSON" if format.is_text else "Parquet"
            problem = f"{name} cannot hold all its columns ({error}). Write an .arrow file."
            raise tables[0].error(problem) from None

    def _try_writing(self) -> None:
        with self.sink(pa.BufferOutputStream(), pa.schema([])):
            pass

    def schema(self, added: pa.Schema) -> pa.Schema:
        return pa.schema([*self._specimen.schema, *added], self._specimen.schema.metadata)

    @contextmanager
    def sink(self, file: BinaryIO, added: pa.Schema) -> Iterator[Sink]:
        schema, count = self.schema(added), len(self.names)
        restorers = [
            Restorer(name, empty, self._is_arrow)
            for name, empty in zip(self.names, self._specimen.columns, strict=True)
        ]

        def write(batch: pa.RecordBatch) -> None:
            own = (restore(batch[at]) for at, restore in enumerate(restorers))
            inner(pa.RecordBatch.from_arrays([*own, *batch.columns[count:]], schema=schema))

        with (
            arrow_sink(file, schema)
            if self._is_arrow
            else parquet_sink(file, schema, ROW_GROUP_BYTES)
        ) as inner:
            yield write

    def _converted(self, table: Table, columns: list[int], rows: Rows) -> list[pa.Array]:
        arrays = []
        for name, array, kind in zip(self.names, rows.columns, self._kinds, strict=True):
            try:
                arrays.append(array if array.type == kind else array.cast(kind))
            except pa.ArrowException as error:
                problem = (
                    f"column {name!r} does not fit the type {kind}, which the other inputs need "
                    f"({error}). Cast them to one type."
                )
                raise table.error(problem, f"{rows.place(0)} or soon after") from None
        return arrays


class _JsonCopier(_TypedCopier):
    def _try_writing(self) -> None:
        with json_sink(pa.BufferOutputStream()) as write:
            write(pa.record_batch([pa.nulls(1, kind) for kind in self._kinds], self.names))

    @contextmanager
    def sink(self, file: BinaryIO, added: pa.Schema) -> Iterator[Sink]:
        with compressing(file, self.format.compression) as content, json_sink(content) as write:
            yield write


class _TextCopier(Copier):
    def __init__(self, engine: Engine, tables: Sequence[Table], format: Format) -> None:
        super().__init__(engine, [table.for_text(format.kind) for table in tables], format)
        for table in self._tables:
            if table.is_text and format.for_spreadsheets:
                engine.warn(
                    f"{table.file.name}: its fields are copied as they are. --spreadsheet-safe "
                    "guards only the columns that are added to a text file."
                )
            if table.rows and not table.is_text:
                _check_flat(table)

    def extended(
        self, batch: pa.RecordBatch, added: pa.Schema, arrays: Sequence[pa.Array]
    ) -> pa.RecordBatch:
        fields = [
            as_fields(array, self.format.for_spreadsheets and not name.endswith("size"))
            for name, array in zip(added.names, arrays, strict=True)
        ]
        return super().extended(batch, added, fields)

    def schema(self, added: pa.Schema) -> pa.Schema:
        return pa.schema([*(pa.field(name, pa.string()) for name in self.names), *added])

    @contextmanager
    def sink(self, file: BinaryIO, added: pa.Schema) -> Iterator[Sink]:
        copied, is_guarded = self._tables[0].copied_names, self.format.for_spreadsheets
        names = [*copied, *header_fields([*self.names, *added.names][len(copied) :], is_guarded)]
        header = (self.format.kind.join(names) + "\n").encode() * self.has_header
        with (
            compressing(file, self.format.compression) as content,
            text_sink(content, codecs.BOM_UTF8 * is_guarded + header, self.format.kind) as write,
        ):
            yield write

    def _converted(self, table: Table, columns: list[int], rows: Rows) -> list[pa.Array]:
        def fields(column: int, array: pa.Array) -> pa.Array:
            if column < len(table.copied_names):
                return array
            is_copied = table.is_text and column < len(table.names) - table.added
            kind = read_type(table, column)
            is_text = family(getattr(kind, "storage_type", kind)) in ("text", "binary")
            return as_fields(array, self.format.for_spreadsheets and is_text and not is_copied)

        try:
            return list(map(fields, columns, rows.columns))
        except pa.ArrowException as error:
            problem = f"a value cannot be written as text ({error}). Write Parquet or Arrow."
            raise table.error(problem, f"{rows.place(0)} or soon after") from None


def _check_flat(table: Table) -> None:
    for name, kind in zip(table.names, table.types, strict=True):
        try:
            is_flat = not kind.num_fields and as_text(pa.nulls(0, kind)) is not None
        except pa.ArrowException:
            is_flat = False
        if not is_flat:
            raise table.error(
                f"column {name!r} holds {kind}, which CSV and TSV cannot. Write Parquet or Arrow."
            )
