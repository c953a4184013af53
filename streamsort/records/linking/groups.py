"""The ids that share a value, each linked to the least of them: g - 1 edges for g ids.

The workers group a part each, in hash tables. So this module counts one pass for all the parts of
a key, and the workers share one writer.
"""

import heapq
import itertools
import logging
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamsort._kernels.grouping import join_groups
from streamsort.base.arrays import Numbers, Words, from_bytes, take, to_batch
from streamsort.engine import Engine, Flow, Stream
from streamsort.graph.ids.name_table import USUAL_LOAD, NameTable
from streamsort.graph.ids.ranking import PAIR_COLUMNS
from streamsort.graph.pairs import Ids
from streamsort.records.linking.parts import Parts, write_blocks
from streamsort.records.linking.placeholders import Placeholders

LISTED_GROUPS = 5
TABLE_SHARE = 0.45  # of a worker's memory; the rest is for three words beside each value
TABLE_PER_STORED_BYTE = 1.4  # for the shortest values
_LEAST, _SIZE = 0, 2
_HOLDER_COLUMNS = ("group", "vertex")

_log = logging.getLogger(__name__)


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
    """Writes the links of all keys to one stream. A group larger than `most` makes none.

    If it `lists_groups`, each that links gets a number, and goes to `values` and `holders` too.
    """

    def __init__(self, engine: Engine, most: int | None, lists_groups: bool = False) -> None:
        self.links = engine.writer()
        self.values = engine.writer()  # `group`, the number of its `key`, `size` and `value`
        self.holders = engine.writer()  # `group` and `vertex`
        self._lists_groups, self._key = lists_groups, 0
        self._first_groups = itertools.count(0, 1 << 32)  # one for each part
        self._engine, self._most = engine, most
        self._memory = int(TABLE_SHARE * engine.memory.free() / max(2, engine.pool.workers))
        self._lock = threading.Lock()

    def parts_for(self, size: float) -> float:
        """For values that take this many bytes in a stream."""
        quickest = self._engine.sizes.part_bytes // 4
        return size / min(quickest, 0.6 * self._memory / TABLE_PER_STORED_BYTE)

    def run(self, name: str, parts: Sequence[Stream], placeholders: Placeholders) -> Tally:
        """Each vertex's values must stand together in each part. The parts are deleted."""
        self._engine.begin_pass(f"group by {name}", sum(part.records for part in parts))
        with self._engine.memory.lease("the groups"):
            tally = self._run(parts, placeholders, 0)
        placeholders.warn()
        self._key += 1
        return tally

    def add_pairs(self, pairs: Flow) -> None:
        """Each `source` and `target` is a group, of the key that comes `differing` later."""
        first = np.uint64(next(self._first_groups))
        for rows in pairs.enumerate("number"):
            self.links.write(to_batch((rows["target"], rows["source"]), PAIR_COLUMNS))
            if self._lists_groups:
                numbers = rows["number"] + first
                keys = rows["differing"].astype(np.uint64) + np.uint64(self._key)
                sizes, nothing = np.full(len(keys), 2, np.uint64), from_bytes([b""] * len(keys))
                listed = to_batch((numbers, keys, sizes), ("group", "key", "size"))
                self.values.write(listed.append_column("value", nothing))
                for end in PAIR_COLUMNS:
                    self.holders.write(to_batch((numbers, rows[end]), _HOLDER_COLUMNS))

    def _run(self, parts: Sequence[Stream], placeholders: Placeholders, level: int) -> Tally:
        tally = Tally()
        found = list(self._engine.pool.map(partial(self._group, placeholders), parts))
        for part, result in zip(parts, found, strict=True):
            tally.add(result or self._run(self._divided(part, level + 1), placeholders, level + 1))
        return tally

    def _divided(self, part: Stream, level: int) -> list[Stream]:
        _log.debug("dividing a part again, as its values do not fit")
        engine, count = self._engine, max(2, self.parts_for(part.size))
        smaller = Parts(engine, lambda _: count, self._memory, level)
        batches = engine.drain(part).within_pass()
        write_blocks(engine, (b for rows in batches for b in smaller.add(*rows.values())))
        return smaller.finish()

    def _group(self, placeholders: Placeholders, part: Stream) -> Tally | None:
        """None if the part has too many distinct values."""
        engine = self._engine
        slots = min(int(part.records / USUAL_LOAD), self._memory // 20) + 1
        table, others = NameTable(self._memory, slots), engine.writer(is_part=True)
        # It takes no memory until it is written. An empty table takes any one batch.
        groups = np.empty((min(part.records, self._memory // 6 + engine.batch_records), 3), "u8")
        for batch in engine.flow(part).within_pass():
            values, known = Ids(batch["value"], None), table.count
            if not table.make_room(values):
                engine.discard(others.finish())
                return None
            found = join_groups(groups, known, table.numbers(values), batch["vertex"])
            engine.progress.advance(len(values.values))
            others.write(to_batch(found, ("group", "vertex")))
        engine.discard(part)
        first_group = np.uint64(next(self._first_groups))
        self._link(groups, others.finish(), first_group)
        tally, names = Tally(), table.finish(False)["name"]
        step = 1 + engine.batch_records // 4  # a tally takes more for each group than the table
        for first in range(0, len(names), step):
            piece = names[first : first + step]
            own = groups[first : first + len(piece)]
            tally.add(self._tally(own, piece))
            sizes = own[:, _SIZE]
            is_linking = (sizes > 1) & (sizes <= (self._most or np.inf))
            placeholders.find_among(piece, is_linking)
            if self._lists_groups:
                self._list(np.flatnonzero(is_linking), first_group + np.uint64(first), own, piece)
        return tally

    def _list(self, rows: Numbers, first: np.uint64, groups: Words, values: pa.Array) -> None:
        numbers, keys = rows.view(np.uint64) + first, np.full(len(rows), self._key, np.uint64)
        listed = to_batch((numbers, keys, groups[rows, _SIZE]), ("group", "key", "size"))
        with self._lock:
            self.values.write(listed.append_column("value", take(values, rows.astype(np.uint32))))
            self.holders.write(to_batch((numbers, groups[rows, _LEAST]), _HOLDER_COLUMNS))

    def _link(self, groups: Words, others: Stream, first_group: np.uint64) -> None:
        for batch in self._engine.drain(others).within_pass():
            own, vertices = groups.take(np.asarray(batch["group"]), axis=0), batch["vertex"]
            kept = slice(None) if self._most is None else own[:, _SIZE] <= self._most
            with self._lock:
                self.links.write(to_batch((vertices[kept], own[kept, _LEAST]), PAIR_COLUMNS))
                if self._lists_groups:
                    numbers = batch["group"][kept].astype(np.uint64) + first_group
                    self.holders.write(to_batch((numbers, vertices[kept]), _HOLDER_COLUMNS))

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
