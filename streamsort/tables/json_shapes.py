"""The Arrow type that holds all the JSON values of one place without changing any."""

import json
from typing import Any

import pyarrow as pa

MOST_KEYS = 1000  # an object with more is a map, and is kept as text
EXACT_FLOATS = 2**53


class Spelt(str):
    """A number as the file has it."""


class Shape:
    def __init__(self) -> None:
        self.keys: dict[str, Shape] = {}
        self._element: Shape | None = None
        self._seen: set[type] = set()
        self._least = self._greatest = 0

    def add(self, value: Any) -> None:
        if value is None:
            return
        self._seen.add(kind := type(value))
        if kind is int:
            self._least, self._greatest = min(self._least, value), max(self._greatest, value)
        elif kind is list:
            self._element = self._element or Shape()
            for element in value:
                self._element.add(element)
        elif kind is dict and len(self.keys) <= MOST_KEYS:
            for key, part in value.items():
                (self.keys.get(key) or self.keys.setdefault(key, Shape())).add(part)

    @property
    def type(self) -> pa.DataType:
        """Text, where the values are of several kinds or too large for a number."""
        seen, least, greatest = self._seen, self._least, self._greatest
        if seen == {int} and least >= -(2**63) and greatest < 2**63:
            return pa.int64()
        if seen == {int} and least >= 0 and greatest < 2**64:
            return pa.uint64()
        if float in seen and seen <= {int, float} and max(-least, greatest) <= EXACT_FLOATS:
            return pa.float64()
        if self._element and seen == {list}:
            return pa.list_(self._element.type)
        if seen == {dict} and 0 < len(self.keys) <= MOST_KEYS:
            return pa.struct({key: shape.type for key, shape in self.keys.items()})
        return pa.bool_() if seen == {bool} else pa.string() if seen else pa.null()


def as_value(value: Any, kind: pa.DataType) -> Any:
    """A value whose numbers are `Spelt`, as one of this type."""
    if value is None:
        return None
    if kind == pa.string():
        return str(value) if isinstance(value, str) else _as_json(value)
    if pa.types.is_list(kind):
        return [as_value(element, kind.value_type) for element in value]
    if pa.types.is_struct(kind):
        return {field.name: as_value(value.get(field.name), field.type) for field in kind}
    return value if kind == pa.bool_() else float(value) if kind == pa.float64() else int(value)


def _as_json(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_as_json, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_as_json(k)}: {_as_json(v)}" for k, v in value.items()) + "}"
    return str(value) if isinstance(value, Spelt) else json.dumps(value, ensure_ascii=False)
