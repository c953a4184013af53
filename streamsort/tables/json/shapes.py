"""The Arrow type that holds all the JSON values of one place without changing any."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property, lru_cache, reduce
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import to_numpy
from streamsort.tables.json.numbers import EXACT_FLOATS, fits_a_float
from streamsort.tables.json.values import Kind, by_key, is_absent, kind_of
from streamsort.tables.python.python_values import array_of, in_nanoseconds

MOST_KEYS = 1000  # an object with more is a map, and is kept as text
MOST_LEAVES = 10 * MOST_KEYS  # and so is one with this many at all depths together
MOST_DEPTH = 30  # Parquet's readers take little more


class Mark(Enum):
    """What some value at a place is, as far as that bears on the type."""

    NEGATIVE = auto()
    PAST_FLOAT = auto()  # an integer that a float might round
    PAST_SIGNED = auto()
    INCOMPLETE = auto()  # an object that lacks a value for a key
    UNTYPED = auto()  # only text holds it


@dataclass(frozen=True)
class Shape:
    scalars: frozenset[pa.DataType] = frozenset()
    marks: frozenset[Mark] = frozenset()
    element: "Shape | None" = None  # of the lists, if there are any
    fields: tuple[tuple[str, "Shape"], ...] | None = None  # of the objects, if there are any

    def __or__(self, other: "Shape") -> "Shape":
        """The shape of the values of both."""
        if self == other:
            return self
        element = self.element or other.element
        if self.element and other.element:
            element = self.element | other.element
        both = Shape(self.scalars | other.scalars, self.marks | other.marks, element)
        if self.fields is None or other.fields is None:
            return _with_fields(both, other.fields if self.fields is None else self.fields)
        ours, theirs = dict(self.fields), dict(other.fields)
        if ours.keys() != theirs.keys():
            both = replace(both, marks=both.marks | {Mark.INCOMPLETE})
        return _with_fields(both, add_fields(ours, theirs).items())

    @cached_property
    def type(self) -> pa.DataType:
        """Text, where the values are of several kinds or no number holds them all."""
        return pa.string() if self._own_type is None else self._own_type

    @cached_property
    def is_regular(self) -> bool:
        """Whether its type tells all values apart that differ, and no others."""
        is_typed = self._own_type is not None and Mark.INCOMPLETE not in self.marks
        return is_typed and all(part.is_regular for part in self._parts)

    @cached_property
    def leaves(self) -> int:
        return max(1, sum(part.leaves for part in self._parts))

    def as_lists(self) -> "Shape":
        """With each scalar among lists taken as a list of one."""
        if self.element is None or self.fields is not None:
            return self
        return Shape(element=self.element | replace(self, element=None))

    @property
    def _parts(self) -> list["Shape"]:
        return [part for _, part in self.fields or ()] + ([self.element] if self.element else [])

    @cached_property
    def _own_type(self) -> pa.DataType | None:
        forms = bool(self.scalars) + (self.element is not None) + (self.fields is not None)
        if forms > 1 or self.fields == () or Mark.UNTYPED in self.marks:
            return None
        if self.fields:
            return pa.struct({key: part.type for key, part in self.fields})
        if self.element:
            return pa.list_(self.element.type)
        return _scalar_type(self.scalars, self.marks)


Fields = dict[str, Shape]
_UNTYPED = Shape(marks=frozenset({Mark.UNTYPED}))
_INCOMPLETE = Shape(marks=frozenset({Mark.INCOMPLETE}))


def add_fields(fields: Fields, more: Mapping[str, Shape]) -> Fields:
    """`fields`, changed to describe the values of `more` too."""
    for key, shape in more.items():
        fields[key] = _shared(fields[key] | shape if key in fields else shape)
    return fields


def shape_of(values: Sequence[Any], depth: int = 0) -> Shape:
    """Of Python's values. Raises what pyarrow does for those that it has no type for."""
    classes = dict.fromkeys(map(type, values))
    shapes = [
        _of_class(cls, values if len(classes) == 1 else _only(cls, values), depth)
        for cls in classes
        if cls is not type(None)
    ]
    shape = reduce(Shape.__or__, shapes, Shape())
    if {pa.string(), pa.binary()} <= shape.scalars:
        raise TypeError("some are text and some bytes")
    return shape


def shape_of_array(array: pa.Array) -> Shape:
    """Of values that pyarrow has converted."""
    array = array.drop_null() if array.null_count else array
    if not len(array):
        return Shape()
    if pa.types.is_list(array.type):
        return Shape(element=shape_of_array(array.flatten()))
    if pa.types.is_struct(array.type):
        parts = dict(zip(array.type.names, array.flatten(), strict=True))
        has_gaps = any(part.null_count for part in parts.values())
        fields = [(key, shape_of_array(part)) for key, part in parts.items()]
        return _with_fields(_INCOMPLETE if has_gaps else Shape(), fields)
    if pa.types.is_integer(array.type):
        kind = pa.int64() if array.type == pa.uint64() else array.type  # the marks tell the rest
        return _of_integers(kind, int(to_numpy(array).min()), int(to_numpy(array).max()))
    return Shape(frozenset({array.type}))


def _only(cls: type, values: Sequence[Any]) -> list[Any]:
    return [value for value in values if type(value) is cls]


def _of_class(cls: type, values: Sequence[Any], depth: int) -> Shape:
    kind = kind_of(cls)
    if kind in (Kind.LIST, Kind.OBJECT) and depth >= MOST_DEPTH:
        return _UNTYPED
    if kind is Kind.LIST:
        return Shape(element=shape_of(list(chain.from_iterable(values)), depth + 1))
    if kind is Kind.OBJECT:
        return _of_objects(values, depth)
    if kind in (Kind.TEXT, Kind.BOOLEAN):
        return Shape(frozenset({pa.string() if kind is Kind.TEXT else pa.bool_()}))
    if all(map(is_absent, values)):
        return Shape()
    if kind is Kind.OTHER:
        return Shape(frozenset({array_of(values).type}))
    if kind is Kind.SPELT and not all(is_absent(v) or fits_a_float(v) for v in values):
        return _UNTYPED
    usual = pa.int64() if kind is Kind.INTEGER else pa.float64()
    own = pa.from_numpy_dtype(cls) if issubclass(cls, np.generic) else usual
    if kind is Kind.INTEGER:
        return _of_integers(own, int(min(values)), int(max(values)))
    return Shape(frozenset({own}))


def _of_objects(objects: Sequence[Mapping[Any, Any]], depth: int) -> Shape:
    columns = by_key(objects)
    if len(columns) > MOST_KEYS or not all(map(is_name, columns)):
        return replace(_UNTYPED, fields=())
    has_gaps = any(len(v) < len(objects) or any(map(is_absent, v)) for v in columns.values())
    fields = [(key, shape_of(values, depth + 1)) for key, values in columns.items()]
    return _with_fields(_INCOMPLETE if has_gaps else Shape(), fields)


def is_name(key: Any) -> bool:
    """Whether Arrow can name a field so."""
    return isinstance(key, str) and key.encode(errors="replace").decode() == key


def _of_integers(kind: pa.DataType, least: int, greatest: int) -> Shape:
    marks = {
        Mark.NEGATIVE: least < 0,
        Mark.PAST_FLOAT: max(-least, greatest) > EXACT_FLOATS,
        Mark.PAST_SIGNED: greatest >= 2**63,
        Mark.UNTYPED: least < -(2**63) or greatest >= 2**64,
    }
    return Shape(frozenset({kind}), frozenset(mark for mark, holds in marks.items() if holds))


def _with_fields(shape: Shape, fields: Iterable[tuple[str, Shape]] | None) -> Shape:
    """The keys of a map are forgotten, so that a shape stays small."""
    if fields is None:
        return shape
    whole = replace(shape, fields=tuple(fields))
    if Mark.UNTYPED in shape.marks or len(whole._parts) > MOST_KEYS or whole.leaves > MOST_LEAVES:
        return replace(shape, marks=shape.marks | {Mark.UNTYPED}, fields=())
    return whole


def _scalar_type(kinds: frozenset[pa.DataType], marks: frozenset[Mark]) -> pa.DataType | None:
    integers = set(filter(pa.types.is_integer, kinds))
    floats = set(filter(pa.types.is_floating, kinds))
    if Mark.PAST_SIGNED in marks:
        return pa.uint64() if kinds == integers and Mark.NEGATIVE not in marks else None
    if len(kinds) <= 1:
        return next(iter(kinds), pa.null())
    if len(finest := set(map(in_nanoseconds, kinds))) == 1:
        return finest.pop()
    if kinds == integers | floats:
        return pa.int64() if not floats else None if Mark.PAST_FLOAT in marks else pa.float64()
    if decimals := set(filter(pa.types.is_decimal, kinds)):
        scale = max(kind.scale for kind in decimals)
        digits = scale + max(
            [kind.precision - kind.scale for kind in decimals] + [19] * len(integers)
        )
        return (
            pa.decimal128(digits, scale) if kinds == decimals | integers and digits <= 38 else None
        )
    return None


@lru_cache(1024)
def _shared(shape: Shape) -> Shape:
    """One copy of a shape that thousands of keys or parts have in common."""
    return shape
