"""Integers of 64 bits are stored without the leading bytes that a whole batch has in common.

Ranks, row numbers and counts then take half of the disk or less, and are quicker to write.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from streamsort._kernels import narrowing as kernels
from streamsort.base.arrays import to_arrow, to_numpy
from streamsort.base.sizing import Sizes

_WIDE_TYPES = {b"uint64": pa.uint64(), b"int64": pa.int64()}
_TYPE, _BASE = b"streamsort.type", b"streamsort.base"


def narrowed(batch: pa.RecordBatch) -> tuple[pa.RecordBatch, int]:
    """With the bytes saved. A narrower field says what it was."""
    schema = batch.schema
    wide = [at for at, kind in enumerate(schema.types) if kind in _WIDE_TYPES.values()]
    if len(batch) * len(wide) < Sizes.current().values_worth_narrowing:
        return batch, 0
    columns, saved = batch.columns, 0
    for at in wide:
        field = schema.field(at)
        if columns[at].null_count or field.metadata:
            continue
        if found := kernels.narrow(to_numpy(columns[at]).view(np.uint64)):
            rests, width, base = found
            columns[at] = to_arrow(rests[: width * len(batch)].view(f"u{width}"))
            facts = {_TYPE: str(field.type), _BASE: str(base)}
            schema = schema.set(at, pa.field(field.name, columns[at].type, field.nullable, facts))
            saved += (8 - width) * len(batch)
    return pa.RecordBatch.from_arrays(columns, schema=schema) if saved else batch, saved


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
            columns[at] = to_arrow(words).view(kinds[at])
        yield pa.RecordBatch.from_arrays(columns, schema=schema)


def base_of(field: pa.Field) -> int:
    """What a column's values have lost, as an unsigned word."""
    return int((field.metadata or {}).get(_BASE, 0))
