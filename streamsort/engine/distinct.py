"""The distinct values of a stream of single words: by a bitmap, a radix sort, or ranges."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from streamsort._kernels import radix
from streamsort.arrays import Words, to_numpy
from streamsort.engine import ranges
from streamsort.engine.streams import Stream

if TYPE_CHECKING:
    from streamsort.engine.engine import Engine


def distinct_words(engine: "Engine", words: Stream) -> Iterator[Words]:
    """In order. The stream is kept."""
    return _distinct(engine, words, engine.borrow_memory())


def _distinct(engine: "Engine", words: Stream, memory: int) -> Iterator[Words]:
    spans = [(int(part.min()), int(part.max())) for part in _words(engine, words)]
    least, greatest = min(low for low, _ in spans), max(high for _, high in spans)
    step = engine.batch_records
    if greatest - least < min(8 * words.records, 0.8 * memory):
        seen = np.zeros(greatest - least + 1, bool)
        for part in _words(engine, words):
            seen[(part - np.uint64(least)).view(np.int64)] = True
        for at in range(0, len(seen), step):
            yield np.flatnonzero(seen[at : at + step]).view(np.uint64) + np.uint64(least + at)
    elif 10 * words.records <= memory:
        whole, filled = np.empty(words.records, np.uint64), 0
        for part in _words(engine, words):
            whole[filled : filled + len(part)] = part
            filled += len(part)
        radix.sort(whole)
        count = radix.without_repeats(whole)
        yield from (whole[at : min(at + step, count)].copy() for at in range(0, count, step))
    else:
        for piece in _divided(engine, words, ranges.part_count(1 + 12 * words.records / memory)):
            yield from _distinct(engine, piece, memory)
            engine.discard(piece)


def _divided(engine: "Engine", words: Stream, count: int) -> list[Stream]:
    marks = ranges.sample(engine.batches(words, watched=False), [0], words.records, 256 * count)
    boundaries, _ = ranges.boundaries(marks, count)
    writers = [engine.writer() for _ in range(len(boundaries) + 1)]
    ranges.divide(engine.batches(words, watched=False), 0, boundaries, writers, engine.threads)
    return [writer.finish() for writer in writers if writer.records]


def _words(engine: "Engine", stream: Stream) -> Iterator[Words]:
    return (to_numpy(batch[0]) for batch in engine.batches(stream, watched=False))
