"""JSON Lines with all their keys, lists and objects. A first pass over the file finds the types."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import json as reader

from streamsort.progress import Warn
from streamsort.storage.files import File
from streamsort.tables.json_lines import JsonLinesTable, Lines
from streamsort.tables.json_shapes import EXACT_FLOATS, MOST_KEYS, Shape, Spelt, as_value
from streamsort.tables.table import Rows, Table

_AS_SPELT = dict.fromkeys(("parse_int", "parse_float", "parse_constant"), Spelt)


class JsonRecordsTable(JsonLinesTable):
    is_text = False
    rows_exact = True

    def __init__(self, file: File, sample: bytes, encoding: str | None, warn: Warn) -> None:
        super().__init__(file, sample, encoding, warn)
        shape, self.rows = Shape(), 0
        for lines in self._blocks():
            fields = {name: part.type for name, part in shape.keys.items()}
            if _parsed(lines, pa.schema(fields), "error") is None:
                for row in range(len(lines)):
                    self._add(shape, lines, row)
            self.rows += len(lines)
        if shape.keys:
            self.names, self.types = list(shape.keys), [p.type for p in shape.keys.values()]
        self._read_as = self.types

    def for_text(self, delimiter: str) -> Table:
        table = copy(self)
        table._read_as = [pa.string()] * len(self.names)
        table.types = [pa.string() if kind.num_fields else kind for kind in self.types]
        return table

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        schema = pa.schema({self.names[column]: self._read_as[column] for column in columns})
        for lines in self._blocks():
            table = _parsed(lines, schema, "ignore") or self._converted(lines, schema)
            yield Rows([table[self.names[at]].combine_chunks() for at in columns], lines.place)

    def _add(self, shape: Shape, lines: Lines, row: int) -> None:
        try:
            shape.add(self._parse(lines, row))
        except RecursionError:
            raise self.error("this is nested too deeply. Flatten it.", lines.place(row)) from None
        if len(shape.keys) > MOST_KEYS:
            problem = f"the objects have more than the limit of {MOST_KEYS:,} keys. Nest some."
            raise self.error(problem, lines.place(row))

    def _converted(self, lines: Lines, schema: pa.Schema) -> pa.Table:
        records = [self._parse(lines, row, **_AS_SPELT) for row in range(len(lines))]
        try:
            columns: list[Any] = [
                pa.array([as_value(r.get(f.name), f.type) for r in records], f.type) for f in schema
            ]
        except UnicodeError:
            problem = "a string holds half of a surrogate pair. Mend it."
            raise self.error(problem, f"{lines.place(0)} or soon after") from None
        return pa.Table.from_arrays(columns, schema=schema)


def _parsed(lines: Lines, schema: pa.Schema, other_keys: str) -> pa.Table | None:
    """The quick way, which works where every value is of its column's type."""
    try:
        table = reader.read_json(
            pa.BufferReader(lines.text),
            reader.ReadOptions(use_threads=False, block_size=len(lines.text) + 1),
            reader.ParseOptions(explicit_schema=schema, unexpected_field_behavior=other_keys),
        )
        table.validate(full=True)
    except (pa.ArrowException, UnicodeError):
        return None
    is_exact = not any(_may_be_rounded(column.combine_chunks()) for column in table.columns)
    return table if len(table) == len(lines) and is_exact else None


def _may_be_rounded(array: pa.Array) -> bool:
    if pa.types.is_list(array.type):
        return _may_be_rounded(array.flatten())
    if pa.types.is_struct(array.type):
        return any(map(_may_be_rounded, array.flatten()))
    return array.type == pa.float64() and (pc.max(pc.abs(array)).as_py() or 0) >= EXACT_FLOATS
