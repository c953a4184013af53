"""Plainly spelt numbers of any length and exponent, in forms that keep their exact order."""

from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streamsort.base.arrays import (
    Numbers,
    from_bytes,
    from_offsets,
    longest,
    offsets_and_data,
    to_arrow,
    to_numpy,
)
from streamsort.base.strings import NO_BYTES, holds, lengths

SURE_DIGITS = 15  # no two numbers of so many digits have the same float
_PARTS = r"(?i)^[-+]?(?P<whole>\d*)\.?(?P<fraction>\d*)(?:e\+?(?P<exponent>-?\d+))?"


def distinct_floats(text: pa.Array) -> pa.Array:
    """The numbers as floats. Raises pyarrow's error if two different numbers could get the same.

    They cannot if each is the shortest number that gives its float, as in what programs print.
    """
    floats = text.cast(pa.float64())
    unsure = lengths(text) > SURE_DIGITS
    if holds(text, "eE"):
        sizes = np.abs(to_numpy(floats))
        unsure |= ((sizes < 1e-300) | (sizes == np.inf)) & (lengths(text) >= len("1e999"))
    if (unsure := unsure & to_numpy(text.is_valid())).any():
        given, shortest = text.filter(to_arrow(unsure)), floats.filter(to_arrow(unsure))
        shortest = shortest.cast(pa.string())
        differ = pc.not_equal(given, shortest)
        keys = [number_keys(spelt.filter(differ)) for spelt in (given, shortest)]
        if not keys[0].equals(keys[1]):
            raise pa.ArrowInvalid("a float would round a number")
    return floats


def number_keys(text: pa.Array) -> pa.Array:
    """Bytes that sort as the numbers do, and are equal where they are.

    A key is the sign, the place of the first digit, the digits and a zero byte. In a negative
    number's key, all bits are flipped.
    """
    if text.null_count == len(text):
        return pa.nulls(len(text), pa.binary())
    spelt = text.fill_null("0")
    whole, fraction, exponent = pc.extract_regex(spelt, _PARTS).flatten()
    digits = pc.ascii_ltrim(pc.binary_join_element_wise(whole, fraction, ""), "0")
    places = _integers(exponent) + (lengths(digits) - lengths(fraction))
    distinct, which = np.unique(places, return_inverse=True)
    # The three starts are for zero, for infinity, and for any other number.
    starts = [b"\x80", b"\x82", *(b"\x81" + _integer_key(int(place)) for place in distinct)]
    is_infinite = lengths(whole) + lengths(fraction) == 0
    is_zero = (lengths(digits) == 0) & ~is_infinite
    start = from_bytes(starts).take(to_arrow(np.select([is_zero, is_infinite], [0, 1], which + 2)))
    ended = pc.binary_join_element_wise(pc.ascii_rtrim(digits, "0"), "\0", "").view(pa.binary())
    offsets, data = offsets_and_data(pc.binary_join_element_wise(start, ended, NO_BYTES))
    is_negative = to_numpy(pc.starts_with(spelt, "-")) & ~is_zero
    data = data[: offsets[-1]]
    keys = from_offsets(offsets, np.where(np.repeat(is_negative, np.diff(offsets)), ~data, data))
    return pc.if_else(text.is_valid(), keys, pa.nulls(len(text), pa.binary()))


def _integers(text: pa.Array) -> Numbers:
    """An empty text is 0. Long ones come as Python's integers."""
    text = pc.ascii_lpad(text, 1, "0")
    if longest(text) <= 18:
        return to_numpy(text.cast(pa.int64()))
    return np.array([int(Decimal(digits)) for digits in text.to_pylist()], object)


def _integer_key(number: int) -> bytes:
    size = number.bit_length() // 8 + 1
    signed_size = (1 << 23) + (size if number >= 0 else -size)
    return signed_size.to_bytes(3) + number.to_bytes(size, signed=True)
