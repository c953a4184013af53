"""Ids in the form that sorts like them, and back."""

from binascii import unhexlify
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from streamsort.base import compute as pc
from streamsort.base.arrays import (
    Numbers,
    Words,
    from_offsets,
    longest,
    offsets_and_data,
    to_arrow,
    to_numpy,
)
from streamsort.base.errors import InputError
from streamsort.base.strings import lengths
from streamsort.graph.ids.types import DoesNotFit, family

LONGEST_ID = 1 << 16
SIGN = np.uint64(1 << 63)  # flipped, so that signed ids sort as unsigned words


def present(array: pa.Array) -> Numbers | None:
    """Which values are there, or None if all are. pandas writes a missing number as NaN."""
    found = to_numpy(array.is_valid()) if array.null_count else None
    if pa.types.is_floating(array.type) and (nan := np.isnan(to_numpy(array))).any():
        return ~nan if found is None else found & ~nan
    return found


def plain(array: pa.Array) -> pa.Array:
    return array.storage if isinstance(array.type, pa.BaseExtensionType) else array


def sortable(
    array: pa.Array, kind: pa.DataType, valid: Numbers | None, where: Callable[[int], str]
) -> pa.Array:
    """Integers as unsigned words, all else as bytes, in the ids' order. Nulls become anything."""
    if pa.types.is_integer(kind):
        return sortable_words(_words(array, kind == pa.uint64(), valid, where), kind)
    if pa.types.is_floating(array.type):
        array = to_arrow(_words(array, False, valid, where).view(np.int64))
    if family(array.type) in ("integer", "null"):
        array = array.cast(pa.string())
    elif array.type == pa.string() and family(kind) != "text":
        array = _from_hexadecimal(array, kind, where)
    array = array.view(pa.binary()) if array.type == pa.string() else array.cast(pa.binary())
    if longest(array) > LONGEST_ID:
        row = int(lengths(array).argmax())
        raise InputError(
            f"{where(row)}: an id is longer than the limit of {LONGEST_ID:,} bytes. "
            "Check the columns, or use a hash of the id."
        )
    return array


def sortable_words(words: Words, kind: pa.DataType) -> pa.Array:
    return to_arrow(words if kind == pa.uint64() else words ^ SIGN)


def floats_as_words(floats: Numbers) -> Words:
    """In the same order."""
    bits = floats.view(np.uint64)
    return np.where(bits >= SIGN, ~bits, bits | SIGN)


def words_as_floats(words: Words) -> Numbers:
    return np.where(words >= SIGN, words ^ SIGN, ~words).view(np.float64)


def restored(values: pa.Array, kind: pa.DataType) -> pa.Array:
    """The inverse of `sortable`."""
    if pa.types.is_integer(kind):
        words = to_numpy(values)
        if kind != pa.uint64():
            words = (words ^ SIGN).view(np.int64).astype(str(kind), copy=False)
        return to_arrow(words)
    if kind == pa.uuid():
        return pa.ExtensionArray.from_storage(kind, values.cast(pa.binary(16)))
    values = values.view(pa.string()) if family(kind) == "text" else values
    return values if values.type == kind else values.cast(kind)


def _from_hexadecimal(text: pa.Array, kind: pa.DataType, where: Callable[[int], str]) -> pa.Array:
    digits = pc.replace_substring(text, "-", "") if kind == pa.uuid() else text
    is_fixed = kind == pa.uuid() or pa.types.is_fixed_size_binary(kind)
    offsets, data = offsets_and_data(digits.fill_null(""))
    counts = np.diff(offsets)
    right = counts == 2 * kind.byte_width if is_fixed else counts % 2 == 0
    right &= to_numpy(pc.match_substring_regex(digits, "^[0-9a-fA-F]*$").fill_null(False))
    if len(wrong := np.flatnonzero(~right & to_numpy(text.is_valid()))):
        raise InputError(
            f"{where(int(wrong[0]))}: {text[wrong[0]].as_py()[:80]!r} is not an id of the type "
            f"{kind} in hexadecimal, like the other ids. Give the labels of these edges."
        )
    return from_offsets((offsets - offsets[0]) // 2, unhexlify(data[offsets[0] : offsets[-1]].data))


def _words(
    array: pa.Array, unsigned: bool, valid: Numbers | None, where: Callable[[int], str]
) -> Words:
    if pa.types.is_null(array.type):
        return np.zeros(len(array), np.uint64)
    values = to_numpy(array) if valid is None else np.where(valid, to_numpy(array), 0)
    if values.dtype.kind == "f":
        # From this value up, a float cannot tell neighbouring integers apart.
        exact = 2.0 ** (np.finfo(values.dtype).nmant + 1)
        wrong = np.flatnonzero((values != np.trunc(values)) | (np.abs(values) >= exact))
        if len(wrong):
            raise InputError(
                f"{where(int(wrong[0]))}: the id {values[wrong[0]]} is a float that does not hold "
                "a whole number exactly. Store ids as integers or text, or name another column."
            )
    if unsigned != (values.dtype == np.uint64):
        wrong = np.flatnonzero(values < 0 if unsigned else values >= SIGN)
        if len(wrong):
            raise DoesNotFit(
                f"{where(int(wrong[0]))}: no integer type holds both the id {values[wrong[0]]} and "
                "the other ids.",
                "Store all ids as text.",
            )
    return (
        values if values.dtype == np.uint64 else values.astype(np.int64, copy=False).view(np.uint64)
    )
