"""The values of a key as bytes, which are equal exactly when the values are."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.base import compute as pc
from streamsort.base.arrays import (
    Numbers,
    from_bytes,
    from_fixed,
    from_offsets,
    is_binary,
    is_list,
    offsets_and_data,
    take,
    to_arrow,
    to_numpy,
    with_validity,
)
from streamsort.base.strings import NO_BYTES, lengths
from streamsort.graph.ids.id_values import plain, present
from streamsort.records.copying.columns import common_type
from streamsort.records.linking.irregular_keys import NESTED
from streamsort.tables.text.writer import as_text

_LENGTH = struct.Struct("=I")


class Incomparable(Exception):
    """No form holds the values of all the given types."""


class Form(ABC):
    @property
    def width(self) -> int | None:
        """The bytes of a value, if all have as many."""
        return None

    @abstractmethod
    def encode(self, values: pa.Array) -> pa.Array:
        """A binary array, null where the value links nothing."""

    @abstractmethod
    def show(self, value: bytes) -> Any:
        """One value as JSON can hold it."""


def common_form(types: Sequence[pa.DataType], ignore_case: bool) -> Form:
    """The form in which values of all these types compare with each other."""
    kinds = [kind for kind in types if not pa.types.is_null(kind)]
    if kinds and all(map(is_list, kinds)):
        return _Sequence(common_form([kind.value_type for kind in kinds], ignore_case))
    if kinds and all(map(pa.types.is_struct, kinds)):
        return _struct_form(kinds, ignore_case)
    if kinds and all(kind == pa.uuid() or is_binary(kind) for kind in kinds):
        return _Bytes()
    if kinds and (fixed := _common_fixed_type(kinds)):
        return _Fixed(fixed)
    if all(map(_has_one_spelling, kinds)):
        return _Text(ignore_case)
    raise Incomparable


def _struct_form(kinds: list[pa.DataType], ignore_case: bool) -> Form:
    """Fields go by their names, in whichever order a struct has them."""
    if len({tuple(sorted(kind.names)) for kind in kinds}) > 1:
        raise Incomparable
    names = tuple(kinds[0].names)
    fields = zip(*(_in_order(names, kind, list(kind)) for kind in kinds), strict=True)
    forms = (common_form([field.type for field in alike], ignore_case) for alike in fields)
    return Compound(tuple(forms), names)


def _in_order(names: Sequence[str], kind: pa.DataType, parts: list[Any]) -> list[Any]:
    own = kind.names
    return parts if own == list(names) else [parts[own.index(name)] for name in names]


@dataclass(frozen=True)
class Compound(Form):
    """Each part follows its length, so that (ab, c) is not (a, bc)."""

    parts: tuple[Form, ...]
    names: tuple[str, ...] = ()  # if it is a struct

    def encode(self, values: pa.Array) -> pa.Array:
        if pa.types.is_null(values.type):
            return values.cast(pa.binary())
        return self.encode_parts(_in_order(self.names, values.type, values.flatten()))

    def encode_parts(self, columns: Sequence[pa.Array]) -> pa.Array:
        pieces = []
        for form, column in zip(self.parts, columns, strict=True):
            part = form.encode(column)
            pieces += [from_fixed(lengths(part), _LENGTH.size, len(part)), part]
        return pc.binary_join_element_wise(*pieces, NO_BYTES)

    @staticmethod
    def part(encoded: pa.Array, number: int) -> pa.Array:
        """One part of each value, in that part's own form."""
        offsets, data = offsets_and_data(encoded)
        starts = ends = offsets[:-1]
        for _ in range(number + 1):
            starts = ends + _LENGTH.size
            ends = starts + data[ends[:, None] + np.arange(_LENGTH.size)].view(np.int32)[:, 0]
        with_gaps = from_offsets(np.column_stack([starts, ends]).ravel(), data)
        return take(with_gaps, np.arange(0, len(with_gaps), 2, dtype=np.uint32))

    def show(self, value: bytes) -> Any:
        return [form.show(part) for form, part in zip(self.parts, _split(value), strict=True)]


@dataclass(frozen=True)
class _Sequence(Form):
    """A list that is one value, as a band of several hashes is."""

    element: Form

    def encode(self, values: pa.Array) -> pa.Array:
        if pa.types.is_null(values.type):
            return values.cast(pa.binary())
        counts = np.where(to_numpy(values.is_valid()), to_numpy(values.value_lengths()), 0)
        elements = Compound((self.element,)).encode_parts([values.flatten()])
        offsets = to_arrow(np.append(0, counts).cumsum(dtype=np.int32))
        joined = pc.binary_join(pa.ListArray.from_arrays(offsets, elements), NO_BYTES)
        return with_validity(joined, counts > 0)

    def show(self, value: bytes) -> Any:
        return [self.element.show(part) for part in _split(value)]


@dataclass(frozen=True)
class _Fixed(Form):
    """Numbers, dates and the like, as the bytes of one type."""

    kind: pa.DataType

    @property
    def width(self) -> int:
        return self.kind.byte_width

    def encode(self, values: pa.Array) -> pa.Array:
        values = values if values.type == self.kind else values.cast(self.kind)
        found = present(values)
        if pa.types.is_floating(self.kind):
            values = to_arrow(to_numpy(values) + 0.0)  # which makes 0 of -0
        data = memoryview(values.buffers()[1] or b"")[values.offset * self.width :]
        encoded = from_fixed(data, self.width, len(values))
        return encoded if found is None else with_validity(encoded, found)

    def show(self, value: bytes) -> Any:
        array = pa.Array.from_buffers(self.kind, 1, [None, pa.py_buffer(value)])
        return (array if pa.types.is_integer(self.kind) else as_text(array))[0].as_py()


class _Bytes(Form):
    def encode(self, values: pa.Array) -> pa.Array:
        values = plain(values).cast(pa.binary())
        return with_validity(values, lengths(values) > 0)

    def show(self, value: bytes) -> Any:
        return value.hex()


@dataclass(frozen=True)
class _Text(Form):
    """Also any other value that has to compare with text."""

    ignore_case: bool

    def encode(self, values: pa.Array) -> pa.Array:
        text = _spelt(values)
        if self.ignore_case:
            text = folded(text)
        return with_validity(text, ~is_blank(text)).view(pa.binary())

    def show(self, value: bytes) -> Any:
        return value.decode(errors="replace").removeprefix(NESTED)


def is_blank(text: pa.Array) -> Numbers:
    """Which strings are empty, or only white space."""
    offsets, data = offsets_and_data(text)
    blank = offsets[1:] == offsets[:-1]
    if len(data):
        first = data.take(offsets[:-1], mode="clip")
        if len(rows := np.flatnonzero((first <= ord(" ")) | (first > 127))):
            blank[rows] |= to_numpy(pc.utf8_is_space(text.take(to_arrow(rows))))
    return blank


def _common_fixed_type(kinds: list[pa.DataType]) -> pa.DataType | None:
    types = pa.types
    if all(map(types.is_integer, kinds)):
        if pa.uint64() not in kinds:
            return pa.int64()
        return pa.uint64() if all(map(types.is_unsigned_integer, kinds)) else None
    if all(map(types.is_floating, kinds)):
        return kinds[0] if set(kinds) == {pa.float32()} else pa.float64()
    if all(map(types.is_temporal, kinds)) or all(map(types.is_decimal, kinds)):
        if (common := common_type(set(kinds))) is None:
            raise Incomparable
        return common
    return None


def _has_one_spelling(kind: pa.DataType) -> bool:
    types = pa.types
    tests = types.is_string, types.is_large_string, types.is_integer, types.is_floating
    return kind == pa.uuid() or any(is_(kind) for is_ in (*tests, types.is_date, types.is_boolean))


def _spelt(values: pa.Array) -> pa.Array:
    if not pa.types.is_floating(values.type):
        return values if values.type == pa.string() else as_text(values)
    # pandas makes floats of integers that have a gap.
    numbers, found = to_numpy(values), present(values)
    whole = (numbers == np.trunc(numbers)) & (np.abs(numbers) < 2.0**63)
    integers = to_arrow(np.where(whole, numbers, 0).astype(np.int64))
    text = pc.if_else(to_arrow(whole), as_text(integers), as_text(values))
    return text if found is None else with_validity(text, found)


def folded(text: pa.Array) -> pa.Array:
    """The text as --ignore-case compares it: trimmed, and with its case folded."""
    text = pc.utf8_trim_whitespace(text)
    # pyarrow can only lower the case, which leaves Straße apart from STRASSE.
    is_foreign = ~to_numpy(pc.string_is_ascii(text)) & to_numpy(text.is_valid())
    lowered = pc.ascii_lower(text)
    if not is_foreign.any():
        return lowered
    mask = to_arrow(is_foreign)
    values = text.filter(mask).to_pylist()
    # An object's values are folded already, and its keys' names keep their case.
    foreign = from_bytes([(v if v.startswith(NESTED) else v.casefold()).encode() for v in values])
    return pc.replace_with_mask(lowered, mask, foreign.view(pa.string()))


def _split(value: bytes) -> Iterator[bytes]:
    at = 0
    while at < len(value):
        start = at + _LENGTH.size
        at = start + _LENGTH.unpack_from(value, at)[0]
        yield value[start:at]
