"""The one pass over all the records' columns, from their tables to an output."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import BinaryIO

import pyarrow as pa

from streamsort.engine import Engine
from streamsort.engine.resources.memory import SMALL_BUDGET
from streamsort.graph.columns.opening import warn_of_doubts
from streamsort.records.copying.columns import column_order
from streamsort.tables.columnar.unpacking import within_buffers
from streamsort.tables.table import Rows, Table
from streamsort.tables.writing.output_format import Format
from streamsort.tables.writing.sinks import Sink

MANY_COLUMNS = 250
_HOLDER = "the copy of the records"


class Copier(ABC):
    """Batches come from `batches`, may be filtered and given to `extended`, and go to a `sink`."""

    def __init__(self, engine: Engine, tables: Sequence[Table], format: Format) -> None:
        self._engine, self._tables, self.format = engine, tables, format
        self.names, self.has_header = list(tables[0].names), tables[0].has_names
        self._is_tight = engine.memory.budget < SMALL_BUDGET
        self._orders = [column_order(table, tables[0]) for table in tables]

    def check_free(self, names: Sequence[str]) -> None:
        for name in (name for name in names if name in self.names):
            raise self._tables[0].error(
                f"it has a column {name!r}, which would be overwritten. Rename or remove it."
            )

    @property
    def _leased(self) -> int:
        """The memory that the reader and the writers share, for as long as any sink is open."""
        return sum(lease.size for lease in self._engine.memory.leases if lease.holder == _HOLDER)

    @contextmanager
    def sink(self, file: BinaryIO, added: pa.Schema) -> Iterator[Sink]:
        with (
            nullcontext() if self._leased else self._engine.memory.lease(_HOLDER),
            self.format.sink(file, self.schema(added), self._encoder) as write,
        ):
            yield write

    def batches(self, total: int) -> Iterator[pa.RecordBatch]:
        # The batches of a wide table are large, and a small budget has no room for several.
        prefetch = not self._is_tight or len(self.names) <= MANY_COLUMNS
        return self._engine.read_input(self.read(), "copy the records", len, total, prefetch)

    def read(self) -> Iterator[pa.RecordBatch]:
        """`batches`, within the pass of another copier."""
        for table, columns in zip(self._tables, self._orders, strict=True):
            if table.rows:
                warn_of_doubts(table, columns, self._engine.warn)
                readable = within_buffers(table, columns, self._engine, self._leased)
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
    def _encoder(self, file: BinaryIO, schema: pa.Schema) -> AbstractContextManager[Sink]: ...

    @abstractmethod
    def _converted(self, table: Table, columns: list[int], rows: Rows) -> list[pa.Array]: ...
