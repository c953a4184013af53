"""The true components, found with none of the algorithms' code and none of their kernels.

Where the ids fit an array, each batch of edges hooks trees together and pointer jumping flattens
them, after Shiloach and Vishkin. Otherwise the edges are halved, after Abello, Buchsbaum and
Westbrook: the first half is labelled, the second is contracted by those labels and labelled in
turn, and the two labellings are composed.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from streamsort.base.arrays import Columns, Numbers, Words, to_batch
from streamsort.engine import Engine, Flow, Stream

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
    room = min(engine.memory.free() // BYTES_PER_ID, IDS_PER_EDGE * count, 2**32 - 1)
    if not 0 <= high - low < room:
        return _by_halves(engine, engine.store(to_batch(ends, ENDS) for ends in edges()))
    with engine.memory.lease("the trees", BYTES_PER_ID * room):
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
    if edges.records <= max(1, engine.memory.free() // BYTES_PER_EDGE):
        with engine.memory.lease("the trees", BYTES_PER_EDGE * edges.records):
            return _in_memory(engine, edges)
    numbered = engine.drain(edges, "halve the edges").enumerate("row")
    first, second = numbered.partition(lambda rows: rows["row"] >= edges.records // 2, 2)
    early = _by_halves(engine, first)
    half_done = _contracted(engine.drain(second, "contract the edges"), early)
    late = _by_halves(engine, _contracted(half_done, early, drop_loops=True).store())
    return _composed(engine, early, late)


def _in_memory(engine: Engine, edges: Stream) -> Stream:
    ends, done = np.empty((2, edges.records), np.uint64), 0
    for rows in engine.drain(edges, "label a block"):
        ends[:, done : done + len(rows["vertex"])] = rows["vertex"], rows["other"]
        done += len(rows["vertex"])
    ids, ranks = np.unique(ends.ravel(), return_inverse=True)
    trees, ranks = _Trees(len(ids)), ranks.reshape(2, -1)
    for start in range(0, done, engine.batch_records):
        trees.join(*ranks[:, start : start + engine.batch_records])
    return _stored(engine, trees, ids.take)


def _contracted(edges: Flow, labels: Stream, drop_loops: bool = False) -> Flow:
    """The edges turned round, each with its first end replaced by its label, if it has one.

    A loop stands for its vertex, so it is dropped only where `labels` have that vertex already.
    """
    joined = edges.select(*ENDS).join(labels, "vertex", {"component": np.uint64(0)}, found="known")
    rows = joined.extend(end=lambda r: np.where(r["known"], r["component"], r["vertex"]))
    if drop_loops:
        rows = rows.filter(lambda r: ~(r["known"] & (r["end"] == r["other"])))
    return rows.select(vertex="other", other="end")


def _composed(engine: Engine, early: Stream, late: Stream) -> Stream:
    if not late.records:
        return early
    by_label = engine.drain(early, "compose labels").select(vertex="component", other="vertex")
    renamed = _contracted(by_label, late).select("vertex", component="other")
    # The early roots are in both, with the same label.
    return renamed.chain(engine.drain(late)).sort("vertex").first_of_runs("vertex").store()
