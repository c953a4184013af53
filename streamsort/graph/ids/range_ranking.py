"""The rank of each id among the distinct ones, where those do not fit in memory.

The ids are divided by range, and each one's range is noted. Each range is ranked in memory. The
notes then bring the ranks back into the order of the ids, so that no id has to carry its place.

An id is a `name`, which is a word or bytes, and any `space`. All ranges are open at once, so this
module holds writers, and counts one sorting pass for all of them.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Self

import numpy as np
import pyarrow as pa

from streamsort._kernels import radix
from streamsort.base.arrays import Numbers, is_bytes, longest, slices, to_arrow, to_batch, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.sorting import ranges
from streamsort.engine.sorting.radix_sorts import MOST_PART_BYTES, in_name_order, is_one_batch
from streamsort.engine.sorting.routes import Router, in_first_order
from streamsort.engine.streams.stream import StreamWriter
from streamsort.graph.ids.name_table import USUAL_LOAD, NameTable
from streamsort.graph.pairs import Ids

BYTES_PER_WORD, BYTES_PER_NAME = 32, 36  # to rank a range, beside two copies of any text

Ranked = tuple[list[pa.RecordBatch], Iterable[Numbers]]  # a range's distinct ids, and the ranks


class RangeRanking:
    def __init__(self, engine: Engine, cuts: ranges.Cuts) -> None:
        self._engine, self._cuts = engine, cuts
        self._router = Router(engine, len(cuts.values) + 1)

    @classmethod
    def suited_to(cls, engine: Engine, first: pa.RecordBatch) -> Self:
        """If the later ids differ from the `first`, some range has to be divided again."""
        widest, count = max(1, longest(first["name"])), engine.sizes.most_parts
        return cls(engine, ranges.cuts_for([first], "name", len(first), widest, count))

    @property
    def count(self) -> int:
        return self._router.records

    def add(self, ids: Iterable[pa.RecordBatch]) -> None:
        self._router.add(ids, lambda batch: ranges.range_of(batch["name"], self._cuts.values))

    def finish(self) -> tuple[Stream, Iterator[pa.RecordBatch]]:
        """A sorting pass. Gives the distinct ids in order, and the `rank` of each that came."""
        engine, count, dictionary = self._engine, self.count, self._engine.writer()
        engine.meter.count_sorting_pass(count)
        engine.begin_pass("sort the ids", count)
        with engine.memory.lease("a sort") as lease:
            room = min(lease.size // (engine.pool.workers + 1), MOST_PART_BYTES)
            ranks = self._ranks(dictionary, np.dtype("u4" if count <= 1 << 32 else "u8"), room)
        return dictionary.finish(), ranks

    def _ranks(
        self, dictionary: StreamWriter, kind: np.dtype, room: int
    ) -> Iterator[pa.RecordBatch]:
        """Adds to the dictionary at once. The ranks are put in order as they are read."""
        engine, (parts, routes) = self._engine, self._router.finish()
        step = 1 + engine.batch_records // 4  # a batch of each range is held in the end

        def stored(ranks: Iterable[pa.RecordBatch]) -> Stream:
            writer = engine.writer(is_part=True)
            for batch in slices(ranks, step):
                writer.write(batch)
            return writer.finish()

        def taken(ranked: Ranked) -> Stream:
            (ids, places), first = ranked, kind.type(dictionary.records)
            for batch in ids:
                dictionary.write(batch)
            ranks = stored(to_batch((own.astype(kind) + first,), ["rank"]) for own in places)
            engine.progress.advance(ranks.records)
            return ranks

        def divided_again(part: Stream) -> Stream:
            count = ranges.part_count(_bytes_to_rank(part) / room)
            inner = RangeRanking(engine, ranges.cuts_in(part, "name", count))
            inner.add(engine.streams.read(part, keep=False))
            return stored(inner._ranks(dictionary, kind, room))

        def fits(number: int) -> bool:
            return _bytes_to_rank(parts[number]) <= room or is_one_batch(engine, parts[number])

        results: list[Stream] = []
        for do_fit, numbers in groupby(range(len(parts)), fits):
            if do_fit:
                results += map(taken, engine.pool.map(self._in_memory, [parts[n] for n in numbers]))
                continue
            for number in numbers:
                part, has_one_name = parts[number], self._cuts.is_constant(number)
                results.append(taken(self._by_space(part)) if has_one_name else divided_again(part))
        return in_first_order(engine, results, routes, 4 * engine.batch_records)

    def _in_memory(self, part: Stream) -> Ranked:
        batches = self._engine.streams.read(part, keep=False)
        if part.schema is None:
            return [], []
        if is_bytes(part.schema.types[0]):
            return _ranked_names(batches, part)
        words, ranks = radix.ranks((to_numpy(batch[0]) for batch in batches), part.records)
        return list(slices([to_batch((words,), ["name"])], self._engine.batch_records)), [ranks]

    def _by_space(self, part: Stream) -> Ranked:
        """For any number of ids that have one name."""
        firsts: dict[int, pa.RecordBatch] = {}
        for batch in self._engine.streams.read(part, keep=True):
            for space, row in zip(*np.unique(_spaces(batch), return_index=True), strict=True):
                firsts[space] = batch.take(to_arrow(np.array([row])))
        spaces, batches = sorted(firsts), self._engine.streams.read(part, keep=False)
        return [firsts[s] for s in spaces], (np.searchsorted(spaces, _spaces(b)) for b in batches)


def _ranked_names(batches: Iterable[pa.RecordBatch], part: Stream) -> Ranked:
    """Only the distinct ones are sorted."""
    table, spaced = NameTable(part.size, 1 + int(part.records / USUAL_LOAD)), False
    numbers = []
    for batch in batches:
        spaced = "space" in batch.schema.names
        numbers.append(table.numbers(Ids(batch["name"], _spaces(batch) if spaced else None)))
    rank, ids, done = np.empty(table.count, np.uint32), [], 0
    for rows, batch in in_name_order(table.finish(spaced)):
        rank[rows] = np.arange(done, done := done + len(rows))
        ids.append(batch)
    return ids, [np.concatenate([rank.take(own) for own in numbers])]


def _bytes_to_rank(part: Stream) -> int:
    if part.schema and is_bytes(part.schema.types[0]):
        return 2 * part.size + BYTES_PER_NAME * part.records
    return BYTES_PER_WORD * part.records


def _spaces(ids: pa.RecordBatch) -> Numbers:
    return to_numpy(ids["space"]) if "space" in ids.schema.names else np.zeros(len(ids), np.uint16)
