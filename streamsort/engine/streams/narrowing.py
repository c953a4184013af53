"""Integers of 64 bits are stored without the leading bytes that a whole batch has in common.

Ranks, row numbers and counts then take half of the disk or less, and are quicker to write.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from streamsort._kernels import narrowing as kernels
from streamsort.base.arrays import Numbers, to_numpy
from streamsort.base.sizing import Sizes

_WIDE_TYPES = {b"uint64": pa.uint64(), b"int64": pa.int64()}
_NARROW_TYPES = {1: pa.uint8(), 2: pa.uint16(), 4: pa.uint32()}
_TYPE, _BASE = b"streamsort.type", b"streamsort.base"


def narrowed(batch: pa.RecordBatch, schema: pa.Schema) -> tuple[pa.RecordBatch, int]:
    """With the fields of `schema`, and the bytes saved. A narrower field says what it was."""
    columns, saved = batch.columns, 0
    is_worth_it = len(batch) >= Sizes.current().records_worth_narrowing
    for at, field in enumerate(schema if is_worth_it else ()):
        if field.type not in _WIDE_TYPES.values() or columns[at].null_count or field.metadata:
            continue
        if found := kernels.narrow(to_numpy(columns[at]).view(np.uint64)):
            rests, width, base = found
            kind, facts = _NARROW_TYPES[width], {_TYPE: str(field.type), _BASE: str(base)}
            schema = schema.set(at, pa.field(field.name, kind, field.nullable, facts))
            columns[at] = _array(kind, len(batch), rests)
            saved += (8 - width) * len(batch)
    if not saved and batch.schema.equals(schema, check_metadata=True):
        return batch, 0
    return pa.RecordBatch.from_arrays(columns, schema=schema), saved


def widened(reader: pa.RecordBatchReader) -> Iterator[pa.RecordBatch]:
    """Undo `narrowed`."""
    schema, bases = reader.schema, {}
    for at, field in enumerate(reader.schema):
        if kind := (field.metadata or {}).get(_TYPE):
            schema = schema.set(at, pa.field(field.name, _WIDE_TYPES[kind], field.nullable))
            bases[at] = base_of(field)
    if not bases:
        yield from reader
        return
    kinds = schema.types
    for batch in reader:
        columns = batch.columns
        for at, base in bases.items():
            rests = to_numpy(columns[at])
            words = kernels.widen(rests.view(np.uint8), rests.itemsize, base)
            columns[at] = _array(kinds[at], len(words), words)
        yield pa.RecordBatch.from_arrays(columns, schema=schema)


def base_of(field: pa.Field) -> int:
    """What a column's values have lost, as an unsigned word."""
    return int((field.metadata or {}).get(_BASE, 0))


def _array(kind: pa.DataType, length: int, values: Numbers) -> pa.Array:
    return pa.Array.from_buffers(kind, length, [None, pa.py_buffer(values)])
