"""The values that the user has named with --null, in a column of any type."""

import re
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from uuid import UUID

import numpy as np
import pyarrow as pa

from streamsort.base import compute as pc
from streamsort.base.arrays import Numbers, is_binary, to_numpy
from streamsort.tables.text.spellings import Vocabulary

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?|inf|infinity)", re.I | re.A)


def find_nulls(array: pa.Array, nulls: Vocabulary) -> Numbers:
    """Which values are named. A token is read in the column's type, so 0 names 0.00 too."""
    array = array.storage if isinstance(array.type, pa.BaseExtensionType) else array
    kind, found = array.type, np.zeros(len(array), bool)
    if is_binary(kind) or pa.types.is_string(kind) or pa.types.is_large_string(kind):
        found = nulls.find(array.cast(pa.binary()))
    for value in _values(nulls.words, kind):
        if pa.types.is_floating(kind):  # pyarrow cannot compare those of 16 bits
            found |= to_numpy(array) == value.as_py()
        else:
            found |= to_numpy(pc.equal(array, value))
    return found


def named_numbers(nulls: Vocabulary) -> set[Decimal]:
    return {Decimal(token) for token in nulls.words if _NUMBER.fullmatch(token)}


@lru_cache(64)
def _values(tokens: frozenset[str], kind: pa.DataType) -> list[pa.Scalar]:
    """Those that the tokens spell. A token that is no value of this type names none."""
    values = []
    for token in tokens:
        with suppress(ValueError, ArithmeticError, pa.ArrowException):
            values.append(_value(token, kind))
    return values


def _value(token: str, kind: pa.DataType) -> pa.Scalar:
    types = pa.types
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        return _number(token, kind)
    if is_binary(kind):  # as we write it in text
        is_uuid = kind == pa.binary(16)
        return pa.scalar(UUID(token).bytes if is_uuid else bytes.fromhex(token), kind)
    if types.is_boolean(kind):
        return pa.scalar(token).cast(kind)
    if types.is_duration(kind):
        return _number(token, pa.int64()).cast(kind)
    if types.is_time(kind):
        return _instant(f"1970-01-01 {token}", None).cast(pa.time64("ns")).cast(kind)
    if types.is_timestamp(kind):
        return _instant(token, kind.tz).cast(kind)
    if types.is_date(kind):
        return pa.scalar(re.sub(r"[ T]00:00(:00(\.0+)?)?Z?$", "", token)).cast(kind)
    raise ValueError(token)


def _number(token: str, kind: pa.DataType) -> pa.Scalar:
    if not _NUMBER.fullmatch(token):
        raise ValueError(token)
    number = Decimal(token)
    if pa.types.is_floating(kind):
        return pa.scalar(float(number)).cast(kind)
    if pa.types.is_integer(kind) and number != int(number):
        raise ValueError(token)
    return pa.scalar(int(number) if pa.types.is_integer(kind) else number, kind)


def _instant(token: str, zone: str | None) -> pa.Scalar:
    """A token that names no zone is in the column's."""
    text = pa.scalar(token.replace(" UTC", "Z"))
    unit = "ns" if re.search(r"\.\d{7}", token) else "us"  # nanoseconds end in 2262
    with suppress(pa.ArrowInvalid):
        return text.cast(pa.timestamp(unit, "UTC"))
    local = text.cast(pa.timestamp(unit))
    return local if zone in (None, "UTC") else pc.assume_timezone(local, zone)
