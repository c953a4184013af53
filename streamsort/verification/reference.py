"""The true components, found with none of the algorithms' code and none of their kernels.

Where the ids fit an array, each batch of edges hooks trees together and pointer jumping flattens
them, after Shiloach and Vishkin. Otherwise the edges are halved, after Abello, Buchsbaum and
Westbrook: the first half is labelled, the second is contracted by those labels and labelled in
turn, and the two labellings are composed.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from streamsort.arrays import Columns, Numbers, Words, to_batch, to_columns, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.joins import left_join

LABELS, ENDS = ("vertex", "component"), ("vertex", "other")
BYTES_PER_ID = 5
BYTES_PER_EDGE = 128  # while numpy ranks the ids of a block
IDS_PER_EDGE = 32  # sparser ids are ranked


def true_components(engine: Engine, edges: Callable[[], Iterable[Columns]]) -> Stream:
    """Each vertex in order, with the least vertex of its component. Reads `edges` twice."""
    low, high, count = 1 << 64, 0, 0
    for ends in edges():
        low = min(low, *(int(end.min()) for end in ends))
        high = max(high, *(int(end.max()) for end in ends))
        count += len(ends[0])
    room = min(engine.borrow_memory() // BYTES_PER_ID, IDS_PER_EDGE * count, 2**32 - 1)
    if not 0 <= high - low < room:
        return _by_halves(engine, engine.store(to_batch(ends, ENDS) for ends in edges()))
    trees, base = _Trees(high - low + 1), np.uint64(low)
    for ends in edges():
        trees.join(*((end - base).view(np.int64) for end in ends))
    return _stored(engine, trees, lambda at: at.astype(np.uint64) + base)


class _Trees:
    """Each index points at a lesser one of its component, or at itself."""

    def __init__(self, size: int) -> None:
        self._up = np.arange(size, dtype=np.uint32)
        self._used = np.zeros(size, bool)

    def join(self, left: Numbers, right: Numbers) -> None:
        up = self._up
        self._used[left] = self._used[right] = True
        apart = up[left] != up[right]
        left, right = self._roots(left[apart]), self._roots(right[apart])
        while (apart := left != right).any():
            left, right = left[apart], right[apart]
            greater = np.maximum(left, right)
            np.minimum.at(up, greater, np.minimum(left, right))
            self._flatten(greater)
            left, right = up[left], up[right]

    def labels(self, step: int) -> Iterator[Columns]:
        for start in range(0, len(self._up), step):
            found = np.flatnonzero(self._used[start : start + step]) + start
            self._flatten(found)
            yield found, self._up[found]

    def _roots(self, indices: Numbers) -> Numbers:
        self._flatten(indices)
        return self._up[indices]

    def _flatten(self, indices: Numbers) -> None:
        up = self._up
        while len(indices):
            parents = up[indices]
            up[indices] = grandparents = up[parents]
            indices = indices[parents != grandparents]


def _stored(engine: Engine, trees: _Trees, ids_at: Callable[[Numbers], Words]) -> Stream:
    parts = trees.labels(engine.batch_records)
    return engine.store(to_batch(tuple(map(ids_at, part)), LABELS) for part in parts)


def _by_halves(engine: Engine, edges: Stream) -> Stream:
    """Uses up `edges`."""
    if edges.records <= max(1, engine.borrow_memory() // BYTES_PER_EDGE):
        return _in_memory(engine, edges)
    first, second = _halves(engine, edges)
    early = _by_halves(engine, first)
    late = _by_halves(engine, _contracted(engine, _contracted(engine, second, early), early, True))
    return _composed(engine, early, late)


def _in_memory(engine: Engine, edges: Stream) -> Stream:
    ends, done = np.empty((2, edges.records), np.uint64), 0
    for part in map(to_columns, engine.read(edges, "label a block")):
        ends[:, done : done + len(part[0])] = part
        done += len(part[0])
    engine.discard(edges)
    ids, ranks = np.unique(ends.ravel(), return_inverse=True)
    trees, ranks = _Trees(len(ids)), ranks.reshape(2, -1)
    for start in range(0, done, engine.batch_records):
        trees.join(*ranks[:, start : start + engine.batch_records])
    return _stored(engine, trees, ids.take)


def _halves(engine: Engine, edges: Stream) -> tuple[Stream, Stream]:
    first, second = engine.writer(), engine.writer()
    for batch in engine.read(edges, "halve the edges"):
        room = edges.records // 2 - first.records
        first.write(batch[:room])
        second.write(batch[room:])
    engine.discard(edges)
    return first.finish(), second.finish()


def _contracted(engine: Engine, edges: Stream, labels: Stream, drop_loops: bool = False) -> Stream:
    """The edges turned round, each with its first end replaced by its label, if it has one.

    A loop stands for its vertex, so it is dropped only where `labels` have that vertex already.
    """
    writer = engine.writer()
    for batch in left_join(engine, edges, labels, "vertex", None):
        known, other = to_numpy(batch["component"].is_valid()), to_numpy(batch["other"])
        end = np.where(known, to_numpy(batch["component"]), to_numpy(batch["vertex"]))
        kept = ~(known & (end == other)) if drop_loops else slice(None)
        writer.write(to_batch((other[kept], end[kept]), ENDS))
    engine.discard(edges)
    return writer.finish()


def _composed(engine: Engine, early: Stream, late: Stream) -> Stream:
    if not late.records:
        return early
    by_label = engine.store(
        to_batch(to_columns(batch)[::-1], ENDS) for batch in engine.read(early, "compose labels")
    )
    engine.discard(early)
    renamed = _contracted(engine, by_label, late)
    both = engine.store(
        batch.rename_columns(LABELS)
        for batch in chain(engine.batches(renamed), engine.batches(late))
    )
    engine.discard(renamed, late)
    writer, last = engine.writer(), None
    for vertex, component in map(to_columns, engine.read(engine.sort(both, LABELS[:1]), "sort")):
        # The early roots are in both, with the same label.
        first = np.append(int(vertex[0]) != last, vertex[1:] != vertex[:-1])
        writer.write(to_batch((vertex[first], component[first]), LABELS))
        last = int(vertex[-1])
    return writer.finish()
