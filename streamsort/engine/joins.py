"""Looking records up in a table that is a stream, sorted by a key that it holds once."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from streamsort._kernels.lookup import Index
from streamsort.arrays import Numbers, slices, take, to_numpy, with_validity
from streamsort.engine.batches import whole
from streamsort.engine.engine import Engine
from streamsort.engine.orders import in_order
from streamsort.engine.runs import Named, by_name
from streamsort.engine.sorter import BATCH_BYTES
from streamsort.engine.streams import Stream

MOST_TABLE_BYTES = 2**31 - 1  # what one Arrow array of strings can hold


def fits_in_memory(engine: Engine, table: Stream) -> bool:
    """With room to join its batches into one, and to index it."""
    return table.size <= min(engine.borrow_memory() // 3, MOST_TABLE_BYTES)


def left_join(
    engine: Engine, records: Stream, table: Stream, key: str, order: str | None
) -> Iterator[pa.RecordBatch]:
    """`records` with the other columns of `table` beside them.

    If they are in order of the column `order`, they stay so.
    """
    if fits_in_memory(engine, table):
        held = _Lookup(whole(engine.batches(table, watched=False)), key)
        yield from map(
            held.join, slices(engine.read(records, "look up components"), rows_at_once(table))
        )
    else:
        by_key = engine.read(in_order(engine, records, key), "look up components")
        joined = merge(by_key, engine.batches(table, watched=False), key, rows_at_once(table))
        if order not in (None, key):
            joined = engine.read(engine.sort(engine.store(joined), [str(order)]), "write labels")
        yield from joined


def merge(
    records: Iterable[pa.RecordBatch], table: Iterator[pa.RecordBatch], key: str, rows: int
) -> Iterator[pa.RecordBatch]:
    """Like `left_join`, for records in order of `key`. The table must not be empty."""
    part, following = _Lookup(next(table), key), next(table, None)
    for batch in slices(records, rows):
        while following is not None:
            cut = int(to_numpy(batch[key]).searchsorted(to_numpy(following[key])[0]))
            if cut == len(batch):
                break
            if cut:
                yield part.join(batch.slice(0, cut))
            batch, part, following = batch.slice(cut), _Lookup(following, key), next(table, None)
        yield part.join(batch)
    for _ in table:  # a stream is checked only when it is read to its end
        pass


def beside(
    engine: Engine,
    records: Iterable[pa.RecordBatch],
    table: Stream,
    key: str,
    columns: Sequence[str],
) -> Iterator[tuple[Named, Numbers]]:
    """`merge` for numbers. Also gives which records were found; the others' `columns` are 0."""
    if not table.records:
        for batch in records:
            zeros = {name: np.zeros(len(batch), np.uint64) for name in columns}
            yield by_name(batch) | zeros, np.zeros(len(batch), bool)
        return
    parts = engine.batches(table, watched=False)
    # With no columns to take, a copy of the key shows which records were found.
    wanted = (
        part.select([key, *columns] if columns else [key, key]).rename_columns(
            [key, *(columns or ["found"])]
        )
        for part in parts
    )
    for batch in merge(records, wanted, key, engine.batch_records):
        rows, found = by_name(batch), to_numpy(batch.columns[-1].is_valid())
        yield rows | {name: rows[name] * found for name in columns}, found


def rows_at_once(table: Stream, more_bytes: int = 0) -> int:
    return max(1, BATCH_BYTES // max(table.widest + more_bytes, 1))


class _Lookup:
    def __init__(self, table: pa.RecordBatch, key: str) -> None:
        self._table, self._key, self._index = (
            table.drop_columns(key),
            key,
            Index(to_numpy(table[key])),
        )

    def join(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        """The columns are null for a record whose key is not in the table."""
        rows, found = self._index.find(to_numpy(batch[self._key]))
        for name, column in zip(self._table.schema.names, self._table.columns, strict=True):
            batch = batch.append_column(name, with_validity(take(column, rows), found))
        return batch
