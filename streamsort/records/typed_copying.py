"""Records copied to Parquet or Arrow, in types that hold the values of all the inputs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

import pyarrow as pa

from streamsort.engine import Engine
from streamsort.records.columns import common_specimen
from streamsort.records.copying import Copier
from streamsort.tables.compact import compact_type
from streamsort.tables.output_format import Format
from streamsort.tables.sinks import Sink, arrow_sink, parquet_sink
from streamsort.tables.stored_types import Restorer
from streamsort.tables.table import Rows, Table

ROW_GROUP_BYTES = 16 << 20


class TypedCopier(Copier):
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
