"""The columns that all the tables of records share, and their types."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain, count

import pyarrow as pa

from streamsort.base.progress import Warn
from streamsort.tables.columnar.compact import compact, compact_type
from streamsort.tables.columnar.stored_types import written_type
from streamsort.tables.lookup import listing
from streamsort.tables.table import Table

# Spark would read only the columns that its own entry lists.
_STALE_METADATA = (b"streamsort", b"org.apache.spark", b"ARROW:")
_TYPE_METADATA = (b"ARROW:extension:", b"_PL_ENUM")


def column_order(table: Table, leader: Table) -> list[int]:
    """Where the table has each of the leader's columns."""
    names, wanted = list(table.names), list(leader.names)
    if names == wanted:
        return list(range(len(names)))
    if sorted(names) != sorted(wanted) or len(set(names)) < len(names):
        raise table.error(
            f"its columns are not those of {leader.file.name}. Here: {listing(table)} There: "
            f"{listing(leader)} Give tables with the same columns."
        )
    return [names.index(name) for name in wanted]


def read_type(table: Table, column: int) -> pa.DataType:
    return pa.string() if table.is_spelt(column) else table.types[column]


def common_type(kinds: Iterable[pa.DataType]) -> pa.DataType | None:
    """The type to which all of these widen, if there is one."""
    try:
        schemas = [pa.schema({"value": kind}) for kind in kinds]
        return pa.unify_schemas(schemas, promote_options="permissive").types[0]
    except pa.ArrowException:
        return None


def common_specimen(tables: Sequence[Table], is_arrow: bool) -> pa.RecordBatch:
    """No rows, in types that hold the values of all the tables. The first is the leader."""
    leader = tables[0]
    kinds = [read_type(leader, at) for at in range(len(leader.names))]
    for table in tables[1:]:
        for at, own in enumerate(column_order(table, leader)):
            kinds[at] = _widened(kinds[at], table, own)
    stored = leader.specimen()
    fields, arrays = [], []
    for at, (name, kind) in enumerate(zip(leader.names, kinds, strict=True)):
        field = stored.schema.field(at) if at < stored.num_columns else None
        if field and compact_type(field.type) == kind:
            field = _agreed(field, tables[1:]).with_type(written_type(field.type, is_arrow))
            fields.append(field.with_nullable(field.nullable or len(tables) > 1))
            arrays.append(_empty(field.type, stored[at]))
        else:
            fields.append(pa.field(name, kind))
            arrays.append(pa.nulls(0, kind))
    metadata = _metadata(stored.schema, is_alone=len(tables) == 1)
    return pa.RecordBatch.from_arrays(arrays, schema=pa.schema(fields, metadata))


def distinct_names(table: Table, warn: Warn) -> list[str]:
    """The names of the columns, changed where one is repeated, or is left empty in a header."""
    names: dict[str, None] = {}
    given = set(table.names)
    for number, name in enumerate(table.names, start=1):
        new = name
        if name in names or (table.delimiter and not name):
            stem = name or f"column {number}"
            choices = chain([stem], (f"{stem}_{copy}" for copy in count(2)))
            new = next(choice for choice in choices if choice not in given and choice not in names)
            problem = f"{name!r} is the name of an earlier column" if name else "it has no name"
            cure = "Each column of the output needs a name of its own."
            warn(f"{table.file.name}, column {number}: {problem}, so it becomes {new!r}. {cure}")
        names[new] = None
    return list(names)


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


def _widened(kind: pa.DataType, table: Table, column: int) -> pa.DataType:
    own = read_type(table, column)
    common = kind if own == kind else common_type([kind, own])
    is_rounded = any(map(pa.types.is_decimal, (kind, own))) and common == pa.float64()
    if common is None or is_rounded:
        raise table.error(
            f"column {table.names[column]!r} holds {own}, and the inputs before it hold {kind}. "
            "Cast them to one type, or write CSV."
        )
    return common


def _metadata(schema: pa.Schema, is_alone: bool) -> dict[bytes, bytes]:
    kept = {k: v for k, v in (schema.metadata or {}).items() if not k.startswith(_STALE_METADATA)}
    with suppress(ValueError, LookupError, TypeError):  # a range of rows no longer fits them
        pandas = json.loads(kept[b"pandas"])
        pandas["index_columns"] = [n for n in pandas["index_columns"] if isinstance(n, str)]
        kept[b"pandas"] = json.dumps(pandas).encode()
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        geo = json.loads(kept[b"geo"])
        for column in () if is_alone else geo["columns"].values():  # the others have other shapes
            column.pop("bbox", None)
            column["geometry_types"] = []
            kept[b"geo"] = json.dumps(geo).encode()
    return kept
