"""The one pass over all the records' columns, from their tables to an output."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Numbers, take, to_arrow, to_numpy
from streamsort.base.errors import InputError
from streamsort.base.strings import text_array
from streamsort.engine import Engine
from streamsort.engine.resources.memory import SMALL_BUDGET
from streamsort.graph.columns.opening import warn_of_doubts
from streamsort.records.copying.columns import AllColumns
from streamsort.tables.columnar.unpacking import within_buffers
from streamsort.tables.table import Rows, Table
from streamsort.tables.writing.output_format import Format
from streamsort.tables.writing.sinks import Sink

MANY_COLUMNS = 250
SPACE = "space"  # the column that tells the rows of several id spaces apart
_HOLDER = "the copy of the records"


class Copier(ABC):
    """Batches come from `batches`, may be changed, filtered and `extended`, and go to a `sink`.

    A batch is in the copier's own form. So are the cells that one row gives to another.
    """

    def __init__(self, engine: Engine, tables: Sequence[Table], format: Format) -> None:
        self._engine, self._tables, self.format = engine, tables, format
        self._columns = columns_of(tables)
        self._columns.warn_of_names(engine.warn)
        self.names, self.has_header = self._columns.names, tables[0].has_names
        self._is_tight = engine.memory.budget < SMALL_BUDGET

    def check_free(self, names: Sequence[str]) -> None:
        for name in (name for name in names if name in self.names):
            raise overwritten(self._columns.holders(self.names.index(name))[0][0], name)

    def retype(self, column: int, kind: pa.DataType) -> None:  # noqa: B027
        """The values of this column of the records will be `replaced` by some of this type."""

    @property
    def _leased(self) -> int:
        """The memory that the reader and the writers share, for as long as any sink is open."""
        return sum(lease.size for lease in self._engine.memory.leases if lease.holder == _HOLDER)

    @contextmanager
    def sink(self, file: BinaryIO, added: pa.Schema) -> Iterator[Sink]:
        with self._lease(), self.format.sink(file, self.schema(added), self._encoder) as write:
            yield write

    def _lease(self) -> AbstractContextManager[object]:
        return nullcontext() if self._leased else self._engine.memory.lease(_HOLDER)

    def batches(self, total: int, columns: Sequence[int] = ()) -> Iterator[pa.RecordBatch]:
        """Of all the records' columns, or of at least some."""
        # The batches of a wide table are large, and a small budget has no room for several.
        prefetch = not self._is_tight or len(self.names) <= MANY_COLUMNS
        return self._engine.read_input(self.read(columns), "copy the records", len, total, prefetch)

    def read(self, columns: Sequence[int] = ()) -> Iterator[pa.RecordBatch]:
        """`batches`, within the pass of another copier."""
        columns = columns or range(len(self.names))
        names = [self.names[column] for column in columns]
        for table in (table for table in self._tables if table.rows):
            places = self._columns.places(table)
            own = [at for column in columns if (at := places[column]) is not None] or [0]
            warn_of_doubts(table, own, self._engine.warn)
            for rows in within_buffers(table, own, self._engine, self._leased).read(own):
                table.check_unchanged(midway=True)
                if count := len(rows.columns[0]):
                    arrays = dict(zip(own, rows.columns, strict=True))
                    converted = [
                        self._missing(column, count)
                        if (at := places[column]) is None
                        else self._converted(table, at, column, arrays[at], rows)
                        for column in columns
                    ]
                    yield pa.RecordBatch.from_arrays(converted, names)
            table.check_unchanged()

    def extended(
        self, batch: pa.RecordBatch, added: pa.Schema, arrays: Sequence[pa.Array]
    ) -> pa.RecordBatch:
        return pa.RecordBatch.from_arrays([*batch.columns, *arrays], self.names + added.names)

    def cells(self, batch: pa.RecordBatch, rows: Numbers, given: Mapping[int, Numbers]) -> pa.Array:
        """For each of the `rows`, its values in the columns where `given` is true.

        The batch has just those columns.
        """
        taken = (
            values.take(to_arrow(rows, is_given))
            for values, is_given in zip(batch.columns, given.values(), strict=True)
        )
        return pa.StructArray.from_arrays(list(taken), list(map(str, given)))

    def patched(self, batch: pa.RecordBatch, rows: Numbers, cells: pa.Array) -> pa.RecordBatch:
        """The batch, with each of the `cells` in one of its `rows`."""
        for name, values in zip(cells.type.names, cells.flatten(), strict=True):
            if len(given := np.flatnonzero(to_numpy(values.is_valid()))):
                sources = np.arange(len(batch), dtype=np.uint32)
                sources[rows[given]] = len(batch) + given
                both = pa.concat_arrays([batch[int(name)], values])
                batch = batch.set_column(int(name), self.names[int(name)], take(both, sources))
        return batch

    def replaced(self, batch: pa.RecordBatch, column: int, values: pa.Array) -> pa.RecordBatch:
        return batch.set_column(column, self.names[column], values)

    @abstractmethod
    def schema(self, added: pa.Schema) -> pa.Schema: ...

    @abstractmethod
    def _encoder(self, file: BinaryIO, schema: pa.Schema) -> AbstractContextManager[Sink]: ...

    def _converted(
        self, table: Table, at: int, column: int, values: pa.Array, rows: Rows
    ) -> pa.Array:
        """The values that a table has `at` some place, for a `column` of the output."""
        return values

    def _missing(self, column: int, count: int) -> pa.Array:
        return pa.repeat(text_array([""])[0], count)


def columns_of(tables: Sequence[Table]) -> AllColumns:
    return AllColumns(tables, last=SPACE if has_added_space(tables[0]) else None)


def has_added_space(table: Table) -> bool:
    return table.file.space is not None and SPACE in table.names[len(table.names) - table.added :]


def overwritten(table: Table, name: str) -> InputError:
    return table.error(
        f"it has a column {name!r}, which would be overwritten. Rename or remove it."
    )
