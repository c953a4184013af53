"""Looking records up in a table that is a stream, sorted by a key that it holds once."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from streamsort.arrays import slices, to_arrow, to_numpy
from streamsort.engine.engine import Engine
from streamsort.engine.orders import in_order
from streamsort.engine.sorter import BATCH_BYTES
from streamsort.engine.streams import Stream

MOST_TABLE_BYTES = 2**31 - 1  # what one Arrow array of strings can hold


def left_join(
    engine: Engine, records: Stream, table: Stream, key: str, order: str | None
) -> Iterator[pa.RecordBatch]:
    """`records` with the other columns of `table` beside them.

    If they are in order of the column `order`, they stay so.
    """
    if table.size <= min(engine.borrow_memory() // 3, MOST_TABLE_BYTES):
        whole = pa.concat_batches(list(engine.batches(table, watched=False)))
        for batch in slices(engine.read(records, "look up components"), rows_at_once(table)):
            yield _join_batch(batch, whole, key)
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
    part, following = next(table), next(table, None)
    for batch in slices(records, rows):
        while following is not None:
            cut = int(to_numpy(batch[key]).searchsorted(to_numpy(following[key])[0]))
            if cut == len(batch):
                break
            if cut:
                yield _join_batch(batch.slice(0, cut), part, key)
            batch, part, following = batch.slice(cut), following, next(table, None)
        yield _join_batch(batch, part, key)
    for _ in table:  # a stream is checked only when it is read to its end
        pass


def rows_at_once(table: Stream) -> int:
    return max(1, BATCH_BYTES // max(table.widest, 1))


def _join_batch(batch: pa.RecordBatch, table: pa.RecordBatch, key: str) -> pa.RecordBatch:
    """The columns are null for a record whose key is not in the table."""
    wanted, keys = to_numpy(batch[key]), to_numpy(table[key])
    rows = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
    indices = to_arrow(rows, valid=keys[rows] == wanted)
    for name in table.schema.names:
        if name != key:
            batch = batch.append_column(name, table[name].take(indices))
    return batch
