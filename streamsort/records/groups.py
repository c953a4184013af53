"""The ids that share a value, each linked to the least of them: g - 1 edges for g ids."""

import heapq
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamsort._kernels.grouping import join_groups
from streamsort.arrays import Words, to_batch, to_columns, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.batches import parallel_map
from streamsort.graph.name_table import USUAL_LOAD, NameTable
from streamsort.graph.pairs import Ids
from streamsort.graph.ranking import PAIR_COLUMNS
from streamsort.records.parts import Parts
from streamsort.records.placeholders import Placeholders

LISTED_GROUPS = 5
WORKERS = 2
TABLE_SHARE = 0.45  # of a worker's memory; the rest is for three words beside each value
TABLE_PER_STORED_BYTE = 1.4  # for the shortest values
CACHED_BYTES = 8 << 20  # parts of this size are the quickest to group
TALLIED_AT_ONCE = 1 << 15  # a tally's arrays take more for each group than the table does
_LEAST, _SIZE = 0, 2


class Group(NamedTuple):
    """Ordered with the largest first."""

    negated_size: int
    least: int
    value: bytes


@dataclass
class Tally:
    """What one key's groups come to."""

    groups: int = 0
    skipped: int = 0  # as larger than the limit
    largest: list[Group] = field(default_factory=list)

    def add(self, other: "Tally") -> None:
        self.groups, self.skipped = self.groups + other.groups, self.skipped + other.skipped
        self.largest = sorted(self.largest + other.largest)[:LISTED_GROUPS]


class Grouping:
    """Writes the links of all keys to one stream. A group larger than `most` makes none."""

    def __init__(self, engine: Engine, most: int | None) -> None:
        self.links = engine.writer()
        self._engine, self._most = engine, most
        self._memory = int(TABLE_SHARE * engine.borrow_memory() / WORKERS)
        self._lock = threading.Lock()

    def parts_for(self, size: float) -> float:
        """For values that take this many bytes in a stream."""
        return size / min(CACHED_BYTES, 0.6 * self._memory / TABLE_PER_STORED_BYTE)

    def run(self, parts: Sequence[Stream], placeholders: Placeholders) -> Tally:
        """Each vertex's values must stand together in each part. The parts are deleted."""
        tally = self._run(parts, placeholders, 0)
        placeholders.warn()
        return tally

    def _run(self, parts: Sequence[Stream], placeholders: Placeholders, level: int) -> Tally:
        engine, tally = self._engine, Tally()
        found = list(parallel_map(partial(self._group, placeholders), parts, engine.threads))
        for part, result in zip(parts, found, strict=True):
            tally.add(result or self._run(self._divided(part, level + 1), placeholders, level + 1))
        return tally

    def _divided(self, part: Stream, level: int) -> list[Stream]:
        smaller = Parts(
            self._engine, lambda _: max(2, self.parts_for(part.size)), self._memory, level
        )
        for batch in self._engine.batches(part, watched=False):
            for block in smaller.add(batch["value"], to_numpy(batch["vertex"])):
                block.write()
        self._engine.discard(part)
        return smaller.finish()

    def _group(self, placeholders: Placeholders, part: Stream) -> Tally | None:
        """None if the part has too many distinct values."""
        engine = self._engine
        slots = min(int(part.records / USUAL_LOAD), self._memory // 20) + 1
        table, others = NameTable(self._memory, slots), engine.writer()
        # It takes no memory until it is written. An empty table takes any one batch.
        groups = np.empty((min(part.records, self._memory // 6 + engine.batch_records), 3), "u8")
        for batch in engine.batches(part):
            values, known = Ids(batch["value"], None), table.count
            if not table.make_room(values):
                engine.discard(others.finish())
                return None
            found = join_groups(groups, known, table.numbers(values), to_numpy(batch["vertex"]))
            others.write(to_batch(found, ("group", "vertex")))
        engine.discard(part)
        self._link(groups, others.finish())
        tally, names = Tally(), table.finish(False)["name"]
        for first in range(0, len(names), TALLIED_AT_ONCE):
            piece = names[first : first + TALLIED_AT_ONCE]
            own = groups[first : first + len(piece)]
            tally.add(self._tally(own, piece))
            sizes = own[:, _SIZE]
            placeholders.find_among(piece, (sizes > 1) & (sizes <= (self._most or np.inf)))
        return tally

    def _link(self, groups: Words, others: Stream) -> None:
        for numbers, vertices in map(to_columns, self._engine.batches(others, watched=False)):
            own = groups.take(numbers, axis=0)
            kept = slice(None) if self._most is None else own[:, _SIZE] <= self._most
            with self._lock:
                self.links.write(to_batch((vertices[kept], own[kept, _LEAST]), PAIR_COLUMNS))
        self._engine.discard(others)

    def _tally(self, groups: Words, values: pa.Array) -> Tally:
        numbers = np.flatnonzero(groups[:, _SIZE] > 1)
        sizes, leasts = groups[numbers, _SIZE].view(np.int64), groups[numbers, _LEAST]
        skipped = 0 if self._most is None else int((sizes > self._most).sum())
        candidates = (
            Group(-int(sizes[at]), int(leasts[at]), values[int(numbers[at])].as_py())
            for at in _leading(sizes, leasts)
        )
        return Tally(len(numbers), skipped, heapq.nsmallest(LISTED_GROUPS, candidates))


def _leading(sizes: Words, leasts: Words) -> Iterable[int]:
    """The largest groups, and few others."""
    if len(sizes) <= LISTED_GROUPS:
        return range(len(sizes))
    least_size = np.partition(sizes, -LISTED_GROUPS)[-LISTED_GROUPS]
    tied = np.flatnonzero(sizes == least_size)
    if len(tied) > LISTED_GROUPS:
        tied = tied[leasts[tied] <= np.partition(leasts[tied], LISTED_GROUPS)[LISTED_GROUPS]]
    return np.append(np.flatnonzero(sizes > least_size), tied).tolist()
