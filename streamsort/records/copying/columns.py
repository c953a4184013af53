"""The columns of all the tables of records together, and the types that hold their values."""

import json
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain, count

import pyarrow as pa

from streamsort.base.arrays import with_validity
from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.graph.ids.id_values import present
from streamsort.graph.ids.types import family
from streamsort.tables.columnar.compact import compact, compact_type
from streamsort.tables.columnar.stored_types import written_type
from streamsort.tables.lookup import listing
from streamsort.tables.table import Rows, Table, shared
from streamsort.tables.text.writer import as_text

# Spark would read only the columns that its own entry lists.
_STALE_METADATA = (b"streamsort", b"org.apache.spark", b"ARROW:")
_TYPE_METADATA = (b"ARROW:extension:", b"_PL_ENUM")

_ROW_INDEX = ("__index_level_0__", 1)  # pandas stores it once a frame has been filtered or sorted

Holder = tuple[Table, int]  # a table, and where it has some column


class AllColumns:
    """Every column of any table, in order of first appearance, but for a name that comes `last`."""

    def __init__(self, tables: Sequence[Table], last: str | None = None) -> None:
        self.tables = tables
        keys = {table: _numbered(table.names) for table in tables}
        for table in tables:
            _check_named(table, tables[0])
        present = (key for t in tables for at, key in enumerate(keys[t]) if at not in t.absent)
        found = dict.fromkeys(chain(present, *keys.values()))
        indexed = [table for table in tables if _ROW_INDEX in keys[table]]
        self._reindexed = indexed if len(indexed) < len(tables) else []
        if not all(map(_has_row_index, self._reindexed)):
            self._reindexed = []
        if self._reindexed:
            del found[_ROW_INDEX]
        order = sorted(found, key=lambda key: key[0] == last)
        self.names = [name for name, _ in order]
        self._places: dict[Table, Sequence[int | None]] = {}
        for table in tables:
            own = {key: at for at, key in enumerate(keys.pop(table))}
            self._places[table] = shared(map(own.get, order))

    def places(self, table: Table) -> Sequence[int | None]:
        """Where the table has each column."""
        return self._places[table]

    def holders(self, column: int) -> list[Holder]:
        places = ((table, self._places[table][column]) for table in self.tables)
        return [(table, at) for table, at in places if at is not None]

    def warn_of_names(self, warn: Warn) -> None:
        for table in self._reindexed:
            warn(
                f"{table.file.name}: its unnamed pandas index is left out, as other inputs have "
                "none. To keep it, give it a name."
            )
        firsts: dict[str, int] = {}
        for column, name in enumerate(self.names):
            first = firsts.setdefault(name.strip().casefold(), column)
            lacking = (t for t, _ in self.holders(column) if self._places[t][first] is None)
            if name != self.names[first] and (other := next(lacking, None)):
                warn(
                    f"{other.file.name}, {name!r}: {self.holders(first)[0][0].file.name} spells it "
                    f"{self.names[first]!r}, so these are two columns. Rename one to join them."
                )

    def distinct_names(self, warn: Warn) -> list[str]:
        """The names, changed where one is repeated, or is left empty in a header."""
        names: dict[str, None] = {}
        given = set(self.names)
        for column, name in enumerate(self.names):
            new = name
            table, at = self.holders(column)[0] if name in names or not name else (None, 0)
            if table and (name in names or table.delimiter):
                stem = name or f"column {column + 1}"
                choices = chain([stem], (f"{stem}_{copy}" for copy in count(2)))
                new = next(each for each in choices if each not in given and each not in names)
                problem = f"{name!r} is the name of an earlier column" if name else "it has no name"
                cure = "Each column of the output needs a name of its own."
                warn(
                    f"{table.file.name}, column {at + 1}: {problem}, so it becomes {new!r}. {cure}"
                )
            names[new] = None
        return list(names)

    def specimen(self, is_arrow: bool) -> pa.RecordBatch:
        """No rows, in types that hold the values of all the tables."""
        fields, arrays, retyped = [], [], set()
        specimen_of = cache(lambda table: table.specimen())
        for column, name in enumerate(self.names):
            (leader, at), *others = holders = self.holders(column)
            kind, stored = held_type(holders), specimen_of(leader)
            field = stored.schema.field(at) if at < stored.num_columns else None
            if field and compact_type(field.type) == kind:
                field = _agreed(field, [table for table, _ in others])
                field = field.with_type(written_type(field.type, is_arrow))
                fields.append(field.with_nullable(field.nullable or len(self.tables) > 1))
                arrays.append(_empty(field.type, stored[at]))
            else:
                retyped.add(name)
                fields.append(pa.field(name, kind))
                arrays.append(pa.nulls(0, kind))
        metadata = _metadata(specimen_of(self.tables[0]).schema, self.names, len(self.tables) == 1)
        schema = without_pandas_types(pa.schema(fields, metadata), retyped)
        return pa.RecordBatch.from_arrays(arrays, schema=schema)


def read_type(table: Table, column: int) -> pa.DataType:
    return pa.string() if table.is_spelt(column) else table.types[column]


def common_type(kinds: Iterable[pa.DataType]) -> pa.DataType | None:
    """The type to which all of these widen, if there is one."""
    try:
        schemas = [pa.schema({"value": kind}) for kind in kinds]
        return pa.unify_schemas(schemas, promote_options="permissive").types[0]
    except pa.ArrowException:
        return None


def held_type(holders: Sequence[Holder]) -> pa.DataType:
    """The type to which a column's types widen, or else text."""
    typed = _by_type(holders)
    kinds = [kind for kind, _ in typed] or [pa.null()]
    common = kinds[0] if len(kinds) == 1 else common_type(kinds)
    if common is not None and not (any(map(pa.types.is_decimal, kinds)) and common == pa.float64()):
        return common
    for at, kind in enumerate(kinds):
        # The text of a pandas period, say, would be a bare number.
        if not has_text(kind) or (hasattr(kind, "storage_type") and kind != pa.uuid()):
            raise InputError(
                f"{_difference(typed[at], typed[not at])}. Cast them to one type, or rename one."
            )
    return pa.string()


def held(table: Table, column: int, values: pa.Array, kind: pa.DataType, rows: Rows) -> pa.Array:
    """Some values of a column, in its `held_type`."""
    if values.type == kind:
        return values
    if pa.types.is_null(values.type):
        return pa.nulls(len(values), kind)
    try:
        if kind != pa.string():
            return values.cast(kind)
        found = present(values)  # pandas' NaN is no text
        return as_text(values) if found is None else with_validity(as_text(values), found)
    except pa.ArrowException as error:
        problem = (
            f"column {table.names[column]!r} does not fit the type {kind}, which the other inputs "
            f"need ({error}). Cast them to one type."
        )
        raise table.error(problem, f"{rows.place(0)} or soon after") from None


def warn_if_made_text(holders: Sequence[Holder], warn: Warn, cure: str) -> None:
    """The `cure` is for a column that some delimited text has."""
    typed = _by_type(holders)
    others = [at for at, (kind, _) in enumerate(typed) if family(kind) != "text"]
    if len(typed) > 1 and others and held_type(holders) == pa.string():
        warn(
            f"{_difference(typed[others[0]], typed[not others[0]])}, so it becomes text."
            + f" {cure}" * any(t.delimiter for t, _ in holders)
        )


def has_text(kind: pa.DataType) -> bool:
    """Whether values of this type can be written as plain text."""
    try:
        return not kind.num_fields and as_text(pa.nulls(0, kind)) is not None
    except pa.ArrowException:
        return False


def without_pandas_types(schema: pa.Schema, names: Container[str]) -> pa.Schema:
    """pandas would try to give these columns the types that they had."""
    with suppress(ValueError, LookupError, TypeError):
        pandas = json.loads(schema.metadata[b"pandas"])
        for column in (column for column in pandas["columns"] if column["field_name"] in names):
            column |= {"pandas_type": "object", "numpy_type": "object", "metadata": None}
        return schema.with_metadata(schema.metadata | {b"pandas": json.dumps(pandas).encode()})
    return schema


def _numbered(names: Sequence[str]) -> Sequence[tuple[str, int]]:
    """Each name, with how often it has come so far."""
    seen, keys = Counter[str](), []
    for name in names:
        seen[name] += 1
        keys.append((name, seen[name]))
    return shared(keys)


def _has_row_index(table: Table) -> bool:
    at = table.names.index(_ROW_INDEX[0])
    return list(table.index_columns) == [at] and pa.types.is_integer(table.types[at])


def _check_named(table: Table, leader: Table) -> None:
    if not (table.has_names and leader.has_names) and list(table.names) != list(leader.names):
        raise table.error(
            f"its columns are not those of {leader.file.name}. Here: {listing(table)} There: "
            f"{listing(leader)} Only tables with a header may have different columns."
        )


def _by_type(holders: Sequence[Holder]) -> list[tuple[pa.DataType, Holder]]:
    """The first holder of each type. An extension type need not be hashable."""
    typed: list[tuple[pa.DataType, Holder]] = []
    for holder in holders:
        kind = read_type(*holder)
        if not pa.types.is_null(kind) and all(kind != known for known, _ in typed):
            typed.append((kind, holder))
    return typed


def _difference(one: tuple[pa.DataType, Holder], other: tuple[pa.DataType, Holder]) -> str:
    (kind, (table, at)), (other_kind, (other_table, _)) = one, other
    return (
        f"{table.file.name}: column {table.names[at]!r} holds {kind} here, and {other_kind} in "
        f"{other_table.file.name}"
    )


def _empty(kind: pa.DataType, stored: pa.Array) -> pa.Array:
    """An array of no rows, with the stored dictionary if its type has one."""
    if kind == stored.type:
        return stored
    if not pa.types.is_dictionary(kind):
        return pa.nulls(0, kind)
    values = compact(stored.dictionary)
    return pa.DictionaryArray.from_arrays(stored.indices, values, ordered=kind.ordered)


def _agreed(field: pa.Field, others: Sequence[Table]) -> pa.Field:
    """The leader's field. What its metadata says of the type must hold for the others too."""

    def stated(field: pa.Field) -> dict[bytes, bytes]:
        return {k: v for k, v in (field.metadata or {}).items() if k.startswith(_TYPE_METADATA)}

    for table in others if stated(field) else ():
        own = [stated(other) for other in table.specimen().schema if other.name == field.name]
        if stated(field) not in own:
            if any(key.startswith(b"ARROW:") for key in stated(field)):
                raise table.error(
                    f"column {field.name!r} lacks the extension type of the inputs before it, or "
                    "has other parameters. Cast them to one type."
                )
            return field.remove_metadata()
    return field


def _metadata(schema: pa.Schema, names: Sequence[str], is_alone: bool) -> dict[bytes, bytes]:
    kept = {k: v for k, v in (schema.metadata or {}).items() if not k.startswith(_STALE_METADATA)}
    with suppress(ValueError, LookupError, TypeError):  # a range of rows no longer fits them
        pandas = json.loads(kept[b"pandas"])
        pandas["index_columns"] = [n for n in pandas["index_columns"] if n in names]
        kept[b"pandas"] = json.dumps(pandas).encode()
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        geo = json.loads(kept[b"geo"])
        for column in () if is_alone else geo["columns"].values():  # the others have other shapes
            column.pop("bbox", None)
            column["geometry_types"] = []
            kept[b"geo"] = json.dumps(geo).encode()
    return kept
