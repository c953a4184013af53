"""Sparse integer ids to their ranks, in two passes, where the distinct ones fit in memory."""

import os
from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np

from streamsort._kernels import lookup, radix
from streamsort.base.arrays import Columns, Words
from streamsort.engine import Engine, Stream
from streamsort.engine.sorting.radix_sorts import median_of
from streamsort.graph.ids.ranking import as_batch

GREATEST_LOAD = 0.75
GROWTH, MOST_SLOTS = 4, 1 << 32
ROUND_BATCHES = 8


def rank_words(
    engine: Engine, edges: Callable[[], Iterator[Columns]], estimate: int
) -> tuple[Stream, Stream] | None:
    """The dictionary, whose record r is the id of rank r, and the edges as ranks."""
    with engine.memory.lease("the set of ids") as lease:
        words = _WordSet(engine, lease.size, estimate)
        if not words.add_all(edges()):
            return None
        ids, step = words.in_order(), engine.batch_records
        index = lookup.Index(ids)
        dictionary = engine.store({"name": ids[at : at + step]} for at in range(0, len(ids), step))
        ranked = engine.pool.map(lambda ends: tuple(index.find(end)[0] for end in ends), edges())
        return dictionary, engine.store(map(as_batch, ranked))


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

    def add_all(self, edges: Iterator[Columns]) -> bool:
        """False if they do not fit."""
        for first in edges:
            if self._count + self._round > GREATEST_LOAD * len(self._memory) and not self._grow():
                return False
            batches = chain([first], islice(edges, self._batches - 1))
            self._count += sum(self._pool.map(self._add, batches))
        return True

    def in_order(self) -> Words:
        lower = lookup.gather_filled(self._memory[1:], median_of(self._memory[1:]))
        self._memory.resize(1 + self._count, refcheck=False)  # which makes room for the index
        self._pool.sort(np.split(self._memory[1:], [lower]), _halved, radix.sort)
        return self._memory[not self._has_zero :]

    def _add(self, edges: Columns) -> int:
        if not all(ends.all() for ends in edges):
            self._has_zero = True
        return sum(lookup.add(self._memory[1:], ends, self._seed) for ends in edges)

    def _grow(self) -> bool:
        old = self._memory
        size = min(GROWTH * len(old), self._room - len(old))
        if GREATEST_LOAD * size < self._count + 2 * self._round:
            return False
        self._memory = np.zeros(size, np.uint64)
        lookup.add(self._memory[1:], old, self._seed)
        return True


def _halved(words: Words) -> list[Words]:
    return np.split(words, [lookup.gather_filled(words, median_of(words))])
