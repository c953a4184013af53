"""Columns that take too much memory to decode side by side, or beside an algorithm's tables."""

from collections.abc import Iterator, Sequence
from itertools import chain

import pyarrow as pa

from streamsort.base.arrays import slices
from streamsort.base.errors import BudgetExceeded
from streamsort.engine import Engine
from streamsort.engine.resources.memory import RUNTIME_BYTES, release_freed_memory
from streamsort.engine.streams.batches import Cursor
from streamsort.storage.files import work_copy
from streamsort.tables.columnar.arrow import ArrowTable
from streamsort.tables.columnar.typed import TypedTable
from streamsort.tables.python.in_memory import as_stream
from streamsort.tables.table import DerivedTable, Table

MOST_DECODING_BYTES = 48_000_000  # about half of the fixed buffers


def within_buffers(table: Table, columns: Sequence[int], engine: Engine, leased: int = 0) -> Table:
    """The table, or else a copy of its `columns`, made a few at a time while all memory is free.

    A reader that has `leased` memory may use some of that beside the fixed buffers.
    """
    needs = table.decoding_bytes(columns)
    largest = max(needs)
    # The allocator keeps several times what many columns have used, each a little.
    room = MOST_DECODING_BYTES + max(largest if largest <= leased else 0, leased // 4)
    if sum(needs) <= room:
        return table
    need, budget = RUNTIME_BYTES + largest, engine.memory.budget
    if need > budget:
        raise BudgetExceeded(
            "memory",
            need,
            budget,
            f"Column {table.names[columns[needs.index(largest)]]!r} of {table.file.name} has a "
            "dictionary, page or batch that can only be decoded whole. Raise --memory, or write "
            "the file with plain columns and in smaller batches.",
        )
    groups = _fitting_groups(dict(zip(columns, needs, strict=True)))
    return _Unpacked(table, {group: _copy(table, group, len(groups), engine) for group in groups})


def with_all_columns(table: Table) -> Table:
    """The table that `within_buffers` was given."""
    return table.source if isinstance(table, _Unpacked) else table


def _fitting_groups(needs: dict[int, int]) -> list[tuple[int, ...]]:
    groups: list[list[int]] = []
    left = -1
    for column, need in needs.items():
        if need > left:
            groups.append([])
            left = MOST_DECODING_BYTES // 2
        groups[-1].append(column)
        left -= need
    return list(map(tuple, groups))


def _copy(table: Table, columns: Sequence[int], copies: int, engine: Engine) -> ArrowTable:
    """Its batches are small enough for one of each of the `copies` to be held at once."""
    release_freed_memory()
    batches = (
        piece
        for batch in _batches(table, columns)
        for piece in slices([batch], 1 + 2 * len(batch) // max(2, copies))
    )
    first = next(batches)
    stream = as_stream(first.schema, chain([first], batches))
    return ArrowTable(work_copy(table.file.name, stream, engine))


def _batches(table: Table, columns: Sequence[int]) -> Iterator[pa.RecordBatch]:
    return (pa.record_batch(rows.columns, list(map(str, columns))) for rows in table.read(columns))


class _Unpacked(DerivedTable, TypedTable):
    def __init__(self, source: Table, copies: dict[tuple[int, ...], ArrowTable]) -> None:
        super().__init__(source)
        self._copies = copies

    def _batches(self, columns: Sequence[int]) -> Iterator[list[pa.Array]]:
        def read(group: tuple[int, ...]) -> Iterator[pa.RecordBatch]:
            return _batches(self._copies[group], range(len(group)))

        # The largest copy sets the pace, so that no batch of it grows.
        needed = [group for group in self._copies if {*group} & {*columns}]
        widest = max(needed, key=lambda group: self._copies[group].file.size())
        others = {group: Cursor(read(group)) for group in needed if group != widest}
        for batch in read(widest):
            taken = {widest: batch} | {g: cursor.take(len(batch)) for g, cursor in others.items()}
            arrays = {at: part[n] for group, part in taken.items() for n, at in enumerate(group)}
            yield [arrays[column] for column in columns]
