"""Giving compact columns the types that they were stored with: dictionaries and views."""

import pyarrow as pa
import pyarrow.compute as pc

from streamsort.base.arrays import bytes_of, is_bytes
from streamsort.base.errors import InputError
from streamsort.tables.columnar.compact import SMALL_DICTIONARY, compact, compact_type
from streamsort.tables.columnar.nested_types import with_children

LARGEST_DICTIONARY = 16 << 20


def written_type(stored: pa.DataType, is_arrow: bool) -> pa.DataType:
    """The type nearest to the stored one that we can write to an Arrow or a Parquet file."""

    def nearest(kind: pa.DataType) -> pa.DataType:
        if kind in (pa.string_view(), pa.binary_view()) and not (is_arrow or kind is stored):
            return compact_type(kind)  # inside a struct, pyarrow cannot write many to Parquet
        if not pa.types.is_dictionary(kind):
            return with_children(kind, nearest)
        values = compact_type(kind)
        if is_arrow:  # a file has one dictionary for each column, which we keep only at the top
            return kind if kind is stored else values
        # pyarrow reads only these back as categories, and cannot write a dictionary of views.
        is_kept = is_bytes(values) or values in (pa.large_string(), pa.large_binary())
        return pa.dictionary(kind.index_type, values, kind.ordered) if is_kept else values

    kind, plain = nearest(stored), compact_type(stored)
    try:
        if pa.types.is_dictionary(kind):
            pc.index_in(pa.nulls(0, plain), pa.nulls(0, plain))
        elif kind != plain:
            pa.nulls(0, plain).cast(kind)
    except pa.ArrowException:
        return plain
    return kind


class Restorer:
    """For one column of one output. `specimen` is an empty array of the written type."""

    def __init__(self, name: str, specimen: pa.Array, one_dictionary: bool) -> None:
        self._name, self._kind, self._one_dictionary = name, specimen.type, one_dictionary
        if pa.types.is_dictionary(self._kind):  # its order may be that of the categories
            self._known = compact(specimen.dictionary).drop_null()

    def __call__(self, values: pa.Array) -> pa.Array:
        kind = self._kind
        if not pa.types.is_dictionary(kind):
            return values if values.type == kind else values.cast(kind)
        if bytes_of(self._known) > SMALL_DICTIONARY and not self._one_dictionary:
            self._known = self._known[:0]
        indices = pc.index_in(values, self._known, skip_nulls=True)
        if indices.null_count > values.null_count:
            new = values.filter(indices.is_null()).drop_null().unique()
            self._known = pa.concat_arrays([self._known, new])
            indices = pc.index_in(values, self._known, skip_nulls=True)
            self._check_size()
        return pa.DictionaryArray.from_arrays(
            indices.cast(kind.index_type), self._known.cast(kind.value_type), ordered=kind.ordered
        )

    def _check_size(self) -> None:
        index = self._kind.index_type
        if len(self._known) > 1 << (index.bit_width - pa.types.is_signed_integer(index)):
            raise InputError(
                f"Column {self._name!r} has more categories in all the inputs than its {index} "
                "codes can number. Store it as plain values."
            )
        if self._one_dictionary and bytes_of(self._known) > LARGEST_DICTIONARY:
            raise InputError(
                f"Column {self._name!r} has more than the limit of {LARGEST_DICTIONARY >> 20} MiB "
                "of categories, which an Arrow file needs all at once. Write Parquet."
            )
