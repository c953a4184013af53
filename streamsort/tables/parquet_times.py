"""Looking through a Parquet file's times, where only they can tell how they must be read."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from streamsort.arrays import Numbers, to_numpy
from streamsort.tables.nested_types import fields_within

BATCH_ROWS = 1 << 15
NANOSECONDS_REACH = 2**63 // 1000  # in microseconds, either side of 1970

# Opens the file so that its INT96 timestamps come in the given unit.
Opener = Callable[[str], AbstractContextManager[tuple[pq.ParquetFile, pa.NativeFile]]]


def survey_int96(opener: Opener, leaves: Sequence[int]) -> tuple[set[int], bool]:
    """The leaves that have nanoseconds, and whether any time is too distant to count in them."""
    finer, is_far = set(), False
    for leaf in leaves:
        readings = _numbers(opener, "us", leaf), _numbers(opener, "ns", leaf)
        for micros, nanos in zip(*readings, strict=True):
            is_far |= bool((np.abs(micros) >= NANOSECONDS_REACH).any())
            if (nanos != micros * 1000).any():  # where they overflow, both wrap alike
                finer.add(leaf)
    return finer, is_far


def has_early_times(opener: Opener, column: pa.DataType, leaves: Sequence[int]) -> bool:
    """Whether a column has a date or an instant on which Spark's two calendars differ."""
    kinds = (f.type for f in fields_within(pa.field("", column)) if not f.type.num_fields)
    for leaf, kind in zip(leaves, kinds, strict=False):
        if kind == pa.date32():
            start = np.datetime64("1582-10-15")
        elif pa.types.is_timestamp(kind) and kind.tz:
            start = np.datetime64("1900", kind.unit)  # before that, the rules of zones differ too
        else:
            continue
        if any((times < start.astype(np.int64)).any() for times in _numbers(opener, "us", leaf)):
            return True
    return False


def _numbers(opener: Opener, unit: str, leaf: int) -> Iterator[Numbers]:
    """The numbers that store a leaf's dates or timestamps, however deep they lie."""
    with opener(unit) as (parquet, _):
        for group in range(parquet.num_row_groups):
            for batch in parquet.reader.iter_batches(BATCH_ROWS, [group], [leaf]):
                values = batch[0]
                while values.type.num_fields:
                    values = values.field(0) if pa.types.is_struct(values.type) else values.values
                kind = pa.int32() if values.type == pa.date32() else pa.int64()
                yield to_numpy(values.drop_null().view(kind))
