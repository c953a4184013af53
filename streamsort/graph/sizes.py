"""The components' sizes, out of core."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from streamsort._kernels import radix
from streamsort.arrays import Numbers, Words, to_batch, to_columns
from streamsort.engine import Engine, Stream
from streamsort.engine.runs import Named, as_record_batch, by_name, run_starts, totals

COLUMNS = ("component", "size")
BYTES_PER_LABEL = 12
_TOPS = (1, 2, *(10**power for power in range(1, 19)))
SIZE_RANGES = tuple((below + 1, top) for below, top in pairwise((0, *_TOPS)))


@dataclass(frozen=True)
class SizeSummary:
    vertices: int
    largest: int
    counts: Sequence[int]  # of the components in each of SIZE_RANGES

    @classmethod
    def of(cls, sizes: Numbers) -> Self:
        return cls(int(sizes.sum()), int(sizes.max(initial=0)), _bins(sizes).tolist())

    @property
    def components(self) -> int:
        return sum(self.counts)

    @property
    def figures(self) -> dict[str, int]:
        return {"components": self.components, "lone": self.counts[0], "largest": self.largest}

    @property
    def histogram(self) -> list[dict[str, int]]:
        return [
            {"from": low, "to": high, "components": count}
            for (low, high), count in zip(SIZE_RANGES, self.counts, strict=True)
            if count
        ]


def count_sizes(
    engine: Engine, labels: Stream, vertices: int | None = None
) -> tuple[Stream, SizeSummary]:
    """The stream has the components of more than one vertex, in order.

    Of all the `vertices`, any that the labels lack are alone.
    """
    vertices = labels.records if vertices is None else vertices
    room = min(labels.records, engine.borrow_memory() // BYTES_PER_LABEL)
    counts = _members(engine, labels, room)
    if labels.records > room:  # counted in several blocks, each in order of its own
        partial = engine.store(map(as_record_batch, counts))
        counts = map(by_name, engine.read(engine.sort(partial, COLUMNS[:1]), "add up sizes"))
    writer, bins = engine.writer(), np.zeros(len(SIZE_RANGES), np.int64)
    largest, alone = min(1, vertices), vertices
    for members in totals(counts, ["component"], sums=["size"]):
        size = members["size"] + 1  # the root
        writer.write(to_batch((members["component"], size), COLUMNS))
        bins += _bins(size)
        largest, alone = max(largest, int(size.max(initial=0))), alone - int(size.sum())
    bins[0] = alone
    return writer.finish(), SizeSummary(vertices, largest, bins.tolist())


def _bins(sizes: Numbers) -> Numbers:
    return np.bincount(np.searchsorted(_TOPS, sizes), minlength=len(SIZE_RANGES))


def _members(engine: Engine, labels: Stream, room: int) -> Iterator[Named]:
    """Components, each with a count of its vertices other than the root.

    Most graphs have one giant component, whose vertices are counted without being sorted.
    """
    block, used = np.empty(room + engine.batch_records, np.uint64), 0
    giant, in_giant = None, 0
    for vertex, component, *_ in map(to_columns, engine.read(labels, "count sizes")):
        giant = _most_common(component) if giant is None else giant
        is_member, is_in_giant = component != vertex, component == giant
        in_giant += int(np.count_nonzero(is_member & is_in_giant))
        others = component.compress(is_member & ~is_in_giant)
        block[used : used + len(others)] = others
        used += len(others)
        if used > room:
            yield from _runs(block[:used], engine.batch_records)
            used = 0
    if giant is not None and in_giant:
        block[used] = giant
        for runs in _runs(block[: used + 1], engine.batch_records):
            yield {**runs, "size": runs["size"] + (runs["component"] == giant) * (in_giant - 1)}
    else:
        yield from _runs(block[:used], engine.batch_records)


def _most_common(values: Words) -> np.uint64:
    distinct, counts = np.unique(values[:: 1 + len(values) // 100], return_counts=True)
    return distinct[counts.argmax()]


def _runs(block: Words, step: int) -> Iterator[Named]:
    radix.sort(block)
    for at in range(0, len(block), step):
        part = block[at : at + step]
        starts = run_starts(part)
        yield {"component": part[starts], "size": np.diff(starts, append=len(part))}
