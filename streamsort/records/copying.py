"""The one pass over all the records' columns, from their tables to an output."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from typing import BinaryIO

import pyarrow as pa

from streamsort.engine import Engine
from streamsort.engine.memory import SMALL_BUDGET
from streamsort.graph.opening import warn_of_doubts
from streamsort.records.columns import column_order
from streamsort.tables.output_format import Format
from streamsort.tables.sinks import Sink
from streamsort.tables.table import Rows, Table
from streamsort.tables.unpacking import within_buffers

MANY_COLUMNS = 250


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
        # The batches of a wide table are large, and a small budget has no room for several.
        is_tight = engine.meter.plan.budget < SMALL_BUDGET and len(self.names) > MANY_COLUMNS
        for batch in self._read() if is_tight else engine.ahead(self._read()):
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

    def sink(self, file: BinaryIO, added: pa.Schema) -> AbstractContextManager[Sink]:
        return self.format.sink(file, self.schema(added), self._encoder)

    def _encoder(self, file: BinaryIO, schema: pa.Schema) -> AbstractContextManager[Sink]:
        return self.format.encoder(file, schema)

    @abstractmethod
    def _converted(self, table: Table, columns: list[int], rows: Rows) -> list[pa.Array]: ...
