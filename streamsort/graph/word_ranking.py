"""Sparse integer ids to their ranks, in two passes, where the distinct ones fit in memory."""

import os
from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np

from streamsort._kernels import lookup, radix
from streamsort.arrays import Columns, Words, to_batch
from streamsort.engine import Engine, Stream
from streamsort.engine.batches import parallel_map, side_by_side
from streamsort.graph.ranking import PAIR_COLUMNS

GREATEST_LOAD = 0.75
FIRST_SLOTS, GROWTH, MOST_SLOTS = 1 << 25, 4, 1 << 32
ROUND_BATCHES = 8
SAMPLED_SLOTS = 4096


def rank_words(
    engine: Engine, edges: Callable[[], Iterator[Columns]], estimate: int
) -> tuple[Stream, Stream] | None:
    """The dictionary, whose record r is the id of rank r, and the edges as ranks."""
    words = _WordSet(engine, estimate)
    ids = words.in_order() if words.add_all(edges()) else None
    if ids is None:
        return None
    step, index = engine.batch_records, lookup.Index(ids)
    dictionary = engine.store(
        to_batch((ids[at : at + step],), ["name"]) for at in range(0, len(ids), step)
    )
    ranked = parallel_map(
        lambda ends: tuple(index.find(e)[0] for e in ends), edges(), engine.threads
    )
    return dictionary, engine.store(to_batch(ends, PAIR_COLUMNS) for ends in ranked)


class _WordSet:
    def __init__(self, engine: Engine, estimate: int) -> None:
        self._threads, self._seed = engine.threads, int.from_bytes(os.urandom(8))
        self._room = min(engine.borrow_memory() // 8, MOST_SLOTS)
        self._round = ROUND_BATCHES * 2 * engine.batch_records  # the words between two checks
        wanted = int((2 * estimate + self._round) / GREATEST_LOAD)
        # The first word is kept for the id 0, which the table cannot hold.
        self._memory = np.zeros(1 + min(self._room, FIRST_SLOTS, wanted), np.uint64)
        self._count, self._has_zero = 0, False

    def add_all(self, edges: Iterator[Columns]) -> bool:
        """False if they do not fit."""
        for first in edges:
            if self._count + self._round > GREATEST_LOAD * len(self._memory) and not self._grow():
                return False
            batches = chain([first], islice(edges, ROUND_BATCHES - 1))
            self._count += sum(parallel_map(self._add, batches, self._threads))
        return True

    def in_order(self) -> Words:
        slots = self._memory[1:]
        sample = sorted(filter(None, slots[:: 1 + len(slots) // SAMPLED_SLOTS].tolist())) or [0]
        lower = lookup.gather_filled(slots, sample[len(sample) // 2])
        del slots
        self._memory.resize(1 + self._count, refcheck=False)  # which makes room for the index
        side_by_side(radix.sort, self._memory[1:], lower, self._threads)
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
