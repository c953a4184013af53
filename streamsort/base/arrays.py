"""Between Arrow and numpy without a copy.

pyarrow's own conversions import pandas where it is installed, at a cost in time and memory.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from streamsort._kernels import name_order, ranges

Numbers = NDArray[Any]
Words = NDArray[np.uint64]
Columns = tuple[Numbers, ...]

_LISTS = (
    pa.ListType,
    pa.LargeListType,
    pa.FixedSizeListType,
    pa.ListViewType,
    pa.LargeListViewType,
)


def to_arrow(values: Numbers, valid: Numbers | None = None) -> pa.Array:
    """Null where `valid` is false, or where a masked array is masked."""
    if hasattr(values, "mask"):
        valid = ~np.ma.getmaskarray(values)
    values = np.ascontiguousarray(values)
    data = _bits(values) if values.dtype == bool else pa.py_buffer(values)
    buffers = [None if valid is None else _bits(valid), data]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def _bits(flags: Numbers) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def to_numpy(array: pa.Array) -> Numbers:
    """The values of a numeric or boolean array. A null's place holds any value."""
    if pa.types.is_boolean(array.type):
        bits = np.unpackbits(np.frombuffer(array.buffers()[1] or b"", np.uint8), bitorder="little")
        return bits[array.offset : array.offset + len(array)].view(bool)
    signed = "i" if pa.types.is_signed_integer(array.type) else "u"
    kind = np.dtype(f"{'f' if pa.types.is_floating(array.type) else signed}{array.type.byte_width}")
    if not len(array):
        return np.empty(0, kind)
    return np.frombuffer(array.buffers()[1], kind, len(array), array.offset * kind.itemsize)


def bytes_of(values: pa.Array | pa.RecordBatch | pa.Table) -> int:
    """An older pyarrow cannot tell what a slice of views uses, so all their buffers count."""
    try:
        return values.nbytes
    except pa.ArrowTypeError:
        return values.get_total_buffer_size()


def to_batch(columns: Columns, names: Sequence[str]) -> pa.RecordBatch:
    return pa.RecordBatch.from_arrays([to_arrow(column) for column in columns], list(names))


def to_columns(batch: pa.RecordBatch) -> Columns:
    """A column that has nulls comes as a masked array."""
    return tuple(
        np.ma.array(to_numpy(c), mask=to_numpy(c.is_null())) if c.null_count else to_numpy(c)
        for c in batch.columns
    )


def is_bytes(kind: pa.DataType) -> bool:
    return pa.types.is_binary(kind) or pa.types.is_string(kind)


def is_binary(kind: pa.DataType) -> bool:
    types = pa.types
    return types.is_binary(kind) or types.is_large_binary(kind) or types.is_fixed_size_binary(kind)


def is_list(kind: pa.DataType) -> bool:
    return isinstance(kind, _LISTS)


def with_validity(array: pa.Array, valid: Numbers) -> pa.Array:
    """An array that is not nested, also null where `valid` is false."""
    if valid.all():
        return array
    flags = np.zeros(array.offset + len(array), bool)
    flags[array.offset :] = valid & to_numpy(array.is_valid()) if array.null_count else valid
    buffers = [_bits(flags), *array.buffers()[1:]]
    return pa.Array.from_buffers(array.type, len(array), buffers, offset=array.offset)


def only(array: pa.Array, wanted: Numbers) -> pa.Array:
    """`with_validity` for an array of any type. `wanted` must be false for its nulls."""
    if np.count_nonzero(~wanted) <= array.null_count:
        return array
    return array.take(to_arrow(np.arange(len(array)), wanted))


def elements(lists: pa.Array, most: int) -> Iterator[tuple[pa.Array, Numbers]]:
    """The elements of all the lists and the row of each, at `most` so many at a time."""
    counts = np.where(to_numpy(lists.is_valid()), to_numpy(lists.value_lengths()), 0)
    bounds, values = np.append(0, counts).cumsum(), lists.flatten()
    for start in range(0, len(values), most):
        within = np.diff(bounds.clip(start, start + most))
        yield values.slice(start, most), np.repeat(np.arange(len(lists)), within)


def offsets_and_data(array: pa.Array) -> tuple[Numbers, Numbers]:
    """The buffers of a binary or string array: value i is data[offsets[i]:offsets[i + 1]]."""
    if not len(array):
        return np.zeros(1, np.int32), np.empty(0, np.uint8)
    _, offsets, data = array.buffers()
    return (
        np.frombuffer(offsets, np.int32, len(array) + 1, 4 * array.offset),
        np.frombuffer(data or b"", np.uint8),
    )


def from_offsets(offsets: Numbers, data: Numbers | bytes | memoryview) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.binary(), len(offsets) - 1, buffers)


def from_fixed(data: Numbers | memoryview, width: int, count: int) -> pa.Array:
    """A binary array of `count` values, each of `width` bytes."""
    return from_offsets(np.arange(0, width * count + 1, width, dtype=np.int32), data)


def from_bytes(values: Sequence[bytes]) -> pa.Array:
    return from_offsets(np.cumsum([0, *map(len, values)], dtype=np.int32), b"".join(values))


def take(array: pa.Array, rows: Numbers) -> pa.Array:
    """Quicker than Arrow's own. `rows` have 32 bits."""
    if array.null_count or not (is_bytes(array.type) or pa.types.is_integer(array.type)):
        return array.take(to_arrow(rows))
    if pa.types.is_integer(array.type):
        return to_arrow(take_numbers(to_numpy(array), rows))
    return from_offsets(*name_order.take(*offsets_and_data(array), rows)).view(array.type)


def take_numbers(values: Numbers, rows: Numbers) -> Numbers:
    is_plain = type(values) is np.ndarray and values.itemsize in (4, 8) and rows.dtype == np.uint32
    if not (is_plain and values.flags.c_contiguous and rows.flags.c_contiguous):
        return values.take(rows)
    found = np.empty(len(rows), values.dtype)
    ranges.take(values.view(np.uint8), values.itemsize, rows, found.view(np.uint8))
    return found


def longest(array: pa.Array) -> int:
    """The size in bytes of the array's largest value. Of nested ones, it is the mean."""
    if is_bytes(array.type):
        return int(np.diff(offsets_and_data(array)[0]).max(initial=0))
    try:
        return (array.type.bit_width + 7) // 8
    except ValueError:
        return 1 + bytes_of(array) // max(1, len(array))


def slices(batches: Iterable[pa.RecordBatch], rows: int) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for start in range(0, len(batch), rows):
            yield batch.slice(start, rows)
