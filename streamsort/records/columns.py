"""The columns that all the tables of records share, and their types."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress

import pyarrow as pa

from streamsort.tables.compact import compact_type
from streamsort.tables.lookup import listing
from streamsort.tables.stored_types import can_restore
from streamsort.tables.table import Table

# Spark would read only the columns that its own entry lists.
_STALE_METADATA = (b"streamsort", b"org.apache.spark", b"ARROW:")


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


def common_specimen(tables: Sequence[Table], one_dictionary: bool) -> pa.RecordBatch:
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
        if field and compact_type(field.type) == kind and can_restore(field.type, one_dictionary):
            fields.append(field.with_nullable(field.nullable or len(tables) > 1))
            arrays.append(stored[at])
        else:
            fields.append(pa.field(name, kind))
            arrays.append(pa.nulls(0, kind))
    return pa.RecordBatch.from_arrays(arrays, schema=pa.schema(fields, _metadata(stored.schema)))


def _widened(kind: pa.DataType, table: Table, column: int) -> pa.DataType:
    own = read_type(table, column)
    common = kind if own == kind else common_type([kind, own])
    if common is None:
        raise table.error(
            f"column {table.names[column]!r} holds {own}, and the inputs before it hold {kind}. "
            "Cast them to one type, or write CSV."
        )
    return common


def _metadata(schema: pa.Schema) -> dict[bytes, bytes]:
    kept = {k: v for k, v in (schema.metadata or {}).items() if not k.startswith(_STALE_METADATA)}
    with suppress(ValueError, LookupError, TypeError):  # a range of rows no longer fits them
        pandas = json.loads(kept[b"pandas"])
        pandas["index_columns"] = [n for n in pandas["index_columns"] if isinstance(n, str)]
        kept[b"pandas"] = json.dumps(pandas).encode()
    return kept
