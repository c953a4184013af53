"""The values of JSON objects and of Python's dicts, as text and as Arrow arrays."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import Enum, auto
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import to_arrow, with_validity
from streamsort.base.strings import text_array
from streamsort.tables.python.python_values import array_of, is_missing

_NUMPY_TYPES = {pa.int64(): "i8", pa.uint64(): "u8", pa.float64(): "f8", pa.bool_(): "?"}
_quoted = json.JSONEncoder(ensure_ascii=False).encode


class Spelt(str):
    """A number as the file has it."""

    __slots__ = ()


class Kind(Enum):
    TEXT = auto()
    BOOLEAN = auto()
    INTEGER = auto()
    FLOAT = auto()
    SPELT = auto()
    LIST = auto()
    OBJECT = auto()
    OTHER = auto()  # Python has it and JSON does not, as with a date


_CLASSES: dict[Kind, Any] = {
    Kind.SPELT: Spelt,
    Kind.TEXT: str,
    Kind.BOOLEAN: bool | np.bool_,
    Kind.OTHER: np.timedelta64,  # which numpy counts among its integers
    Kind.INTEGER: int | np.integer,
    Kind.FLOAT: float | np.floating,
    Kind.LIST: list | tuple | set | frozenset | np.ndarray,
    Kind.OBJECT: Mapping,
}


def _kind_of(cls: type) -> Kind:
    return next((kind for kind, known in _CLASSES.items() if issubclass(cls, known)), Kind.OTHER)


kind_of: Callable[[type], Kind] = cache(_kind_of)


def is_absent(value: Any) -> bool:
    return value == "NaN" if type(value) is Spelt else is_missing(value)


def as_list(value: Any) -> Any:
    """A single value is a list of one."""
    return value if kind_of(type(value)) is Kind.LIST else () if is_absent(value) else (value,)


def by_key(objects: Iterable[Mapping[Any, Any]]) -> dict[Any, list[Any]]:
    """The values of each key. An object that lacks a key takes no time and no room there."""
    columns = defaultdict(list)
    for one in objects:
        for key, value in one.items():
            columns[key].append(value)
    return columns


def as_text(value: Any) -> str:
    """A string as it is, a number as it is spelt, and a list or an object as JSON."""
    kind = kind_of(type(value))
    if kind in (Kind.TEXT, Kind.SPELT):
        return value
    if kind is Kind.OTHER:
        return value.hex() if isinstance(value, bytes | bytearray) else str(value)
    return as_json(value).encode(errors="backslashreplace").decode()


def as_json(value: Any, space: str = " ") -> str:
    """`space` follows each comma and colon."""
    kind = kind_of(type(value))
    if kind is Kind.SPELT:
        return value
    if is_missing(value):
        return "null"
    if kind is Kind.LIST:
        return "[" + f",{space}".join([as_json(part, space) for part in value]) + "]"
    if kind is Kind.OBJECT:
        pairs = [f"{_quoted(str(key))}:{space}{as_json(v, space)}" for key, v in value.items()]
        return "{" + f",{space}".join(pairs) + "}"
    if kind is Kind.INTEGER:
        return str(int(value))
    if kind is Kind.FLOAT:
        return str(value).replace("inf", "Infinity")
    return _quoted(bool(value) if kind is Kind.BOOLEAN else as_text(value))


def to_array(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    """The type must hold all the values, as text always does. NaN is missing, except in floats."""
    if not set(map(type, values)) <= {type(None), str, int, list, dict}:
        is_gap = is_absent if kind != pa.float64() else _is_no_float
        values = [None if is_gap(value) else value for value in values]
    valid = np.array([value is not None for value in values], bool)
    if not valid.any():
        return pa.nulls(len(values), kind)
    if kind == pa.string():
        return text_array([v if type(v) is str or v is None else as_text(v) for v in values])
    if pa.types.is_list(kind):
        lists = list(map(as_list, values))
        offsets = to_arrow(np.cumsum([0, *map(len, lists)], dtype=np.int32))
        elements = to_array(list(chain.from_iterable(lists)), kind.value_type)
        return pa.ListArray.from_arrays(offsets, elements, kind, mask=to_arrow(~valid))
    if pa.types.is_struct(kind):
        parts = [to_array([v.get(f.name) if v else None for v in values], f.type) for f in kind]
        return pa.StructArray.from_arrays(parts, fields=list(kind), mask=to_arrow(~valid))
    if kind in _NUMPY_TYPES:  # pyarrow would import pandas for these
        filled = [0 if value is None else value for value in values]
        numbers = map(float if kind == pa.float64() else int, filled)
        return with_validity(to_arrow(np.fromiter(numbers, _NUMPY_TYPES[kind])), valid)
    return array_of(values).cast(kind)


def _is_no_float(value: Any) -> bool:
    return kind_of(type(value)) is Kind.OTHER
