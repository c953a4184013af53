"""The values of a key that are of several kinds, as texts that are equal when the values are."""

import json
import re
from collections.abc import Container, Sequence
from decimal import Decimal
from typing import Any

import pyarrow as pa

from streamsort.base.strings import text_array
from streamsort.tables.json.values import (
    Kind,
    as_list,
    as_text,
    is_absent,
    kind_of,
    to_array,
)

NESTED = "\uffff"  # no character: it keeps a list or an object apart from the text that spells it
MOST_ZEROS = 400  # which a number is written out with; every float has fewer
_NUMBER = re.compile(r"(-?)(\d+)(?:\.(\d*))?(?:[eE]([-+]?\d{1,100}))?", re.A)


def comparable(
    values: Sequence[Any], as_lists: bool, ignore_case: bool, nulls: Container[str]
) -> pa.Array:
    """Text, or lists of text. Null where a value, or any part of it, is missing or empty.

    A part is also missing if its text is among the `nulls`.
    """
    if as_lists:
        lists = [[_text(part, ignore_case, nulls) for part in as_list(value)] for value in values]
        return to_array(lists, pa.list_(pa.string()))
    return text_array([_text(value, ignore_case, nulls) for value in values])


def exact_number(spelt: str) -> str:
    """The one spelling of a number's value: 1.50e1 is 15. Other text stays as it is."""
    if not (found := _NUMBER.fullmatch(spelt)):
        return spelt
    sign, whole, fraction, exponent = found.groups("")
    digits = (whole + fraction).lstrip("0")
    point = len(digits) - len(fraction) + int(exponent or 0)  # so many digits come before it
    if not (digits := digits.rstrip("0")):
        return "0"
    if not -MOST_ZEROS <= point <= len(digits) + MOST_ZEROS:
        return f"{sign}0.{digits}e{point}"
    if point >= len(digits):
        return sign + digits.ljust(point, "0")
    return f"{sign}{digits[: max(point, 0)] or 0}.{'0' * -point}{digits[max(point, 0) :]}"


def _text(value: Any, ignore_case: bool, nulls: Container[str]) -> str | None:
    if type(value) is str:
        return value
    plain = _plain(value, ignore_case, nulls)
    if plain is None or isinstance(plain, str):
        return plain
    return NESTED + json.dumps(plain, ensure_ascii=False, sort_keys=True)


def _plain(value: Any, ignore_case: bool, nulls: Container[str]) -> Any:
    """The value with text in the place of each scalar."""
    kind = kind_of(type(value))
    if kind is Kind.LIST:
        elements = [_plain(part, ignore_case, nulls) for part in value]
        return elements if elements and None not in elements else None
    if kind is Kind.OBJECT:
        fields = {str(key): _plain(part, ignore_case, nulls) for key, part in value.items()}
        return fields if fields and None not in fields.values() else None
    if is_absent(value):
        return None
    text = as_text(value)
    if kind in (Kind.SPELT, Kind.FLOAT) or isinstance(value, Decimal):
        text = exact_number(text)
    elif ignore_case:
        text = text.strip().casefold()
    return text if text.strip() and text not in nulls else None
