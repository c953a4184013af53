"""The type that a column of text can be given without changing any of its values."""

from collections.abc import Callable
from functools import partial

import pyarrow as pa

from streamsort.base import compute as pc
from streamsort.base.arrays import to_arrow
from streamsort.base.strings import holds, lengths, matches
from streamsort.tables.json.numbers import SAFE_DIGITS, fits_a_float

_INTEGER = r"0|-?[1-9]\d*"
_FLOAT = r"-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[-+]\d+)?|-?\d\.\d+e\d+"  # 12e3 is likelier a code
_DATE, _TIME = r"\d{4}-\d\d-\d\d", r"\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?"
_INSTANT = f"{_DATE}[T ]{_TIME}"

Convert = Callable[[pa.Array], pa.Array]  # raises pyarrow's error for a value that it would change


class TypeGuess:
    """Where the `decimal` mark is not known, 1.200 may be a thousand and more."""

    def __init__(self, has_times: bool, decimal: str | None) -> None:
        self._decimal = decimal
        self._ways = _NUMBERS + (_TIMES if has_times else [])
        self._has_values = self._has_fractions = False

    def see(self, text: pa.Array) -> None:
        if self._ways and len(text := text.drop_null()):
            self._has_values = True
            if not self._has_fractions and self._decimal != "comma" and holds(text, ".eE"):
                whole = _INTEGER if self._decimal else rf"{_INTEGER}|-?[1-9]\d{{0,2}}\.\d{{3}}"
                self._has_fractions = not matches(text, whole).all()
            self._ways = [(pattern, way) for pattern, way in self._ways if _fit(text, pattern, way)]

    @property
    def type(self) -> pa.DataType | None:
        if not (self._has_values and self._ways):
            return None
        kind = self.convert(pa.nulls(0, pa.string())).type
        return None if kind == pa.float64() and not self._has_fractions else kind

    def convert(self, text: pa.Array) -> pa.Array:
        return self._ways[0][1](text)


def _fit(text: pa.Array, pattern: str, convert: Convert) -> bool:
    if not all(matches(some, pattern).all() for some in (text[:10], text)):
        return False
    try:
        convert(text)
    except pa.ArrowInvalid:
        return False
    return True


def _cast(kind: pa.DataType, text: pa.Array) -> pa.Array:
    return text.cast(kind)


def _floats(text: pa.Array) -> pa.Array:
    numbers = text.cast(pa.float64())
    doubtful = (lengths(text) > SAFE_DIGITS) | (holds(text, "eE") and matches(text, ".*e.*"))
    spelt, printed = (own.filter(to_arrow(doubtful)) for own in (text, numbers))
    others = spelt.filter(pc.not_equal(spelt, printed.cast(pa.string())))
    if not all(map(fits_a_float, others.to_pylist())):
        raise pa.ArrowInvalid("a float would round a number")
    return numbers


def _times_of_day(text: pa.Array) -> pa.Array:
    on_a_day = pc.binary_replace_slice(text, 0, 0, "1970-01-01 ")
    return on_a_day.cast(pa.timestamp("us")).cast(pa.time64("us"))


_NUMBERS: list[tuple[str, Convert]] = [
    (_INTEGER, partial(_cast, pa.int64())),
    (_INTEGER, partial(_cast, pa.uint64())),
    (_FLOAT, _floats),
    ("true|false", partial(_cast, pa.bool_())),
]
# Any zone but UTC would be lost.
_TIMES: list[tuple[str, Convert]] = [
    (_DATE, partial(_cast, pa.date32())),
    (_INSTANT, partial(_cast, pa.timestamp("us"))),
    (rf"{_INSTANT}(?:Z|\+00(?::?00)?)", partial(_cast, pa.timestamp("us", "UTC"))),
    (_TIME, _times_of_day),
]
