"""The same labels by union-find, in all the memory that there is. Not an O(log n)-bit algorithm.

One pass unites the edges in an array, while the ids are dense, or else in a hash table. Where a
small table is soon outgrown, the ids are ranked, if the array will then hold them. Otherwise an
outgrown table is written out as a forest, which has the same components as the edges that made
it. If the largest table is outgrown too, the forests go to `contraction`.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from streamsort._kernels.forest import SLOT_BYTES, HashedForest, dense_labels, unite_dense
from streamsort.algorithms.contraction import (
    MOST_VERTICES,
    Contraction,
    as_edges,
    columns_of,
    new_forest,
    sorted_vertices,
)
from streamsort.algorithms.interface import PART, Edges, Labelling, as_labels
from streamsort.algorithms.windows import span, window_start
from streamsort.base.arrays import Columns
from streamsort.engine import Engine, Stream
from streamsort.engine.streams.checkpoints import Saved

BYTES_PER_VERTEX = 4 * SLOT_BYTES // 3 + 8  # its slots, and its place in the sorted keys
GROWTH = 4
IDS_PER_EDGE = 16  # sparser ids are hashed, so that a small graph never walks a large array
WORTHWHILE_FOREST = 0.7  # once a forest has more than this share of its edges, stop making them

Rest = list[Columns] | None  # the edges of a batch that a table had no room for


def fast(engine: Engine, source: Edges) -> Labelling:
    saved = engine.checkpoints.parts.get(PART)
    if saved is None:
        result = _unite(engine, source)
        source.release()
        if isinstance(result, Labelling):
            return result
        saved = Saved({"forests": result}, {})
        engine.checkpoints.save("the first pass", {PART: saved})
    with engine.memory.lease("the contraction") as lease:
        labels = Contraction(engine, lease.size).run(saved.streams["forests"])
    return Labelling(labels, "contraction")


def _unite(engine: Engine, source: Edges) -> Labelling | Stream:
    """The labels, or else forests for contraction."""
    most = max(2, min(engine.memory.free() // BYTES_PER_VERTEX, MOST_VERTICES))
    first = room = max(2, min(engine.sizes.first_table_ids, most // 2))
    edges = source.batches()
    outgrown, rest = _in_array(engine, edges, source.estimate)
    if rest is None:
        return Labelling(outgrown, "array")
    while True:
        edges = chain(columns_of(engine.drain(outgrown)), rest, edges)
        with engine.memory.lease("the union-find", room * BYTES_PER_VERTEX):
            forest, taken, rest = _in_table(engine, edges, room)
            if rest is None:
                return Labelling(_labels(engine, forest), "hash table")
            if room == most:
                forests = _forests(engine, forest, taken, chain(rest, edges))
                del forest
                return engine.store(map(as_edges, forests))
            outgrown = engine.store(map(as_edges, _forest_edges(engine, forest)))
            del forest
        is_early = room == first and 2 * taken < source.estimate
        if is_early and source.rank(most=engine.memory.free() // 4):
            del edges, rest
            engine.discard(outgrown)
            return _unite(engine, source)
        room = min(GROWTH * room, most)


def _in_array(engine: Engine, batches: Iterator[Columns], estimate: int) -> tuple[Stream, Rest]:
    """The labels of the edges up to a batch that leaves the array's window, and that batch."""
    wanted = min(max(IDS_PER_EDGE * estimate, engine.sizes.first_table_ids), 2**32 - 2)
    with engine.memory.lease("the union-find", 4 * wanted) as lease:
        window = lease.size // 4
        parent = np.zeros(window, np.uint32)  # no memory until it is written
        base, low, high, rest = None, 1 << 64, -1, None
        for edges in batches:
            least, greatest = span(edges)
            base = window_start(least, greatest, window) if base is None else base
            if least < base or greatest >= base + window:
                rest = [edges]
                break
            low, high = min(low, least), max(high, greatest)
            unite_dense(parent, edges, base)
        base, step = base or 0, engine.batch_records
        engine.meter.count_table(4 * max(0, high + 1 - low))
        starts = range(low - base, high + 1 - base, step)
        parts = (dense_labels(parent, at, min(at + step, starts.stop), base) for at in starts)
        return engine.store(map(as_labels, engine.ahead(parts))), rest


def _in_table(
    engine: Engine, batches: Iterator[Columns], room: int
) -> tuple[HashedForest, int, Rest]:
    """A table filled with edges, how many they are, and the rest of their last batch."""
    forest, taken = new_forest(room), 0
    engine.meter.count_table(room * BYTES_PER_VERTEX)
    for edges in batches:
        done = forest.unite(edges, 0)
        taken += done
        if done < len(edges[0]):
            return forest, taken, [tuple(ends[done:] for ends in edges)]
    return forest, taken, None


def _forests(
    engine: Engine, forest: HashedForest, taken: int, edges: Iterator[Columns]
) -> Iterator[Columns]:
    """The forest of `taken` edges, and those of the other `edges` while forests are worthwhile."""
    room, is_last = forest.room, False
    while True:
        size = 0
        for part in _forest_edges(engine, forest):
            size += len(part[0])
            yield part
        del forest
        if is_last or size > WORTHWHILE_FOREST * taken:
            break
        forest, taken, rest = _in_table(engine, edges, room)
        edges, is_last = chain(rest or (), edges), rest is None
    for part in edges:
        yield np.maximum(*part), np.minimum(*part)


def _labels(engine: Engine, forest: HashedForest) -> Stream:
    parts = ((keys, forest.at_roots(keys, False)) for _, keys in sorted_vertices(engine, forest))
    return engine.store(map(as_labels, engine.ahead(parts)))


def _forest_edges(engine: Engine, forest: HashedForest) -> Iterator[Columns]:
    step = engine.batch_records
    return engine.ahead(forest.edges(at, at + step) for at in range(0, forest.size, step))
