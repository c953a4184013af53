"""Names that are no column of a table: paths into its structs, and the other inputs' columns."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import pyarrow as pa

from streamsort.graph.ids.id_values import plain
from streamsort.records.columns.computed import Computed, as_stored
from streamsort.tables.json.records import objects_of
from streamsort.tables.json.shapes import Shape
from streamsort.tables.json.values import to_array
from streamsort.tables.lookup import listed_names, places_of
from streamsort.tables.table import Rows, Table

Part: TypeAlias = Shape | pa.DataType  # what a column or a field holds. Of JSON, a shape says more.


def with_named(tables: Sequence[Table], names: Iterable[str]) -> list[Table]:
    """Each table gets a column for each of these names, if any input has that."""
    found = list(tables)
    for name in dict.fromkeys(names):
        found = [t if places_of(t.names, name) else _reaching(t, name) or t for t in found]
        lacking = {table for table in found if not places_of(table.names, name)}
        if len(lacking) < len(found) or _leads_into_nulls(found, name):
            found = [Absent(t, name) if t in lacking and t.has_names else t for t in found]
    return found


def all_names(tables: Sequence[Table]) -> str:
    """As a message lists them, with the fields inside structs."""

    def within(name: str, kind: pa.DataType) -> list[str]:
        return [n for own, part in _fields(kind) for n in within(f"{name}.{own}", part)] or [name]

    columns = (column for t in tables for column in zip(t.own_names, t.types, strict=False))
    return listed_names(list(dict.fromkeys(name for own in columns for name in within(*own))))


class Absent(Computed):
    def __init__(self, source: Table, name: str) -> None:
        super().__init__(source, name, pa.null(), [])

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        if {*columns} != {self.column}:
            return super().read(columns)
        return (Rows([pa.nulls(count)] * len(columns), str) for count in self.row_counts())

    def _made(self, rows: Rows, needed: list[pa.Array]) -> pa.Array:
        return pa.nulls(len(rows.columns[0]))


class _Inner(Computed):
    def __init__(self, source: Table, name: str, column: int, path: list[str], part: Part) -> None:
        super().__init__(source, name, _type(part), [column])
        self._path = path
        if isinstance(part, Shape) and not part.is_regular:
            self.irregular = {**source.irregular, self.column: part.element is not None}

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        return map(self._with_originals, super().read(columns))

    def _made(self, rows: Rows, needed: list[pa.Array]) -> pa.Array:
        values = needed[0]
        for name in self._path:
            values = plain(values)
            if not pa.types.is_struct(values.type):  # JSON that has other values beside objects
                return to_array(self._originals(rows), self.types[self.column])
            values = values.flatten()[values.type.names.index(name)]
        return values

    def _with_originals(self, rows: Rows) -> Rows:
        if not (own := rows.originals):
            return rows
        return rows._replace(
            originals=lambda at: self._originals(rows) if at == self.column else own(at)
        )

    def _originals(self, rows: Rows) -> list[Any]:
        assert rows.originals
        values = rows.originals(self.needs[0])
        for name in self._path:
            values = [value.get(name) if isinstance(value, Mapping) else None for value in values]
        return values


def _leads_into_nulls(tables: Sequence[Table], name: str) -> bool:
    """A column that has no value in any input could have any field. A key's list is no field."""
    root = name.partition(".")[0]
    kinds = [table.types[at] for table in tables for at in places_of(table.names, root)]
    return bool(kinds) and all(map(pa.types.is_null, kinds)) and not {*name} & {*",+"}


def _reaching(table: Table, name: str) -> Table | None:
    objects = objects_of(as_stored(table))
    shapes = objects.fields if objects else {}
    names = table.own_names
    parts = [shapes.get(own, kind) for own, kind in zip(names, table.types, strict=False)]
    if not (path := _path(list(zip(names, parts, strict=True)), name)):
        return None
    inner = [field for field, _ in path[1:]]
    return _Inner(table, name, names.index(path[0][0]), inner, path[-1][1])


def _path(fields: Sequence[tuple[str, Part]], name: str) -> list[tuple[str, Part]]:
    """The fields that a name with dots leads through. Their own names may hold dots too."""
    names = [own for own, _ in fields]
    for end in [len(name), *(at for at in reversed(range(len(name))) if name[at] == ".")]:
        if len(found := places_of(names, name[:end])) == 1:
            field = fields[found[0]]
            if end == len(name):
                return [field]
            if rest := _path(_fields(field[1]), name[end + 1 :]):
                return [field, *rest]
    return []


def _type(part: Part) -> pa.DataType:
    return part.type if isinstance(part, Shape) else part


def _fields(part: Part) -> Sequence[tuple[str, Part]]:
    if isinstance(part, Shape):
        return part.fields or ()
    kind = getattr(part, "storage_type", part)
    return [(field.name, field.type) for field in kind] if pa.types.is_struct(kind) else ()
