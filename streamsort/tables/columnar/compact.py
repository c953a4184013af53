"""Arrow arrays that cost only their own rows.

A slice of a dictionary or of a view keeps all of its parent's values alive, and writes them all.
pyarrow also cannot filter views of text, or runs.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import starmap

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import bytes_of, to_arrow, to_numpy
from streamsort.tables.columnar.nested_types import with_children

SAMPLED_ROWS = 256
SMALL_DICTIONARY = 1 << 20
SPECIMEN_KEY = b"streamsort.specimen"  # in a work copy's metadata: the types before compaction
_VIEWS = {pa.string_view(): pa.string(), pa.binary_view(): pa.binary()}
_LIST_VIEWS = (pa.ListViewType, pa.LargeListViewType)
_VIEW_BYTES = 16


def compact_type(kind: pa.DataType) -> pa.DataType:
    """The same values with no dictionary, no view and no runs, at any depth."""
    if isinstance(kind, pa.BaseExtensionType):
        storage = compact_type(kind.storage_type)
        return kind if storage == kind.storage_type else storage
    if pa.types.is_dictionary(kind) or pa.types.is_run_end_encoded(kind):
        return compact_type(kind.value_type)
    changed = with_children(kind, compact_type)
    if changed != kind and isinstance(kind, _LIST_VIEWS):
        return pa.large_list(changed.value_field)
    return _VIEWS.get(kind, kind) if not kind.num_fields else changed


def compact_field(field: pa.Field) -> pa.Field:
    return field.with_type(compact_type(field.type))


def compact(array: pa.Array) -> pa.Array:
    """Raises pyarrow's error where the array is damaged."""
    kind = compact_type(array.type)
    if kind == array.type:
        return array
    if pa.types.is_dictionary(array.type):
        return compact(_take(array.dictionary, array.indices))
    if isinstance(array.type, pa.BaseExtensionType):
        return compact(array.storage)
    if pa.types.is_run_end_encoded(array.type):
        rows = np.arange(array.offset, array.offset + len(array))
        runs = np.searchsorted(to_numpy(array.run_ends), rows, side="right")
        return compact(_take(array.values, to_arrow(runs)))
    if not kind.num_fields:
        array.validate(full=True)
        return array.cast(kind)
    if pa.types.is_union(kind):
        members = [compact(array.field(at)) for at in range(kind.num_fields)]
        return _union(array, kind, members)
    nulls = array.is_null() if array.null_count else None
    if pa.types.is_struct(kind):
        return pa.StructArray.from_arrays(map(compact, array.flatten()), fields=kind, mask=nulls)
    if pa.types.is_fixed_size_list(kind):
        values = array.values[kind.list_size * array.offset :][: kind.list_size * len(array)]
        return type(array).from_arrays(compact(values), type=kind, mask=nulls)
    if isinstance(array.type, _LIST_VIEWS):
        sizes = np.where(to_numpy(array.is_valid()), to_numpy(array.sizes), 0)
        offsets, values = np.append(0, sizes).cumsum(dtype=np.int64), array.flatten()
    else:
        offsets = to_numpy(array.offsets)
        offsets, values = offsets - offsets[0], array.values[offsets[0] : offsets[-1]]
    buffers = [to_arrow(to_numpy(array.is_valid())).buffers()[1], pa.py_buffer(offsets)]
    return pa.Array.from_buffers(kind, len(array), buffers, children=[compact(values)])


def pieces(arrays: Sequence[pa.Array], size: int, most_rows: int) -> Iterator[list[pa.Array]]:
    """Columns of one length, made compact, in pieces of about `size` bytes."""
    length = len(arrays[0]) if arrays else 0
    if length:
        width = sum(map(_bytes_per_row, arrays))
        rows = max(1, min(most_rows, int(size / max(width, 1))))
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

    fields = (field.with_type(_restorable_type(field.type)) for field in schema)
    schema = pa.schema(fields, schema.metadata)
    return pa.RecordBatch.from_arrays(list(starmap(empty, enumerate(schema.types))), schema=schema)


def _restorable_type(kind: pa.DataType) -> pa.DataType:
    """The type without what we never encode again: runs, and dictionaries of no simple values."""
    if pa.types.is_dictionary(kind):
        values = kind.value_type
        is_odd = isinstance(values, pa.BaseExtensionType | pa.DictionaryType | pa.StructType)
        return compact_type(kind) if is_odd or values.num_fields or values == pa.null() else kind
    if pa.types.is_run_end_encoded(kind):
        return compact_type(kind)
    return with_children(kind, _restorable_type)


def _bytes_per_row(array: pa.Array) -> float:
    if compact_type(array.type) == array.type:
        return bytes_of(array) / len(array)
    starts = {0, len(array) // 2, max(0, len(array) - SAMPLED_ROWS)}
    samples = (compact(array.slice(start, SAMPLED_ROWS)) for start in starts)
    return max(bytes_of(sample) / len(sample) for sample in samples)


def _union(array: pa.Array, kind: pa.DataType, members: list[pa.Array]) -> pa.Array:
    own = [array.buffers()[1][array.offset :]]  # which member each row has
    if kind.mode == "dense":
        own.append(array.buffers()[2][4 * array.offset :])
    return pa.Array.from_buffers(kind, len(array), [None, *own], children=members)


def _take(values: pa.Array, rows: pa.Array) -> pa.Array:
    if isinstance(values.type, pa.BaseExtensionType) or values.type not in _VIEWS:
        try:
            return values.take(rows)
        except pa.ArrowNotImplementedError:  # it has views or runs inside
            return compact(values).take(rows)
    # pyarrow cannot take from views, so we take the views themselves and keep their data.
    valid, views, *data = values.buffers()
    words = pa.Array.from_buffers(
        pa.binary(_VIEW_BYTES), len(values), [valid, views], offset=values.offset
    )
    return pa.Array.from_buffers(values.type, len(rows), [*words.take(rows).buffers(), *data])
