"""Sparse integer ids to their ranks: by a set of them if that fits, and else by ranges."""

import math
import os
from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa

from streamsort._kernels import lookup, radix
from streamsort.base.arrays import Columns, Words, to_batch, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.sorting.radix_sorts import median_of
from streamsort.engine.streams.batches import Cursor, whole
from streamsort.graph.ids.range_ranking import RangeRanking
from streamsort.graph.ids.ranking import as_batch

GREATEST_LOAD = 0.75
GROWTH, MOST_SLOTS = 4, 1 << 32
ROUND_BATCHES = 8

Edges = Callable[[], Iterator[Columns]]


def rank_words(
    engine: Engine, edges: Edges, estimate: int, most: float
) -> tuple[Stream, Stream] | None:
    """The dictionary, whose record r is the id of rank r, and the edges as ranks.

    None if the ids do not fit in memory, and seem to be more than `most`.
    """
    with engine.memory.lease("the set of ids") as lease:
        words = _WordSet(engine, lease.size, estimate)
        if words.add_all(edges(), most):
            return _by_index(engine, words.in_order(), edges)
        expected = words.expected
        del words
    return _by_ranges(engine, edges()) if expected <= most else None


def _by_index(engine: Engine, ids: Words, edges: Edges) -> tuple[Stream, Stream]:
    index, step = lookup.Index(ids), engine.batch_records
    dictionary = engine.store({"name": ids[at : at + step]} for at in range(0, len(ids), step))
    ranked = engine.pool.map(lambda ends: tuple(index.find(end)[0] for end in ends), edges())
    return dictionary, engine.store(map(as_batch, ranked))


def _by_ranges(engine: Engine, edges: Iterator[Columns]) -> tuple[Stream, Stream]:
    def as_ids(ends: Columns) -> pa.RecordBatch:
        """The two ends of an edge are neighbours."""
        return to_batch((np.column_stack(ends).ravel(),), ["name"])

    engine.memory.make_room()
    ids = map(as_ids, edges)
    first = list(islice(ids, ROUND_BATCHES))
    ranking = RangeRanking.suited_to(engine, whole(first))
    ranking.add(chain(first, ids))
    dictionary, ranks = ranking.finish()
    engine.begin_pass("renumber the edges", ranking.count)
    cursor, writer, step = Cursor(engine.ahead(ranks)), engine.writer(), 2 * engine.batch_records
    for done in range(0, ranking.count, step):
        ends = to_numpy(cursor.take(min(step, ranking.count - done))[0])
        writer.write(as_batch((ends[::2], ends[1::2])))
        engine.progress.advance(len(ends))
    cursor.finish()
    return dictionary, writer.finish()


class _WordSet:
    def __init__(self, engine: Engine, memory: int, estimate: int) -> None:
        self._pool, self._seed = engine.pool, int.from_bytes(os.urandom(8))
        self._room = min(memory // 8, MOST_SLOTS)
        self._batches = max(ROUND_BATCHES, engine.pool.workers)  # between two checks of the room
        self._round = self._batches * 2 * engine.batch_records
        wanted = int((2 * estimate + self._round) / GREATEST_LOAD)
        first = max(32 * engine.sizes.first_table_ids, 2 * self._round)
        # The first word is kept for the id 0, which the table cannot hold.
        self._memory = np.zeros(1 + min(self._room, first, wanted), np.uint64)
        self._count, self._has_zero = 0, False
        self._ends = 2 * estimate
        self.expected: float = self._ends  # distinct ids, at the end of the input

    def add_all(self, edges: Iterator[Columns], most: float) -> bool:
        """False if they do not fit, or as soon as it seems so and that they are at most `most`."""
        left, rate = self._ends, 1.0
        for first in edges:
            if self._count + self._round > GREATEST_LOAD * len(self._memory) and not self._grow():
                return False
            batches = chain([first], islice(edges, self._batches - 1))
            ends, new = map(sum, zip(*self._pool.map(self._add, batches), strict=True))
            self._count, left = self._count + new, max(0, left - ends)
            if self._count > new:  # the first round cannot tell how the rate falls
                self.expected = self._count + _still_to_come(rate, new / ends, ends, left)
                if GREATEST_LOAD * self._room < self.expected <= most:
                    return False
            rate = new / ends
        return True

    def in_order(self) -> Words:
        lower = lookup.gather_filled(self._memory[1:], median_of(self._memory[1:]))
        self._memory.resize(1 + self._count, refcheck=False)  # which makes room for the index
        self._pool.sort(np.split(self._memory[1:], [lower]), _halved, radix.sort)
        return self._memory[not self._has_zero :]

    def _add(self, edges: Columns) -> tuple[int, int]:
        """How many ends there are, and how many were new."""
        if not all(ends.all() for ends in edges):
            self._has_zero = True
        new = sum(lookup.add(self._memory[1:], ends, self._seed) for ends in edges)
        return 2 * len(edges[0]), new

    def _grow(self) -> bool:
        old = self._memory
        size = min(GROWTH * len(old), self._room - len(old))
        if GREATEST_LOAD * size < self._count + 2 * self._round:
            return False
        self._memory = np.zeros(size, np.uint64)
        lookup.add(self._memory[1:], old, self._seed)
        return True


def _still_to_come(earlier: float, rate: float, ends: int, left: int) -> float:
    """The new ids among the ends that are `left`, if their share falls as in the last `ends`.

    That holds for ids that are drawn at random. Where a few are much commoner, it is too low.
    """
    if not 0 < rate < earlier:
        return rate * left
    decay = math.log(earlier / rate) / ends
    return rate * -math.expm1(-decay * left) / decay


def _halved(words: Words) -> list[Words]:
    return np.split(words, [lookup.gather_filled(words, median_of(words))])
