"""Records copied to Parquet or Arrow, in types that hold the values of all the inputs."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from tempfile import TemporaryFile
from typing import BinaryIO

import pyarrow as pa

from streamsort.base.sizing import Sizes
from streamsort.engine import Engine
from streamsort.records.copying.columns import held, warn_if_made_text, without_pandas_types
from streamsort.records.copying.copier import Copier
from streamsort.records.copying.losses import warn_of_losses
from streamsort.records.copying.row_groups import paced
from streamsort.tables.columnar.compact import compact_type
from streamsort.tables.columnar.stored_types import Restorer
from streamsort.tables.json.writer import json_lines
from streamsort.tables.table import Rows, Table
from streamsort.tables.writing.output_format import Format
from streamsort.tables.writing.sinks import Sink, merging, parquet_sink


class TypedCopier(Copier):
    _IF_TEXT = "--infer-types may give it a type."

    def __init__(self, engine: Engine, tables: Sequence[Table], format: Format) -> None:
        super().__init__(engine, tables, format)
        self._is_arrow = format.kind == "arrow"
        self.names = self._columns.distinct_names(engine.warn)
        common = self._columns.specimen(self._is_arrow)
        fields = (
            field.with_name(new) for field, new in zip(common.schema, self.names, strict=True)
        )
        schema = pa.schema(fields, common.schema.metadata)
        self._specimen = pa.RecordBatch.from_arrays(common.columns, schema=schema)
        self._kinds = list(map(compact_type, schema.types))
        for at in {str(field.type): at for at, field in enumerate(schema)}.values():
            if not self._is_arrow and not _can_hold(format, column := schema.field(at)):
                raise self._columns.holders(at)[0][0].error(
                    f"column {column.name!r} holds {column.type}, which "
                    f"{'JSON' if format.is_text else 'Parquet'} cannot. Write an .arrow file."
                )
        self._warn_of_text(range(len(self.names)))
        warn_of_losses(tables, format, engine.warn)

    def retype(self, column: int, kind: pa.DataType) -> None:
        name = self.names[column]
        specimen = self._specimen.set_column(column, name, pa.nulls(0, kind))
        schema = without_pandas_types(specimen.schema, [name])
        self._specimen = specimen.replace_schema_metadata(schema.metadata)

    def _warn_of_text(self, columns: Iterable[int]) -> None:
        for column in columns if len(self._tables) > 1 else ():
            warn_if_made_text(self._columns.holders(column), self._engine.warn, self._IF_TEXT)

    def schema(self, added: pa.Schema) -> pa.Schema:
        return pa.schema([*self._specimen.schema, *added], self._specimen.schema.metadata)

    @contextmanager
    def _encoder(self, file: BinaryIO, schema: pa.Schema) -> Iterator[Sink]:
        count = len(self.names)
        restorers = [
            Restorer(name, empty, self._is_arrow)
            for name, empty in zip(self.names, self._specimen.columns, strict=True)
        ]

        def write(batch: pa.RecordBatch) -> None:
            own = (restore(batch[at]) for at, restore in enumerate(restorers))
            inner(pa.RecordBatch.from_arrays([*own, *batch.columns[count:]], schema=schema))

        if self.format.kind != "parquet":
            with self.format.encoder(file, schema) as inner:
                yield write if self._is_arrow else inner
        else:
            size = self._group_bytes()
            # Two outputs can hold such large groups only by turns.
            is_large = size > self._leased // 4
            pacing = partial(paced, self._engine, is_tight=self._is_tight, is_large=is_large)
            codec = self.format.codec
            with (
                TemporaryFile(dir=self._engine.folder.path) if is_large else nullcontext() as spool,
                parquet_sink(file, schema, size, spool=spool, codec=codec, pacing=pacing) as inner,
                merging(write, len(schema)) as merged,
            ):
                yield merged

    def _group_bytes(self) -> int:
        """The rows that one Parquet output gathers."""
        sizes = Sizes.current()
        # The footer stays in memory and has an entry for each chunk, so wide tables need few.
        for_wide = min(sizes.batch_bytes // 16 * len(self.names), self._leased // 2)
        return max(for_wide, min(4 * sizes.table_batch_bytes, self._leased // 12))

    def _converted(
        self, table: Table, at: int, column: int, values: pa.Array, rows: Rows
    ) -> pa.Array:
        return held(table, at, values, self._kinds[column], rows)

    def _missing(self, column: int, count: int) -> pa.Array:
        return pa.nulls(count, self._kinds[column])


def _can_hold(format: Format, column: pa.Field) -> bool:
    """Whether JSON Lines or Parquet can be written with such a column."""
    try:
        if format.is_text:
            json_lines(pa.record_batch([pa.nulls(1, compact_type(column.type))], ["value"]))
        else:
            format.write(pa.BufferOutputStream(), pa.schema([column]), [])
    except (pa.ArrowException, OSError):
        return False
    return True
