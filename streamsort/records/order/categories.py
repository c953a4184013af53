"""Ordered categories, as pandas and Polars store them."""

import json
from collections.abc import Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import pyarrow as pa

from streamsort.base.progress import Warn
from streamsort.tables.columnar.compact import compact
from streamsort.tables.table import Table
from streamsort.tables.text.writer import as_text

_AS_NUMBERS = "Store them as plain numbers in that order."


def ordered_categories(
    columns: Sequence[tuple[Table, int]], option: str, warn: Warn
) -> pa.Array | None:
    """The names of the categories of all these columns, the least first, if any has an order."""
    orders: dict[tuple[str, ...], tuple[Table, int]] = {}
    for table, column in columns:
        if (own := _own_order(table, column, option, warn)) is not None:
            orders.setdefault(own, (table, column))
    if not orders:
        return None
    if (merged := _merged(list(orders))) is None:
        (first, _), *_, (table, column) = orders.values()
        raise table.error(
            f"{option} finds no one order for the categories of column {table.names[column]!r} "
            f"here and in the inputs from {first.file.name} on. Give all the same categories."
        )
    return pa.array(merged, pa.string())


def _own_order(table: Table, column: int, option: str, warn: Warn) -> tuple[str, ...] | None:
    stored, name = table.specimen(), table.names[column]
    if column >= stored.num_columns:
        return None
    is_ordered = getattr(stored[column].type, "ordered", False)
    if is_ordered and len(dictionary := stored[column].dictionary):
        return tuple(dict.fromkeys(as_text(compact(dictionary)).drop_null().to_pylist()))
    if not is_ordered:
        if _was_ordered_in_pandas(stored.schema, name):
            warn(
                f"{table.file.name}: the order of the categories of {name!r} was not stored, "
                f"so {option} compares their values. {_AS_NUMBERS}"
            )
        return None
    if all(rows.columns[0].null_count == len(rows.columns[0]) for rows in table.read([column])):
        return None
    raise table.error(
        f"column {name!r} has too many ordered categories for {option} to read. {_AS_NUMBERS}"
    )


def _was_ordered_in_pandas(schema: pa.Schema, name: str) -> bool:
    """From Parquet, only categories that are text come back with their order."""
    with suppress(ValueError, LookupError, TypeError):
        for column in json.loads(schema.metadata[b"pandas"])["columns"]:
            if column["field_name"] == name:
                return bool(column["metadata"]["ordered"])
    return False


def _merged(orders: Sequence[Sequence[str]]) -> list[str] | None:
    """The one order that agrees with them all, if there is just one."""
    graph = TopologicalSorter[str]({order[0]: () for order in orders if order})
    steps = {step for order in orders for step in pairwise(order)}
    for lesser, greater in steps:
        graph.add(greater, lesser)
    with suppress(CycleError):
        merged = list(graph.static_order())
        return merged if steps.issuperset(pairwise(merged)) else None
    return None
