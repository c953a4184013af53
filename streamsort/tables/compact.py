"""Arrow arrays that cost only their own rows.

A slice of a dictionary or of a view keeps all of its parent's values alive, and writes them all.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import starmap

import pyarrow as pa

from streamsort.arrays import bytes_of, to_arrow, to_numpy

LEAST_ROWS = 16
SAMPLED_ROWS = 256
SMALL_DICTIONARY = 1 << 20
SPECIMEN_KEY = b"streamsort.specimen"  # in a work copy's metadata: the types before compaction
_VIEWS = {pa.string_view(): pa.string(), pa.binary_view(): pa.binary()}
_VIEW_BYTES = 16


def compact_type(kind: pa.DataType) -> pa.DataType:
    """The same values with no dictionary and no view, at any depth."""
    if pa.types.is_dictionary(kind):
        return compact_type(kind.value_type)
    if pa.types.is_struct(kind):
        return pa.struct(map(compact_field, kind))
    if pa.types.is_list(kind):
        return pa.list_(compact_field(kind.value_field))
    if pa.types.is_large_list(kind):
        return pa.large_list(compact_field(kind.value_field))
    if pa.types.is_fixed_size_list(kind):
        return pa.list_(compact_field(kind.value_field), kind.list_size)
    return kind if isinstance(kind, pa.BaseExtensionType) else _VIEWS.get(kind, kind)


def compact_field(field: pa.Field) -> pa.Field:
    return field.with_type(compact_type(field.type))


def compact(array: pa.Array) -> pa.Array:
    """Raises pyarrow's error where the array is damaged."""
    kind = compact_type(array.type)
    if kind == array.type:
        return array
    if pa.types.is_dictionary(array.type):
        return compact(_take(array.dictionary, array.indices))
    if not kind.num_fields:
        array.validate(full=True)
        return array.cast(kind)
    nulls = array.is_null() if array.null_count else None
    if pa.types.is_struct(kind):
        return pa.StructArray.from_arrays(map(compact, array.flatten()), fields=kind, mask=nulls)
    if pa.types.is_fixed_size_list(kind):
        values = array.values[kind.list_size * array.offset :][: kind.list_size * len(array)]
        return type(array).from_arrays(compact(values), type=kind, mask=nulls)
    offsets = to_numpy(array.offsets)
    values = compact(array.values[offsets[0] : offsets[-1]])
    return type(array).from_arrays(to_arrow(offsets - offsets[0]), values, kind, mask=nulls)


def pieces(arrays: Sequence[pa.Array], size: int, most_rows: int) -> Iterator[list[pa.Array]]:
    """Columns of one length, made compact, in pieces of about `size` bytes."""
    length = len(arrays[0]) if arrays else 0
    if length:
        width = sum(map(_bytes_per_row, arrays))
        rows = max(LEAST_ROWS, min(most_rows, int(size / max(width, 1))))
        for start in range(0, length, rows):
            yield [compact(array.slice(start, rows)) for array in arrays]


def specimen(schema: pa.Schema, first_values: Callable[[int], pa.Array | None]) -> pa.RecordBatch:
    """No rows, and the dictionary of each column's first values, where that is small."""

    def empty(column: int, kind: pa.DataType) -> pa.Array:
        values = first_values(column) if pa.types.is_dictionary(kind) else None
        if values is None or bytes_of(values.dictionary) > SMALL_DICTIONARY:
            return pa.nulls(0, kind)
        indices = pa.nulls(0, kind.index_type)
        return pa.DictionaryArray.from_arrays(indices, values.dictionary, ordered=kind.ordered)

    return pa.RecordBatch.from_arrays(list(starmap(empty, enumerate(schema.types))), schema=schema)


def _bytes_per_row(array: pa.Array) -> float:
    if compact_type(array.type) == array.type:
        return bytes_of(array) / len(array)
    starts = {0, len(array) // 2, max(0, len(array) - SAMPLED_ROWS)}
    samples = (compact(array.slice(start, SAMPLED_ROWS)) for start in starts)
    return max(bytes_of(sample) / len(sample) for sample in samples)


def _take(values: pa.Array, rows: pa.Array) -> pa.Array:
    if isinstance(values.type, pa.BaseExtensionType) or values.type not in _VIEWS:
        return values.take(rows)
    # pyarrow cannot take from views, so we take the views themselves and keep their data.
    valid, views, *data = values.buffers()
    words = pa.Array.from_buffers(
        pa.binary(_VIEW_BYTES), len(values), [valid, views], offset=values.offset
    )
    return pa.Array.from_buffers(values.type, len(rows), [*words.take(rows).buffers(), *data])
