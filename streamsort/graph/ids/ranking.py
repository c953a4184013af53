"""Ids of any kind to their ranks, out of core and with no sort of the edges.

Names are numbered in a hash table. If they all fit, one sort of them gives each number its rank.
Otherwise a new epoch begins with a new table each time it is full, all epochs' names are ranked by
ranges, and each epoch's edges are then renumbered. Once a table has found few repeats, the further
names go to their ranges as they come.

All epochs' streams are open until the ranks are known, so this module holds writers, and it counts
the renumbering of all of them as one pass.
"""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import (
    Columns,
    Numbers,
    from_fixed,
    from_offsets,
    is_bytes,
    longest,
    offsets_and_data,
    slices,
    to_arrow,
    to_batch,
    to_numpy,
)
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.engine.operators.columns import length, to_records
from streamsort.engine.sorting.radix_sorts import sort_names
from streamsort.engine.streams.batches import Cursor
from streamsort.engine.streams.stream import StreamWriter
from streamsort.graph.ids.name_codes import NameCode
from streamsort.graph.ids.name_table import NameTable
from streamsort.graph.ids.range_ranking import RangeRanking
from streamsort.graph.pairs import Ids

WORTHWHILE_TABLE = 0.6  # once more than this share of a table's ids were new, stop making tables
PAIR_COLUMNS = ("source", "target")

IdBatches = Iterable[tuple[Ids, ...]]  # of one column or two

_log = logging.getLogger(__name__)


class Encoded(NamedTuple):
    dictionary: Stream  # record r is the id of rank r, as `code` spells it
    code: NameCode
    ranks: list[Stream]  # for each input


@dataclass
class _Epoch:
    pairs: list[StreamWriter]  # for each input
    ids: int = 0
    names: int = 0  # the distinct ones among them


class _Piece(NamedTuple):
    """A batch of an input, as its columns are ranked: one after the other."""

    input: int
    rows: int
    columns: int


def encode(
    engine: Engine, inputs: Sequence[IdBatches], spaced: bool, wide: bool = False
) -> Encoded:
    """Ranks have 32 bits where that is enough, unless they are wanted `wide`."""
    with engine.memory.lease("the table of ids") as lease:
        numbering = _Numbering(engine, lease.size, len(inputs), spaced)
        numbering.add_all((index, ends) for index, own in enumerate(inputs) for ends in own)
        with engine.phase("encode"):
            found = None if numbering.ranges else numbering.ranked_in_memory()
    with engine.phase("encode"):
        dictionary, ranks = found or numbering.ranked_by_ranges()
        del found
        is_narrow = dictionary.records <= 1 << 32 and not wide
        encoded = numbering.renumbered(ranks, "u4" if is_narrow else "u8")
    return Encoded(dictionary, numbering.code or NameCode(), encoded)


def as_batch(ends: Columns) -> pa.RecordBatch:
    return to_batch(ends, PAIR_COLUMNS[: len(ends)])


def as_word_columns(batch: Batch) -> Batch:
    """Words, though they may be stored as ranks of 32 bits."""
    return {name: column.astype(np.uint64, copy=False) for name, column in batch.items()}


def as_pairs(edges: Flow) -> Iterator[Columns]:
    """A pass over `source` and `target`, in the form that the algorithms take."""
    words = edges.select(*PAIR_COLUMNS).map(as_word_columns)
    return (tuple(ends.values()) for ends in words.ahead())


def as_bytes(values: pa.Array) -> pa.Array:
    """Words as big-endian bytes, which sort the same way."""
    if is_bytes(values.type):
        return values
    return from_fixed(to_numpy(values).astype(">u8").view(np.uint8), 8, len(values))


def as_words(names: pa.Array) -> pa.Array:
    fixed = names.cast(pa.binary(8))
    words = np.frombuffer(fixed.buffers()[1] or b"", ">u8", len(fixed), 8 * fixed.offset)
    return to_arrow(words.astype(np.uint64))


class _Numbering:
    def __init__(self, engine: Engine, memory: int, inputs: int, spaced: bool) -> None:
        self._engine, self._memory, self._inputs, self._spaced = engine, memory, inputs, spaced
        self._table = NameTable(memory)
        self._epochs = [self._new_epoch()]
        self._pieces: list[_Piece] = []  # that came after the last epoch
        self.code: NameCode | None = None
        self.ranges: RangeRanking | None = None  # once a table has been outgrown

    def add_all(self, batches: Iterator[tuple[int, tuple[Ids, ...]]]) -> None:
        """Each batch comes with the number of its input."""
        for index, ends in batches:
            self.code = self.code or NameCode.suited_to([as_bytes(ids.values) for ids in ends])
            coded, epoch = self._coded(ends), self._epochs[-1]
            if not self._has_room(coded):
                _log.debug("the table of ids is full")
                slots, ranges = len(self._table.slots), self._end_epoch()
                if epoch.names > WORTHWHILE_TABLE * epoch.ids:
                    ranges.add(self._unnumbered(chain([(index, ends)], batches)))
                    return
                self._table = NameTable(self._memory, slots)
                self._table.make_room(*coded)
                self._epochs.append(epoch := self._new_epoch())
            epoch.pairs[index].write(as_batch(tuple(map(self._table.numbers, coded))))
            epoch.ids += sum(len(ids.values) for ids in coded)
        if self.ranges:
            self._end_epoch()

    def ranked_in_memory(self) -> tuple[Stream, Iterator[pa.RecordBatch]]:
        """The names of the only epoch, in order, and the `rank` of each of its numbers."""
        engine, dictionary, told = self._engine, self._engine.writer(), self._engine.writer()
        for numbers, batch in sort_names(engine, self._take_names()):
            told.write(to_batch((numbers,), ["number"]))
            dictionary.write(batch)

        def ranks() -> Iterator[pa.RecordBatch]:
            """Made only now that the names have left the memory."""
            rank, done = np.empty(told.records, np.uint32), 0
            for rows in engine.drain(told.finish()).within_pass():
                rank.put(rows["number"], np.arange(done, done := done + len(rows["number"])))
            yield from filter(len, [to_batch((rank,), ["rank"])])

        return dictionary.finish(), ranks()

    def ranked_by_ranges(self) -> tuple[Stream, Iterator[pa.RecordBatch]]:
        assert self.ranges
        dictionary, ranks = self.ranges.finish()
        return dictionary, self._engine.ahead(ranks)

    def renumbered(self, ranks: Iterator[pa.RecordBatch], kind: str) -> list[Stream]:
        """Each input as ranks. `ranks` are those of each epoch's names, and then of the pieces."""
        engine = self._engine
        encoded, cursor = [engine.writer() for _ in range(self._inputs)], Cursor(ranks)
        total = sum(writer.records for epoch in self._epochs for writer in epoch.pairs)
        engine.begin_pass("renumber the edges", total + sum(piece.rows for piece in self._pieces))

        def next_ranks(count: int) -> Numbers:
            return to_numpy(cursor.take(count)[0]).astype(kind, copy=False)

        with engine.memory.lease("the ranks of an epoch"):
            for epoch in (epoch for epoch in self._epochs if epoch.names):
                take = partial(_taken, next_ranks(epoch.names))
                for numbered, writer in zip(epoch.pairs, encoded, strict=True):
                    pairs = engine.drain(numbered.finish()).map(take, parallel=True)
                    for ends in pairs.within_pass():
                        writer.write(to_records(ends))
                        engine.progress.advance(length(ends))
                del take, pairs
            for index, rows, columns in self._pieces:
                encoded[index].write(as_batch(tuple(next_ranks(rows) for _ in range(columns))))
                engine.progress.advance(rows)
            cursor.finish()
        return [writer.finish() for writer in encoded]

    def _coded(self, ends: tuple[Ids, ...]) -> list[Ids]:
        code = self.code or NameCode()
        return [Ids(code.encode(as_bytes(ids.values)), ids.spaces) for ids in ends]

    def _has_room(self, coded: list[Ids]) -> bool:
        # Long ids come in large pages, which take more than the buffers' share to read.
        short_of_memory = self._table.size > self._memory // 4 and self._engine.meter.is_tight()
        return not short_of_memory and self._table.make_room(*coded)

    def _new_epoch(self) -> _Epoch:
        return _Epoch([self._engine.writer() for _ in range(self._inputs)])

    def _end_epoch(self) -> RangeRanking:
        engine, names = self._engine, self._take_names()
        self.ranges = self.ranges or RangeRanking.suited_to(engine, names)
        rows = max(1, engine.sizes.block_bytes // max(32, longest(names["name"])))
        self.ranges.add(slices([names], rows))
        return self.ranges

    def _take_names(self) -> pa.RecordBatch:
        names = self._table.finish(self._spaced)
        self._epochs[-1].names = len(names)
        del self._table
        return names

    def _unnumbered(
        self, batches: Iterator[tuple[int, tuple[Ids, ...]]]
    ) -> Iterator[pa.RecordBatch]:
        def noted() -> Iterator[tuple[Ids, ...]]:
            for index, ends in batches:
                if rows := len(ends[0].values):
                    self._pieces.append(_Piece(index, rows, len(ends)))
                    yield ends

        for ids in chain.from_iterable(self._engine.pool.map(self._coded, noted())):
            columns = {"name": from_offsets(*offsets_and_data(ids.values))}
            yield to_records(columns | ({"space": ids.spaces} if self._spaced else {}))


def _taken(rank: Numbers, numbers: Batch) -> Batch:
    return {end: rank.take(column) for end, column in numbers.items()}
