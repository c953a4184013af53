"""The same labels by union-find, in all the memory that there is. Not an O(log n)-bit algorithm.

One pass unites the edges in an array, while the ids are dense, or else in a hash table. Where a
small table is soon outgrown, the ids are ranked if they fit, which makes them dense. Otherwise an
outgrown table is written out as a forest, which has the same components as the edges that made
it. If the largest table is outgrown too, the forests go to `contraction`.
"""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from streamsort._kernels import radix
from streamsort._kernels.forest import SLOT_BYTES, HashedForest, dense_labels, unite_dense
from streamsort.algorithms.contraction import EDGE_COLUMNS, MOST_VERTICES, Contraction, new_forest
from streamsort.algorithms.interface import LABEL_COLUMNS, PART, Edges, Labelling
from streamsort.algorithms.windows import span, window_start
from streamsort.arrays import Columns, to_batch, to_columns
from streamsort.engine import Engine, Stream
from streamsort.engine.checkpoints import Saved

BYTES_PER_VERTEX = 4 * SLOT_BYTES // 3 + 8  # its slots, and its place in the sorted keys
FIRST_ROOM = 1 << 20
GROWTH = 4
IDS_PER_EDGE = 16  # sparser ids are hashed, so that a small graph never walks a large array
WORTHWHILE_FOREST = 0.7  # once a forest has more than this share of its edges, stop making them


def fast(engine: Engine, source: Edges, room: int | None = None) -> Labelling:
    """`room` is the most vertices to hold at once; by default, what the memory allows."""
    saved = engine.checkpoints.parts.get(PART)
    if saved is None:
        result = _Union(engine, source, room).run()
        source.release()
        if isinstance(result, Labelling):
            return result
        saved = Saved({"forests": result}, {})
        engine.checkpoints.save("the first pass", {PART: saved})
    return Labelling(Contraction(engine, room).run(saved.streams["forests"]), "contraction")


class _Union:
    def __init__(self, engine: Engine, source: Edges, room: int | None) -> None:
        self._engine, self._source = engine, source
        memory, estimate = engine.borrow_memory(), source.estimate
        self._room = room or min(memory // BYTES_PER_VERTEX, MOST_VERTICES)
        self._window = room or min(memory // 4, max(IDS_PER_EDGE * estimate, FIRST_ROOM), 2**32 - 2)

    def run(self) -> Labelling | Stream:
        """The labels, or else forests for contraction."""
        batches = self._source.batches()
        labels, rest = self._in_array(batches)
        if rest is None:
            return Labelling(labels, "array")
        edges = chain(self._read_and_discard(labels), rest, batches)
        room = min(FIRST_ROOM, self._room)
        while True:
            forest, taken, rest = self._in_table(edges, room)
            if rest is None:
                return Labelling(self._store(self._labels(forest)), "hash table")
            is_early = room == min(FIRST_ROOM, self._room) and 2 * taken < self._source.estimate
            if is_early and self._source.rank(at_any_size=False):
                del forest, edges, rest, batches
                return self.run()
            if room == self._room:
                break
            outgrown = self._store(self._forest_edges(forest), EDGE_COLUMNS)
            del forest
            edges, room = (
                chain(self._read_and_discard(outgrown), rest, edges),
                min(GROWTH * room, self._room),
            )
        writer = self._engine.writer()
        while True:
            before = writer.records
            for part in self._engine.ahead(self._forest_edges(forest)):
                writer.write(to_batch(part, EDGE_COLUMNS))
            del forest
            edges = chain(rest or (), edges)
            if rest is None or writer.records - before > WORTHWHILE_FOREST * taken:
                break
            forest, taken, rest = self._in_table(edges, room)
        for part in edges:
            writer.write(to_batch((np.maximum(*part), np.minimum(*part)), EDGE_COLUMNS))
        return writer.finish()

    def _in_array(self, batches: Iterator[Columns]) -> tuple[Stream, list[Columns] | None]:
        """The labels of the edges up to a batch that leaves the window, and that batch."""
        parent = np.zeros(self._window, np.uint32)  # no memory until it is written
        base, low, high, rest = None, 1 << 64, -1, None
        for edges in batches:
            least, greatest = span(edges)
            base = window_start(least, greatest, self._window) if base is None else base
            if least < base or greatest >= base + self._window:
                rest = [edges]
                break
            low, high = min(low, least), max(high, greatest)
            unite_dense(parent, edges, base)
        base, step = base or 0, self._engine.batch_records
        self._engine.meter.count_table(4 * max(0, high + 1 - low))
        starts = range(low - base, high + 1 - base, step)
        parts = (dense_labels(parent, at, min(at + step, starts.stop), base) for at in starts)
        return self._store(parts), rest

    def _in_table(
        self, batches: Iterator[Columns], room: int
    ) -> tuple[HashedForest, int, list[Columns] | None]:
        """A table filled with edges, how many they are, and the rest of their last batch."""
        forest, taken = new_forest(room), 0
        self._engine.meter.count_table(room * BYTES_PER_VERTEX)
        for edges in batches:
            done = forest.unite(edges, 0)
            taken += done
            if done < len(edges[0]):
                return forest, taken, [tuple(ends[done:] for ends in edges)]
        return forest, taken, None

    def _labels(self, forest: HashedForest) -> Iterator[Columns]:
        keys, step = forest.keys(), self._engine.batch_records
        radix.sort(keys)
        for at in range(0, len(keys), step):
            yield keys[at : at + step], forest.at_roots(keys[at : at + step], False)

    def _forest_edges(self, forest: HashedForest) -> Iterator[Columns]:
        step = self._engine.batch_records
        return (forest.edges(at, at + step) for at in range(0, forest.size, step))

    def _store(self, parts: Iterable[Columns], names: tuple[str, str] = LABEL_COLUMNS) -> Stream:
        return self._engine.store(to_batch(part, names) for part in self._engine.ahead(parts))

    def _read_and_discard(self, stream: Stream) -> Iterator[Columns]:
        yield from map(to_columns, self._engine.batches(stream, watched=False))
        self._engine.discard(stream)
