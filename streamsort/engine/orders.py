"""What a stream's order is, so that a sort that is not needed can be spared."""

from collections.abc import Iterator

import numpy as np

from streamsort._kernels import radix
from streamsort.arrays import Words, to_numpy
from streamsort.engine import ranges
from streamsort.engine.engine import Engine
from streamsort.engine.sorter import MOST_PARTS, Sorted
from streamsort.engine.streams import Stream


def is_sorted(engine: Engine, stream: Stream, column: str | int = 0) -> bool:
    last = 0
    for batch in engine.batches(stream, watched=False):
        keys = to_numpy(batch[column])
        if keys[0] < last or (keys[1:] < keys[:-1]).any():
            return False
        last = keys[-1]
    return True


def in_order(engine: Engine, stream: Stream, column: str) -> Stream | Sorted:
    """By a column of unsigned integers. The stream is kept."""
    return stream if is_sorted(engine, stream, column) else engine.sort(stream, [column], keep=True)


def stored_in_order(engine: Engine, stream: Stream, column: str) -> Stream:
    """The same, as a stream that takes the place of the given one."""
    if is_sorted(engine, stream, column):
        return stream
    return engine.store(engine.read(engine.sort(stream, [column]), f"sort by {column}"))


def may_repeat(engine: Engine, words: Stream) -> bool:
    """False only if a stream of one column, which is not empty, holds no word twice."""
    room = engine.borrow_memory() // 10
    spans = [(int(w.min()), int(w.max())) for w in _words(engine, words)]
    least, greatest = min(low for low, _ in spans), max(high for _, high in spans)
    if greatest - least < min(8 * words.records, 8 * room):
        seen = np.zeros(greatest - least + 1, bool)
        for part in _words(engine, words):
            seen[(part - np.uint64(least)).view(np.int64)] = True
        return int(np.count_nonzero(seen)) < words.records
    if words.records <= room:
        return _repeats(engine, words)
    count = min(MOST_PARTS, 1 + 2 * words.records // room)
    marks = ranges.sample(engine.batches(words, watched=False), [0], words.records, 256 * count)
    boundaries = sorted({marks[len(marks) * part // count] for part in range(1, count)})
    writers = [engine.writer() for _ in range(len(boundaries) + 1)]
    for batch in engine.read(words, "look for repeated ids"):
        ranges.distribute(batch, 0, boundaries, writers)
    parts = [writer.finish() for writer in writers]
    found = any(part.records > room or _repeats(engine, part) for part in parts)
    engine.discard(*parts)
    return found


def _repeats(engine: Engine, words: Stream) -> bool:
    whole, at = np.empty(words.records, np.uint64), 0
    for part in _words(engine, words):
        whole[at : at + len(part)] = part
        at += len(part)
    radix.sort(whole)
    return radix.without_repeats(whole) < len(whole)


def _words(engine: Engine, stream: Stream) -> Iterator[Words]:
    return (to_numpy(batch[0]) for batch in engine.batches(stream, watched=False))
