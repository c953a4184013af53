"""Whether floats hold the numbers of a JSON text without rounding any."""

from collections.abc import Iterable
from decimal import Decimal, InvalidOperation

import numpy as np
import pyarrow as pa

from streamsort.base import compute as pc
from streamsort.base.arrays import from_offsets, take, to_numpy

EXACT_FLOATS = 2**53
SAFE_DIGITS = 15  # any number of so many fits a float, unless it is too near to zero
_IN_NUMBER = bytes(byte in b"0123456789.eE+-" for byte in range(256))
_BEFORE_NUMBER = np.array([byte in b":,[ \t\r" for byte in range(256)])


def fits_a_float(number: str) -> bool:
    """Whether the nearest float prints as the same number, as that of 0.1 does."""
    nearest = repr(float(number))
    try:
        return nearest == number or Decimal(nearest) == Decimal(number)
    except InvalidOperation:  # an exponent of twenty digits
        return False


def greatest_floats(arrays: Iterable[pa.Array]) -> list[float]:
    """The greatest size in each array of floats, at any depth."""
    sizes = []
    for array in arrays:
        if array.type.num_fields:
            is_struct = pa.types.is_struct(array.type)
            sizes += greatest_floats(array.flatten() if is_struct else [array.flatten()])
        elif array.type == pa.float64():
            values = to_numpy(array.drop_null() if array.null_count else array)
            sizes.append(float(np.fmax.reduce(np.abs(values), initial=0)))
    return sizes


def may_be_rounded(arrays: Iterable[pa.Array], text: bytes) -> bool:
    """Whether a float in arrays that were parsed from these lines may differ from its number."""
    sizes = greatest_floats(arrays)
    if not sizes or max(sizes) >= EXACT_FLOATS:
        return bool(sizes)
    if not len(spelt := _doubtful_numbers(text)):
        return False
    fractions = spelt.filter(pc.invert(pc.ascii_is_decimal(pc.ascii_ltrim(spelt, "-"))))
    try:
        printed = fractions.cast(pa.float64()).cast(pa.string())
    except pa.ArrowException:
        return True
    others = fractions.filter(pc.not_equal(fractions, printed))
    return not all(map(fits_a_float, others.to_pylist()))


def _doubtful_numbers(text: bytes) -> pa.Array:
    """Those that are long or end like 1e-400, and anything in a string that looks like one."""
    data, inside = np.frombuffer(text, np.uint8), np.frombuffer(text.translate(_IN_NUMBER), bool)
    bounds = np.flatnonzero(inside[1:] != inside[:-1]).astype(np.int32) + 1
    starts, ends = bounds[::2], bounds[1::2]
    is_tiny = np.zeros(len(starts), bool)
    signs = np.flatnonzero(data[:-3] == ord("-"))
    signs = signs[(data[signs - 1] | 32 == ord("e")) & inside[signs + 3] & inside[signs + 2]]
    is_tiny[starts.searchsorted(signs) - 1] = True
    is_doubtful = (is_tiny | (ends - starts > SAFE_DIGITS)) & _BEFORE_NUMBER[data[starts - 1]]
    rows = 2 * np.flatnonzero(is_doubtful).astype(np.uint32)
    return take(from_offsets(bounds, data), rows).view(pa.string()) if len(rows) else pa.nulls(0)
