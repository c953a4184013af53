"""The one form of batch that operators take and give: a dict of columns of one length.

Numbers and booleans are numpy arrays, masked where they are null. All else stays an Arrow array.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Numbers, take, take_numbers, to_arrow, to_numpy
from streamsort.base.errors import InputError

Column = Any  # a numpy array or an Arrow array
Batch = dict[str, Column]


def from_records(records: pa.RecordBatch) -> Batch:
    return dict(zip(records.schema.names, map(from_arrow, records.columns), strict=True))


def to_records(batch: Batch) -> pa.RecordBatch:
    return pa.RecordBatch.from_arrays(list(map(as_arrow, batch.values())), list(batch))


def from_arrow(array: pa.Array) -> Column:
    kind, types = array.type, pa.types
    if not (types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind)):
        return array
    values = to_numpy(array)
    return np.ma.array(values, mask=to_numpy(array.is_null())) if array.null_count else values


def is_column(values: object) -> bool:
    if isinstance(values, np.ndarray):
        return values.ndim == 1 and values.dtype.kind in "biuf"
    return isinstance(values, pa.Array)


def as_arrow(column: Column) -> pa.Array:
    return column if isinstance(column, pa.Array) else to_arrow(column)


def length(batch: Batch) -> int:
    return len(next(iter(batch.values())))


def sliced(batch: Batch, start: int, stop: int | None = None) -> Batch:
    return {name: column[start:stop] for name, column in batch.items()}


def taken(column: Column, rows: Numbers) -> Column:
    if isinstance(column, pa.Array):
        return take(column, rows.astype(np.uint32, copy=False))
    return take_numbers(column, rows)


def rows_where(batch: Batch, wanted: Numbers) -> Batch:
    rows = np.flatnonzero(wanted)
    if len(rows) == len(wanted):
        return batch
    return {name: taken(column, rows) for name, column in batch.items()}


def concatenated(columns: Sequence[Column]) -> Column:
    if isinstance(columns[0], pa.Array):
        return pa.concat_arrays(columns)
    values = np.concatenate([np.asarray(column) for column in columns])
    if not any(hasattr(column, "mask") for column in columns):
        return values
    return np.ma.array(values, mask=np.concatenate(list(map(np.ma.getmaskarray, columns))))


def joined_batches(batches: Sequence[Batch]) -> Batch:
    return {name: concatenated([batch[name] for batch in batches]) for name in batches[0]}


def with_new_columns(batch: Batch, added: Batch) -> Batch:
    """For columns that the caller has not named, and so cannot mean to replace any."""
    for name in batch.keys() & added.keys():
        raise InputError(f"Both flows have a column {name!r}. Rename one with select.")
    return batch | added
