"""Looking through a Parquet file's times, where only they can tell how they must be read."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from streamsort.base.arrays import Numbers, to_numpy
from streamsort.base.sizing import Sizes
from streamsort.tables.columnar.nested_types import fields_within

NANOSECONDS_REACH = 2**63 // 1000  # in microseconds, either side of 1970
_REASON = (
    "as the file also has times outside the years 1678 to 2261, which nanoseconds cannot count."
)
_CUT = f"its INT96 timestamps are cut to microseconds, {_REASON}"
_LATE = f"its INT96 timestamps before 1970 are malformed, and are read 584 years late, {_REASON}"

# Opens the file so that its INT96 timestamps come in the given unit.
Opener = Callable[[str], AbstractContextManager[tuple[pq.ParquetFile, pa.NativeFile]]]


class _Survey(NamedTuple):
    is_far: bool  # some time is too distant to count in nanoseconds
    doubt: str | None  # what would go wrong in microseconds


def int96_unit(opener: Opener, leaves: Sequence[int], writer: str) -> tuple[str, dict[int, str]]:
    """The unit in which to read INT96 timestamps, and a warning for each leaf that it fails."""
    surveys = {leaf: _survey(opener, leaf, writer.startswith("parquet-cpp")) for leaf in leaves}
    doubts = {leaf: survey.doubt for leaf, survey in surveys.items() if survey.doubt}
    if doubts and not any(survey.is_far for survey in surveys.values()):
        return "ns", {}
    return "us", doubts


def _survey(opener: Opener, leaf: int, is_from_arrow: bool) -> _Survey:
    """Reads a leaf in both units. Where nanoseconds overflow, the difference is still right.

    Older versions of Arrow give a time before 1970 a negative time of day. In microseconds, that
    is read 2^64 nanoseconds late, which also leaves a telling number of odd nanoseconds.
    """
    is_far = is_finer = is_late = is_finer_and_far = False
    readings = _numbers(opener, "us", leaf), _numbers(opener, "ns", leaf)
    for micros, nanos in zip(*readings, strict=True):
        odd = nanos - micros * 1000
        late = (odd == 2**64 % 1000) & is_from_arrow
        far = np.abs(np.where(late, micros - 2**64 // 1000, micros)) >= NANOSECONDS_REACH
        finer = (odd != 0) & ~late
        is_far |= bool(far.any())
        is_finer |= bool(finer.any())
        is_late |= bool(late.any())
        is_finer_and_far |= bool((finer & far).any())
    if is_from_arrow and is_finer:  # it had them as nanoseconds, so all are within their reach
        return _Survey(False, _LATE if is_finer_and_far else _CUT)
    return _Survey(is_far, _LATE if is_late else _CUT if is_finer else None)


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
    rows = max(1, Sizes.current().batch_records // 4)
    with opener(unit) as (parquet, _):
        for group in range(parquet.num_row_groups):
            for batch in parquet.reader.iter_batches(rows, [group], [leaf]):
                values = batch[0]
                while values.type.num_fields:
                    values = values.field(0) if pa.types.is_struct(values.type) else values.values
                kind = pa.int32() if values.type == pa.date32() else pa.int64()
                yield to_numpy(values.drop_null().view(kind))
