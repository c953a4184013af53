"""The components' sizes, out of core."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from streamsort._kernels import radix
from streamsort.arrays import Columns, Numbers, Words, to_batch, to_columns
from streamsort.engine import Engine, Stream

COLUMNS = ("component", "size")
BYTES_PER_LABEL = 12
_TOPS = (1, 2, *(10**power for power in range(1, 19)))
SIZE_RANGES = tuple((below + 1, top) for below, top in pairwise((0, *_TOPS)))


@dataclass(frozen=True)
class SizeSummary:
    vertices: int
    largest: int
    counts: Sequence[int]  # of the components in each of SIZE_RANGES

    @property
    def components(self) -> int:
        return sum(self.counts)

    @property
    def histogram(self) -> list[dict[str, int]]:
        return [
            {"from": low, "to": high, "components": count}
            for (low, high), count in zip(SIZE_RANGES, self.counts, strict=True)
            if count
        ]


def count_sizes(engine: Engine, labels: Stream) -> tuple[Stream, SizeSummary]:
    """The stream has the components of more than one vertex, in order."""
    room = min(labels.records, engine.borrow_memory() // BYTES_PER_LABEL)
    counts = _summed(_members(engine, labels, room))
    if labels.records > room:  # counted in several blocks, each in order of its own
        partial = engine.store(to_batch(part, COLUMNS) for part in _members(engine, labels, room))
        counts = _summed(
            map(to_columns, engine.read(engine.sort(partial, COLUMNS[:1]), "add up sizes"))
        )
    writer, bins = engine.writer(), np.zeros(len(SIZE_RANGES), np.int64)
    largest, alone = min(1, labels.records), labels.records
    for component, members in counts:
        size = members + 1  # the root
        writer.write(to_batch((component, size), COLUMNS))
        bins += np.bincount(np.searchsorted(_TOPS, size), minlength=len(bins))
        largest, alone = max(largest, int(size.max(initial=0))), alone - int(size.sum())
    bins[0] = alone
    return writer.finish(), SizeSummary(labels.records, largest, bins.tolist())


def _members(engine: Engine, labels: Stream, room: int) -> Iterator[Columns]:
    """Components, each with a count of its vertices other than the root."""
    block, used = np.empty(room + engine.batch_records, np.uint64), 0
    for vertex, component, *_ in map(to_columns, engine.read(labels, "count sizes")):
        others = component[component != vertex]
        block[used : used + len(others)] = others
        used += len(others)
        if used > room:
            yield from _runs(block[:used], engine.batch_records)
            used = 0
    yield from _runs(block[:used], engine.batch_records)


def _runs(block: Words, step: int) -> Iterator[Columns]:
    radix.sort(block)
    for at in range(0, len(block), step):
        part = block[at : at + step]
        starts = _run_starts(part)
        yield part[starts], np.diff(starts, append=len(part))


def _summed(counts: Iterable[Columns]) -> Iterator[Columns]:
    """Counts in order of component, with each component's added up."""
    held: Columns = (np.empty(0, np.uint64), np.empty(0, np.int64))
    for part in counts:
        component, count = (np.concatenate(pair) for pair in zip(held, part, strict=True))
        starts = _run_starts(component)
        component, count = component[starts], np.add.reduceat(count, starts)
        held = component[-1:], count[-1:]
        yield component[:-1], count[:-1]
    yield held


def _run_starts(values: Words) -> Numbers:
    return np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))
