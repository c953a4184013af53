"""Columns that take too much memory to decode side by side, or beside an algorithm's tables."""

from collections.abc import Iterator, Sequence
from itertools import chain

import pyarrow as pa

from streamsort.engine import Engine
from streamsort.engine.batches import Cursor
from streamsort.engine.memory import RUNTIME_BYTES, release_freed_memory
from streamsort.errors import BudgetExceeded
from streamsort.tables.arrow import ArrowTable
from streamsort.tables.in_memory import copy_batches
from streamsort.tables.table import DerivedTable, Table
from streamsort.tables.typed import TypedTable

MOST_DECODING_BYTES = 48_000_000  # about half of the fixed buffers


def within_buffers(
    table: Table, columns: Sequence[int], engine: Engine, is_alone: bool = False
) -> Table:
    """The table, or else a copy of its `columns`, made one at a time while all memory is free.

    A reader that `is_alone` has no sort and no table beside it, and so may use their memory.
    """
    needs = [table.decoding_bytes(column) for column in columns]
    if sum(needs) <= MOST_DECODING_BYTES + (engine.meter.plan.sorter if is_alone else 0):
        return table
    need, budget = RUNTIME_BYTES + max(needs), engine.meter.plan.budget
    if need > budget:
        raise BudgetExceeded(
            "memory",
            need,
            budget,
            f"Column {table.names[columns[needs.index(max(needs))]]!r} of {table.file.name} has a "
            "dictionary, page or batch that can only be decoded whole. Raise --memory, or write "
            "the file with plain columns and in smaller batches.",
        )
    return _Unpacked(table, {column: _copy(table, column, engine) for column in columns})


def _copy(table: Table, column: int, engine: Engine) -> ArrowTable:
    release_freed_memory()
    batches = _batches(table, column)
    first = next(batches)
    return ArrowTable(copy_batches(table.file.name, first.schema, chain([first], batches), engine))


def _batches(table: Table, column: int) -> Iterator[pa.RecordBatch]:
    return (pa.record_batch(rows.columns, ["values"]) for rows in table.read([column]))


class _Unpacked(DerivedTable, TypedTable):
    def __init__(self, source: Table, copies: dict[int, ArrowTable]) -> None:
        super().__init__(source)
        self._copies = copies

    def _batches(self, columns: Sequence[int]) -> Iterator[list[pa.Array]]:
        # The largest column sets the pace, so that no batch of it grows.
        widest = max(columns, key=lambda at: self._copies[at].rows)
        others = {at: Cursor(_batches(self._copies[at], 0)) for at in columns if at != widest}
        for batch in _batches(self._copies[widest], 0):
            taken = {at: cursor.take(len(batch)) for at, cursor in others.items()}
            yield [taken.get(at, batch)[0] for at in columns]
