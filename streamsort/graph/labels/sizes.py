"""The components' sizes, out of core. A vertex that no label names is alone."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import Self

import numpy as np

from streamsort._kernels import radix
from streamsort.base.arrays import Numbers, Words
from streamsort.engine import Batch, Engine, Flow, Stream, Sum
from streamsort.engine.operators.runs import run_starts

ALONE = {"size": np.int64(1)}  # for a component that `count_sizes` leaves out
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

    @classmethod
    def of_counts(cls, counts: Mapping[int, int]) -> Self:
        """From how many components have each size."""
        bins = [0] * len(SIZE_RANGES)
        for size, count in counts.items():
            bins[bisect_left(_TOPS, size)] += count
        return cls(
            sum(size * count for size, count in counts.items()), max(counts, default=0), bins
        )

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
    room = min(labels.records, engine.memory.free() // BYTES_PER_LABEL)
    is_one_block = labels.records <= room  # each block is in order of its own
    bins = np.zeros(len(SIZE_RANGES), np.int64)
    largest, alone = min(1, vertices), vertices

    def summarise(rows: Batch) -> None:
        nonlocal largest, alone
        bins[:] += _bins(rows["size"])
        largest, alone = max(largest, int(rows["size"].max())), alone - int(rows["size"].sum())

    blocks = engine.flow(labels, "count sizes").transform(
        partial(_members, engine, room), ["component"] if is_one_block else []
    )
    sizes = (
        (blocks if is_one_block else blocks.sort_words("component", carrying=["size"]))
        .aggregate("component", size=Sum("size"))
        .extend(size=lambda rows: rows["size"] + 1)  # the root
        .inspect(summarise)
        .store()
    )
    bins[0] = alone
    return sizes, SizeSummary(vertices, largest, bins.tolist())


def with_own_labels(rows: Flow, labels: Flow | Stream, **defaults: object) -> Flow:
    """Adds the `component` of each `vertex`. One that is not `labelled` is a component by itself.

    `defaults` are for further columns of the labels.
    """
    joined = rows.join(labels, "vertex", {"component": np.uint64(0), **defaults}, found="labelled")
    return joined.extend(component=lambda r: np.where(r["labelled"], r["component"], r["vertex"]))


def with_lone_ids(
    engine: Engine, vertices: Stream, labels: Flow | Stream, activity: str = "add the lone ids"
) -> Flow:
    """`vertex` and `component` for all the `vertices`, of which the `labels` lack some."""
    rows = engine.flow(vertices, activity).select("vertex")
    return with_own_labels(rows, labels).select("vertex", "component")


def looked_up(rows: Flow, vertices: Sequence[int], column: str) -> dict[int, int]:
    """For those of a few vertices that the rows have."""
    wanted, found = np.array(vertices, np.uint64), dict[int, int]()
    for batch in rows.filter(lambda rows: np.isin(rows["vertex"], wanted)):
        found |= zip(batch["vertex"].tolist(), batch[column].tolist(), strict=True)
    return found


def _bins(sizes: Numbers) -> Numbers:
    return np.bincount(np.searchsorted(_TOPS, sizes), minlength=len(SIZE_RANGES))


def _members(engine: Engine, room: int, labels: Iterator[Batch]) -> Iterator[Batch]:
    """Components, each with a count of its vertices other than the root.

    Most graphs have one giant component, whose vertices are counted without being sorted.
    """
    step, used, giant, in_giant = engine.batch_records, 0, None, 0
    with engine.memory.lease("the count of sizes", BYTES_PER_LABEL * room):
        block = np.empty(room + step + 1, np.uint64)
        for vertex, component in map(itemgetter("vertex", "component"), labels):
            giant = _most_common(component) if giant is None else giant
            is_member, is_in_giant = component != vertex, component == giant
            in_giant += int(np.count_nonzero(is_member & is_in_giant))
            others = component.compress(is_member & ~is_in_giant)
            block[used : used + len(others)] = others
            used += len(others)
            if used > room:
                yield from _runs(block[:used], step)
                used = 0
        if giant is not None and in_giant:
            block[used] = giant
            used += 1
        for runs in _runs(block[:used], step):
            yield runs | {"size": np.where(runs["component"] == giant, in_giant, runs["size"])}


def _most_common(values: Words) -> np.uint64:
    distinct, counts = np.unique(values[:: 1 + len(values) // 100], return_counts=True)
    return distinct[counts.argmax()]


def _runs(block: Words, step: int) -> Iterator[Batch]:
    radix.sort(block)
    for at in range(0, len(block), step):
        part = block[at : at + step]
        starts = run_starts(part)
        yield {"component": part[starts], "size": np.diff(starts, append=len(part))}
