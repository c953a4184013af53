"""Batches of records in step with a stream that has something for some of their rows."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Numbers, bytes_of, to_numpy
from streamsort.base.sizing import Sizes
from streamsort.engine import Batch, Flow
from streamsort.engine.operators.columns import from_records
from streamsort.engine.streams.batches import whole

Numbered = Iterator[tuple[pa.RecordBatch, Numbers]]  # each batch, and the numbers of its rows


class Met(NamedTuple):
    batch: pa.RecordBatch
    rows: Numbers
    places: Numbers  # of the row that each of `found` is for, in the batch
    found: Batch | None


def numbered(batches: Iterable[pa.RecordBatch]) -> Numbered:
    done = 0
    for batch in batches:
        yield batch, np.arange(done, done := done + len(batch), dtype=np.uint64)


def with_records(batches: Numbered, flow: Flow, key: str) -> Iterator[Met]:
    """The flow is in order of `key`, a row's number. A batch is cut where its records are large."""
    cursor, most = flow.cursor(), Sizes.current().block_bytes
    for batch, rows in batches:
        held: list[pa.RecordBatch] = []
        for piece in cursor.below(key, int(rows[-1]) + 1) if len(rows) else ():
            held.append(piece)
            if sum(map(bytes_of, held)) > most:
                found = whole(held)
                keys = to_numpy(found[key])
                if cut := int(keys.searchsorted(keys[-1])):  # the last row may have more to come
                    end = int(rows.searchsorted(keys[-1]))
                    yield _met(batch[:end], rows[:end], [found[:cut]], key)
                    batch, rows, held = batch[end:], rows[end:], [found[cut:]]
        yield _met(batch, rows, held, key)
    cursor.finish()


def _met(batch: pa.RecordBatch, rows: Numbers, held: list[pa.RecordBatch], key: str) -> Met:
    if not held:
        return Met(batch, rows, np.empty(0, np.int64), None)
    found = from_records(whole(held) if len(held) > 1 else held[0])
    if rows[-1] - rows[0] + 1 == len(rows):
        return Met(batch, rows, (found[key] - rows[0]).view(np.int64), found)
    return Met(batch, rows, np.asarray(rows.searchsorted(found[key])), found)
