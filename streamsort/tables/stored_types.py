"""Giving compact columns the types that they were stored with: dictionaries and views."""

import pyarrow as pa
import pyarrow.compute as pc

from streamsort.arrays import bytes_of
from streamsort.errors import InputError
from streamsort.tables.compact import SMALL_DICTIONARY, compact, compact_type

LARGEST_DICTIONARY = 16 << 20


def can_restore(kind: pa.DataType, one_dictionary: bool) -> bool:
    """An Arrow file has `one_dictionary` for each column, which we can keep only at the top."""
    if pa.types.is_dictionary(kind):
        return not kind.value_type.num_fields
    try:
        pa.nulls(0, compact_type(kind)).cast(kind)
    except pa.ArrowException:
        return False
    return not (one_dictionary and "dictionary<" in str(kind))


class Restorer:
    """For one column of one output. `specimen` is an empty array of the stored type."""

    def __init__(self, name: str, specimen: pa.Array, one_dictionary: bool) -> None:
        self._name, self._kind, self._one_dictionary = name, specimen.type, one_dictionary
        if pa.types.is_dictionary(self._kind):  # its order may be that of the categories
            self._known = compact(specimen.dictionary)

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
