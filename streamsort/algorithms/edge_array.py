"""A whole graph in memory, as Algorithm 1 needs it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from streamsort._kernels import pram as kernels
from streamsort._kernels import radix
from streamsort.algorithms.interface import Edges
from streamsort.base.arrays import Numbers, Words
from streamsort.base.errors import BudgetExceeded, InputError
from streamsort.base.units import format_bytes
from streamsort.engine import Engine

MOST_VERTICES = 2**32 - 1
BYTES_PER_PAIR = 16
COUNTED_PAIRS = 1 << 28  # a larger input that cannot fit is refused without being read


@dataclass(frozen=True)
class Arrays:
    edges: Words  # E_1
    labels: Numbers  # L_1
    seen: Numbers  # which indices are vertices
    ids_at: Callable[[Numbers], Words]


def load_arrays(engine: Engine, source: Edges, memory: int, bytes_per_id: int) -> Arrays:
    """A pair of ids takes as much room as both directions of its edge, which replace it.

    Dense ids are indices as they are, less the least. Sparse ones are ranked.
    """
    words, pairs, low, span = _read(engine, source, memory)
    as_they_are, ranked = bytes_per_id * span, (bytes_per_id + 8) * min(2 * pairs, span)
    dense = as_they_are <= ranked and span <= MOST_VERTICES
    _require(engine, memory, BYTES_PER_PAIR * pairs + (as_they_are if dense else ranked))
    ids = None if dense else _replace_by_ranks(words, engine.batch_records)
    count = span if ids is None else len(ids)
    if count > MOST_VERTICES:
        raise InputError(f"pram takes at most {MOST_VERTICES:,} vertices. Use --algorithm fast.")
    labels, seen = np.arange(count, dtype=np.uint32), np.zeros(count, np.uint8)
    edges = words[: kernels.first_edges(words, low if dense else 0, labels, seen)]
    engine.meter.count_table(edges.nbytes + bytes_per_id * count)
    if ids is not None:
        return Arrays(edges, labels, seen, ids.take)
    return Arrays(edges, labels, seen, lambda at: at.astype(np.uint64) + np.uint64(low))


def _read(engine: Engine, source: Edges, memory: int) -> tuple[Words, int, int, int]:
    """The pairs' ids in a row, the number of pairs, the least id, and the span of the ids.

    Pairs that do not fit are still counted, so that the refusal can say what would be enough.
    """
    if source.estimate > COUNTED_PAIRS and source.exact:
        _require(engine, memory, BYTES_PER_PAIR * source.estimate)
    room = memory // BYTES_PER_PAIR
    words = np.empty(2 * room, np.uint64)  # takes no memory until it is written
    pairs, low, high = 0, 2**64 - 1, -1
    for v, u in source.batches():
        start, pairs = pairs, pairs + len(v)
        into = words[2 * start : 2 * pairs] if pairs <= room else np.empty(2 * len(v), np.uint64)
        least, greatest = kernels.interleave(v, u, into)
        low, high = min(low, least), max(high, greatest)
    return words[: 2 * pairs], pairs, low, max(0, high + 1 - low)


def _replace_by_ranks(words: Words, step: int) -> Words:
    """Gives the ids in order of rank."""
    ids = words.copy()
    radix.sort(ids)
    ids = ids[: radix.without_repeats(ids)].copy()
    for at in range(0, len(words), step):
        words[at : at + step] = ids.searchsorted(words[at : at + step])
    return ids


def _require(engine: Engine, memory: int, size: int) -> None:
    if size > memory:
        need, budget = engine.memory.budget_for(size), engine.memory.budget
        cure = f"pram holds the whole graph. Give --memory {need // 10**6 + 1}MB, or use fast."
        if need <= budget:
            raise InputError(
                f"pram needs {format_bytes(need)}, which is not free. Use --algorithm fast."
            )
        raise BudgetExceeded("memory", need, budget, cure)
