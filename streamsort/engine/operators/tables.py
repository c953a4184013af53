"""A stream in memory, as one batch."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import from_offsets, is_bytes, offsets_and_data, to_numpy, with_validity
from streamsort.engine.operators.columns import Batch, Column, joined_batches
from streamsort.engine.streams.stream import Stream

if TYPE_CHECKING:
    from streamsort.engine.engine import Engine

MOST_TABLE_BYTES = 2**31 - 1  # what one Arrow array of strings can hold
TABLE_COPIES = 3  # its batches, the same as one batch, and its index
INDEX_BYTES = 5  # for each record, with any flags of nulls


def bytes_to_hold(table: Stream, key: str | None = None) -> int:
    """Numbers and text are read straight into their place. Other types are held twice at first."""
    types = table.schema.types if table.schema else []
    if not all(map(_has_plain_buffers, types)):
        return TABLE_COPIES * table.size
    kinds = dict(zip(table.schema.names, types, strict=True)) if table.schema else {}
    is_key_copied = kinds.get(key, pa.uint64()) != pa.uint64()
    return table.size + table.records * (INDEX_BYTES + (8 if is_key_copied else 0))


def fits_in_memory(engine: "Engine", table: Stream, key: str | None = None) -> bool:
    room = engine.memory.free_to_join()
    return bytes_to_hold(table, key) <= room and table.size <= MOST_TABLE_BYTES


@contextmanager
def held_in_memory(
    engine: "Engine", table: Stream, batches: Iterable[Batch], key: str | None = None
) -> Iterator[Batch]:
    """The `batches` of a table that `fits_in_memory`, as one. `key` is what it is looked up by."""
    size = bytes_to_hold(table, key)
    with engine.memory.lease("a table", size, size):
        if table.schema and all(map(_has_plain_buffers, table.schema.types)):
            yield _filled(table, batches)
        else:
            yield joined_batches(list(batches))


def _has_plain_buffers(kind: pa.DataType) -> bool:
    return is_bytes(kind) or pa.types.is_integer(kind) or pa.types.is_floating(kind)


def _filled(table: Stream, batches: Iterable[Batch]) -> Batch:
    columns: dict[str, _Filling] = {}
    for batch in batches:
        columns = columns or {name: _Filling(table, first) for name, first in batch.items()}
        for name, column in columns.items():
            column.add(batch[name])
    return {name: column.finish() for name, column in columns.items()}


class _Filling:
    """One column. Its arrays take no memory until they are written."""

    def __init__(self, table: Stream, first: Column) -> None:
        self._text_type = first.type if isinstance(first, pa.Array) else None
        if self._text_type:
            self._offsets = np.zeros(table.records + 1, np.int32)
            self._values = np.empty(table.size, np.uint8)
        else:
            self._values = np.empty(table.records, first.dtype)
        self._is_null = np.zeros(table.records, bool)
        self._count = 0

    def add(self, piece: Column) -> None:
        rows = slice(self._count, self._count + len(piece))
        self._count = rows.stop
        if self._text_type:
            (offsets, data), used = offsets_and_data(piece), self._offsets[rows.start]
            self._offsets[1:][rows] = offsets[1:] - offsets[0] + used
            self._values[used : self._offsets[rows.stop]] = data[offsets[0] : offsets[-1]]
            if piece.null_count:
                self._is_null[rows] = to_numpy(piece.is_null())
        else:
            self._values[rows] = np.asarray(piece)
            if hasattr(piece, "mask"):
                self._is_null[rows] = piece.mask

    def finish(self) -> Column:
        has_nulls = self._is_null.any()
        if not self._text_type:
            return np.ma.array(self._values, mask=self._is_null) if has_nulls else self._values
        texts = from_offsets(self._offsets, self._values[: self._offsets[-1]]).view(self._text_type)
        return with_validity(texts, ~self._is_null) if has_nulls else texts
