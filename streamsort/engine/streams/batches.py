"""Reshaping runs of batches, in bounded memory."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from streamsort.base.arrays import Columns, to_numpy
from streamsort.base.errors import StreamDamaged


def combined(batches: Iterable[pa.RecordBatch], size: int) -> Iterator[pa.RecordBatch]:
    """Join neighbouring batches until each has about `size` bytes."""
    return (held[0] if len(held) == 1 else whole(held) for held in gathered(batches, size))


def gathered(batches: Iterable[pa.RecordBatch], size: int) -> Iterator[list[pa.RecordBatch]]:
    held: list[pa.RecordBatch] = []
    total = 0
    for batch in batches:
        held.append(batch)
        total += batch.nbytes
        if total >= size:
            yield held
            held, total = [], 0
    if held:
        yield held


def whole(batches: Iterable[pa.RecordBatch]) -> pa.RecordBatch:
    return pa.concat_batches(list(batches))


class Cursor:
    """Hands out a run of batches in pieces of the caller's choosing."""

    def __init__(self, batches: Iterator[pa.RecordBatch]) -> None:
        self._batches = batches
        self._head: pa.RecordBatch | None = None

    def take(self, count: int, if_too_few: Exception | None = None) -> pa.RecordBatch:
        pieces = []
        while count and (head := self._peek()) is not None:
            pieces.append(head.slice(0, count))
            self._head, count = head.slice(len(pieces[-1])), count - len(pieces[-1])
        if count:
            raise if_too_few or StreamDamaged("a work file is shorter than it was written")
        return pieces[0] if len(pieces) == 1 else pa.concat_batches(pieces)

    def below(self, key: str, limit: int) -> Iterator[pa.RecordBatch]:
        """The next records, as long as `key`, by which they are sorted, is less than `limit`."""
        while (head := self._peek()) is not None:
            keys = to_numpy(head[key])
            cut = (
                len(head)
                if limit > int(keys[-1])
                else int(keys.searchsorted(keys.dtype.type(limit)))
            )
            self._head = head.slice(cut)
            if cut:
                yield head.slice(0, cut)
            if cut < len(head):
                return

    def is_at_end(self) -> bool:
        return self._peek() is None

    def finish(self) -> None:
        """A stream is checked only when it is read to its end."""
        for _ in self._batches:
            pass

    def _peek(self) -> pa.RecordBatch | None:
        if self._head is None or not len(self._head):
            self._head = next(self._batches, None)
        return self._head


def merge_steps(inputs: Sequence[Iterator[Columns]]) -> Iterator[list[Columns]]:
    """Cut sorted inputs of like columns so that a merge can be done one yield at a time.

    No record of a yield is greater than any record of a later one, and the first copies of a
    record in each input come in the same yield.
    """
    heads = [next(source, None) for source in inputs]
    while live := [head for head in heads if head is not None]:
        bound = min(tuple(column[-1] for column in head) for head in live)
        parts = []
        for index, head in enumerate(heads):
            if head is None:
                parts.append(tuple(column[:0] for column in live[0]))
                continue
            cut = _count_up_to(head, bound)
            parts.append(tuple(column[:cut] for column in head))
            rest = tuple(column[cut:] for column in head)
            heads[index] = rest if len(rest[0]) else next(inputs[index], None)
        yield parts


def _count_up_to(columns: Columns, bound: tuple[Any, ...]) -> int:
    low, high = 0, len(columns[0])
    for column, value in zip(columns, bound, strict=True):
        ties = column[low:high]
        low, high = (
            low + int(ties.searchsorted(value)),
            low + int(ties.searchsorted(value, "right")),
        )
    return high
