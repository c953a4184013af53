"""How a stream of single words is handed to DuckDB, if its duplicates may be dropped.

DuckDB sorts blocks that are in order already twice as fast as loose words. It is faster again, and
needs half the memory, if its own key fits 8 bytes. That key has a byte more for each column, so the
most that fits is 48 bits, in one column of 32 and one of 16.
"""

import threading

import numpy as np
import pyarrow as pa

from streamsort._kernels import halves, radix
from streamsort.base.arrays import Words, is_bytes, to_batch, to_numpy
from streamsort.engine.streams.stream import Extremes

SHORT_BITS = 48
SHORT = pa.schema([("first", pa.uint32()), ("last", pa.uint16())])


class WordForm:
    """The form that one stream's words take inside DuckDB."""

    def __init__(self, extremes: Extremes | None, schema: pa.Schema) -> None:
        self._least, greatest = extremes or (0, (1 << 64) - 1)
        high_bits, self._low_bits = (
            half.bit_length() for half in divmod(greatest - self._least, 1 << 32)
        )
        self._names = schema.names
        self._scratch = threading.local()
        self.is_short = high_bits + self._low_bits <= SHORT_BITS
        self.schema = SHORT if self.is_short else schema

    def presorted(self, batches: list[pa.RecordBatch]) -> pa.RecordBatch:
        """One block in this form, in order and without repeats. Empties `batches`."""
        if not self.is_short:
            return distinct(batches)
        keys, spare = self._room(sum(map(len, batches)))
        filled = 0
        while batches:
            words = to_numpy(batches.pop(0).column(0))
            halves.shorten(words, self._least, self._low_bits, keys[filled:])
            filled += len(words)
        radix.sort(keys, spare)
        return to_batch(halves.split(keys[: radix.without_repeats(keys)]), SHORT.names)

    def restored(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        if not self.is_short:
            return batch
        first, last = map(to_numpy, batch.columns)
        return to_batch((halves.restore(first, last, self._least, self._low_bits),), self._names)

    def _room(self, count: int) -> Words:
        """Two rows of `count` words. A thread keeps its own, since fresh memory is slow."""
        if not hasattr(self._scratch, "rows") or self._scratch.rows.shape[1] < count:
            self._scratch.rows = np.empty((2, count + count // 8), np.uint64)
        return self._scratch.rows[:, :count]


def is_single_word(schema: pa.Schema) -> bool:
    return schema.types == [pa.uint64()]


def footprint(records: int, size: int, schema: pa.Schema, extremes: Extremes | None) -> int:
    """About the memory in which DuckDB would sort the records without spilling."""
    if WordForm(extremes, schema).is_short:
        return 16 * records
    copies = 3 if any(map(is_bytes, schema.types)) else 1
    return copies * size + 16 * len(schema) * records


def distinct(batches: list[pa.RecordBatch]) -> pa.RecordBatch:
    """One block in order and without repeats, unless it has nulls. Empties `batches`."""
    if any(batch.column(0).null_count for batch in batches):
        return pa.concat_batches(batches)
    names = batches[0].schema.names
    keys = np.concatenate([to_numpy(batch.column(0)) for batch in batches])
    batches.clear()
    radix.sort(keys)
    return to_batch((keys[: radix.without_repeats(keys)],), names)


def is_repetitive(block: pa.RecordBatch) -> bool:
    return len(distinct([block])) < 0.7 * len(block)
