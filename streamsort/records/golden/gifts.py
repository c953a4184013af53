"""Which cells a row has, or gives to the kept row, as bits in some columns of words."""

from collections.abc import Iterator, Sequence

import numpy as np

from streamsort.base.arrays import Numbers
from streamsort.engine import Batch, Flow
from streamsort.engine.operators.columns import length
from streamsort.engine.operators.runs import with_runs


class Gifts:
    """It has a bit for each of some `columns` of the records."""

    def __init__(self, columns: Sequence[int]) -> None:
        self._kind = np.dtype(np.uint16 if len(columns) <= 16 else np.uint64)
        width = 8 * self._kind.itemsize
        self._bits = {
            column: (f"given {at // width}", self._kind.type(1 << at % width))
            for at, column in enumerate(columns)
        }
        self.words = list(dict.fromkeys(word for word, _ in self._bits.values()))

    def none(self, rows: int) -> Batch:
        return {word: np.zeros(rows, self._kind) for word in self.words}

    def with_bits(self, rows: Batch, columns: Sequence[int], flags: Sequence[Numbers]) -> Batch:
        for column, is_set in zip(columns, flags, strict=True):
            word, bit = self._bits[column]
            rows = rows | {word: rows[word] | is_set * bit}
        return rows

    def has(self, rows: Batch, column: int) -> Numbers:
        word, bit = self._bits[column]
        return rows[word] & bit != 0

    def has_any(self, rows: Batch) -> Numbers:
        return np.any([rows[word] for word in self.words], axis=0)

    def columns_in(self, rows: Flow) -> list[int]:
        """Those whose bit any of the rows has."""
        seen = self.none(1)
        for batch in rows:
            seen = {word: bits | np.bitwise_or.reduce(batch[word]) for word, bits in seen.items()}
        return [column for column in self._bits if self.has(seen, column)[0]]

    def of_best_rows(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """Of each row's bits, only those that no earlier row of its component has."""
        seen = self.none(1)
        for batch, starts, goes_on in with_runs(batches, ["component"]):
            depth = np.arange(length(batch)) - starts.repeat(np.diff(starts, append=length(batch)))
            for word in self.words:
                own = batch[word]
                before = np.roll(own, 1)
                before[starts] = 0
                before[:1] = seen[word] if goes_on else 0
                # Each round doubles how many rows back `before` reaches.
                reach, deep = 1, np.flatnonzero(depth)
                while len(deep := deep[depth[deep] >= reach]):
                    before[deep] |= before[deep - reach]
                    reach *= 2
                seen[word], batch = before[-1:] | own[-1:], batch | {word: own & ~before}
            yield batch
