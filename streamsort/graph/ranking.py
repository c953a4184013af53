"""Ids of any kind to their ranks, out of core and with no sort of the edges.

Names are numbered in a hash table, and a new epoch begins with a new table each time it is full.
One sort of all epochs' names gives each its rank, and each epoch's edges are then renumbered.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamsort.arrays import (
    Columns,
    from_fixed,
    is_bytes,
    longest,
    slices,
    to_arrow,
    to_batch,
    to_columns,
    to_numpy,
)
from streamsort.engine import Batch, Engine, Stream, ranges
from streamsort.engine.batches import combined
from streamsort.engine.streams import StreamWriter
from streamsort.graph.name_codes import NameCode
from streamsort.graph.name_order import in_name_order, sorted_names
from streamsort.graph.name_table import NameTable
from streamsort.graph.pairs import Ids

PAIR_COLUMNS = ("source", "target")
BLOCK_BYTES = 2 << 20

IdBatches = Iterable[tuple[Ids, ...]]  # of one column or two


class Encoded(NamedTuple):
    dictionary: Stream  # record r is the id of rank r, as `code` spells it
    code: NameCode
    ranks: list[Stream]  # for each input


@dataclass
class _Epoch:
    pairs: list[StreamWriter]  # for each input
    ranks: StreamWriter


def encode(
    engine: Engine, inputs: Sequence[IdBatches], spaced: bool, wide: bool = False
) -> Encoded:
    """Ranks have 32 bits where that is enough, unless they are wanted `wide`."""
    numbering = _Numbering(engine, len(inputs), spaced)
    for index, batches in enumerate(inputs):
        for ends in batches:
            numbering.add(index, ends)
    with engine.phase("encode"):
        dictionary, epochs = engine.store(numbering.distinct_names()), numbering.epochs
        is_narrow = dictionary.records <= 1 << 32 and not wide
        ranks = _renumber(engine, epochs, len(inputs), "u4" if is_narrow else "u8")
    return Encoded(dictionary, numbering.code or NameCode(), ranks)


def as_batch(ends: Columns) -> pa.RecordBatch:
    return to_batch(ends, PAIR_COLUMNS[: len(ends)])


def as_pairs(batch: pa.RecordBatch) -> Columns:
    """Words, though they may be stored as ranks of 32 bits."""
    return tuple(ends.astype(np.uint64, copy=False) for ends in to_columns(batch))


def as_word_columns(batch: Batch) -> Batch:
    """`as_pairs` for a flow."""
    return {name: column.astype(np.uint64, copy=False) for name, column in batch.items()}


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
    def __init__(self, engine: Engine, inputs: int, spaced: bool) -> None:
        self._engine, self._inputs, self._spaced = engine, inputs, spaced
        self._memory, self._names = engine.borrow_memory(), engine.writer()
        self._table = NameTable(self._memory)
        self.code: NameCode | None = None
        self.epochs = [self._new_epoch()]

    def add(self, index: int, ends: tuple[Ids, ...]) -> None:
        names = [as_bytes(ids.values) for ids in ends]
        self.code = code = self.code or NameCode.suited_to(names)
        coded = [replace(ids, values=code.encode(n)) for ids, n in zip(ends, names, strict=True)]
        # Long ids come in large pages, which take more than the buffers' share to read.
        short_of_memory = self._table.size > self._memory // 4 and self._engine.meter.is_tight()
        if short_of_memory or not self._table.make_room(*coded):
            slots = len(self._table.slots)
            self._write_names()
            self._table = NameTable(self._memory, slots)
            self._table.make_room(*coded)
            self.epochs.append(self._new_epoch())
        self.epochs[-1].pairs[index].write(as_batch(tuple(map(self._table.numbers, coded))))

    def distinct_names(self) -> Iterator[pa.RecordBatch]:
        """In order. Tells each epoch the ranks of its numbers."""
        engine = self._engine
        if len(self.epochs) > 1:
            self._write_names()
            yield from _rank(engine, self._names.finish(), self.epochs, self._spaced)
            return
        names, first = self._take_names(), 0
        engine.meter.count_sorting_pass(len(names))
        engine.begin_pass("sort the ids", len(names))
        for numbers, batch in engine.ahead(in_name_order(names, engine.threads)):
            ranks = np.arange(first, first + len(batch), dtype=np.uint32)
            self.epochs[0].ranks.write(to_batch((numbers, ranks), ("number", "rank")))
            engine.progress.advance(len(batch))
            first += len(batch)
            yield batch

    def _new_epoch(self) -> _Epoch:
        return _Epoch([self._engine.writer() for _ in range(self._inputs)], self._engine.writer())

    def _take_names(self) -> pa.RecordBatch:
        names = self._table.finish(self._spaced)
        del self._table
        return names

    def _write_names(self) -> None:
        names, first = self._take_names(), (len(self.epochs) - 1) << 32
        for batch in slices([names], max(1, BLOCK_BYTES // max(32, longest(names["name"])))):
            numbers = np.arange(first, first + len(batch), dtype=np.uint64)
            self._names.write(batch.append_column("number", to_arrow(numbers)))
            first += len(batch)


def _rank(
    engine: Engine, names: Stream, epochs: list[_Epoch], spaced: bool
) -> Iterator[pa.RecordBatch]:
    import pyarrow.compute as pc

    keys = ["name", "space"] if spaced else ["name"]
    firsts = [epoch << 32 for epoch in range(1, len(epochs))]
    last, distinct = None, 0
    for batch in engine.ahead(combined(sorted_names(engine, names), BLOCK_BYTES)):
        ids = batch.select(keys)
        is_new = np.zeros(len(batch), bool)
        is_new[0] = last is None or not last.equals(ids[:1])
        for column in ids.columns:
            is_new[1:] |= to_numpy(pc.not_equal(column[1:], column[:-1]))
        ranks = (np.cumsum(is_new) + (distinct - 1)).view(np.uint64)
        rank_records = to_batch((to_numpy(batch["number"]), ranks), ("number", "rank"))
        ranges.distribute(rank_records, "number", firsts, [epoch.ranks for epoch in epochs])
        last, distinct = ids[-1:], int(ranks[-1]) + 1
        yield ids.filter(to_arrow(is_new))


def _renumber(engine: Engine, epochs: list[_Epoch], inputs: int, kind: str) -> list[Stream]:
    engine.borrow_memory()
    engine.begin_pass("renumber the edges", sum(w.records for e in epochs for w in e.pairs))
    encoded = [engine.writer() for _ in range(inputs)]
    for epoch in epochs:
        rank_records = epoch.ranks.finish()
        rank = np.empty(rank_records.records, kind)
        for number, ranks in map(to_columns, engine.batches(rank_records, watched=False)):
            rank.put(number.astype(np.uint32, copy=False), ranks)
        for numbered, writer in zip(epoch.pairs, encoded, strict=True):
            for ends in engine.ahead(map(to_columns, engine.batches(numbered.finish()))):
                writer.write(as_batch(tuple(map(rank.take, ends))))
            engine.discard(numbered.finish())
        engine.discard(rank_records)
    return [writer.finish() for writer in encoded]
