"""Tables that a program holds, such as DataFrames. Each is copied to the work folder."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any

import pyarrow as pa

from streamsort.engine import Engine
from streamsort.errors import InputError
from streamsort.storage.files import File, work_copy
from streamsort.tables.compact import SPECIMEN_KEY, compact_field, pieces, specimen

COPIED_BYTES, COPIED_ROWS = 8 << 20, 1 << 16


def copy_table(table: Any, engine: Engine) -> File:
    name = f"the {type(table).__name__}"

    @contextmanager
    def reading() -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, TypeError) as error:
            raise InputError(f"{name}: cannot be read as a table ({error}).") from error

    def batches() -> Iterator[pa.RecordBatch]:
        with reading():
            for batch in chain([first], reader):
                for arrays in pieces(batch.columns, COPIED_BYTES, COPIED_ROWS):
                    yield pa.RecordBatch.from_arrays(arrays, schema=schema)

    with reading():
        reader = pa.RecordBatchReader.from_stream(_without_wide_integers(table))
        first = next(iter(reader), None) or specimen(reader.schema, lambda at: None)
    schema = pa.schema(map(compact_field, reader.schema), reader.schema.metadata)
    if schema.types != reader.schema.types:
        schema = schema.with_metadata({**(schema.metadata or {}), SPECIMEN_KEY: _stored(first)})
    return copy_batches(name, schema, batches(), engine)


def _stored(batch: pa.RecordBatch) -> bytes:
    with pa.ipc.new_stream(sink := pa.BufferOutputStream(), batch.schema) as writer:
        writer.write(specimen(batch.schema, batch.column))
    return sink.getvalue().to_pybytes()


def _without_wide_integers(table: Any) -> Any:
    """Arrow has no type for Polars' 128-bit integers, so they go as text."""
    polars = sys.modules.get("polars")
    if polars is None or not isinstance(table, polars.DataFrame):
        return table
    wide = [name for name, kind in table.schema.items() if str(kind) in ("Int128", "UInt128")]
    return table.cast(dict.fromkeys(wide, polars.String)) if wide else table


def copy_batches(
    name: str, schema: pa.Schema, batches: Iterable[pa.RecordBatch], engine: Engine
) -> File:
    def messages() -> Iterator[bytes]:
        written = _Collected()
        with pa.ipc.new_stream(pa.PythonFile(written, "w"), schema) as writer:
            for batch in batches:
                writer.write(batch)
                yield from written.take()
        yield from written.take()

    return work_copy(name, messages(), engine)


class _Collected:
    closed = False

    def __init__(self) -> None:
        self._chunks: list[bytes] = []

    def write(self, chunk: bytes) -> None:
        self._chunks.append(chunk)

    def take(self) -> list[bytes]:
        chunks, self._chunks = self._chunks, []
        return chunks
