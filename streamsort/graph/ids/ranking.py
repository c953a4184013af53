"""Ids of any kind to their ranks, out of core and with no sort of the edges.

Names are numbered in a hash table, and a new epoch begins with a new table each time it is full.
One sort of all epochs' names gives each its rank, and each epoch's edges are then renumbered.

All epochs' streams are open until that sort ends, so this module holds writers, and it counts the
renumbering of all of them as one pass.
"""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import (
    Columns,
    Numbers,
    from_fixed,
    is_bytes,
    longest,
    slices,
    to_arrow,
    to_batch,
    to_numpy,
)
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.engine.operators.columns import from_records, length, rows_where, to_records
from streamsort.engine.operators.runs import with_runs
from streamsort.engine.sorting import ranges
from streamsort.engine.sorting.radix_sorts import sort_names, sort_stored_names
from streamsort.engine.streams.batches import combined
from streamsort.engine.streams.stream import StreamWriter
from streamsort.graph.ids.name_codes import NameCode
from streamsort.graph.ids.name_table import NameTable
from streamsort.graph.pairs import Ids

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
    ranks: StreamWriter


def encode(
    engine: Engine, inputs: Sequence[IdBatches], spaced: bool, wide: bool = False
) -> Encoded:
    """Ranks have 32 bits where that is enough, unless they are wanted `wide`."""
    with engine.memory.lease("the table of ids") as lease:
        numbering = _Numbering(engine, lease.size, len(inputs), spaced)
        for index, batches in enumerate(inputs):
            for ends in batches:
                numbering.add(index, ends)
        epochs = numbering.epochs
        with engine.phase("encode"):
            names = numbering.ranked_names() if len(epochs) == 1 else numbering.all_names()
    with engine.phase("encode"):
        dictionary = (
            names if len(epochs) == 1 else engine.store(_rank(engine, names, epochs, spaced))
        )
        is_narrow = dictionary.records <= 1 << 32 and not wide
        ranks = _renumber(engine, epochs, len(inputs), "u4" if is_narrow else "u8")
    return Encoded(dictionary, numbering.code or NameCode(), ranks)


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
        self._engine, self._inputs, self._spaced = engine, inputs, spaced
        self._memory, self._names = memory, engine.writer()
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
            _log.debug("the table of ids is full, so a new epoch begins")
            slots = len(self._table.slots)
            self._write_names()
            self._table = NameTable(self._memory, slots)
            self._table.make_room(*coded)
            self.epochs.append(self._new_epoch())
        self.epochs[-1].pairs[index].write(as_batch(tuple(map(self._table.numbers, coded))))

    def ranked_names(self) -> Stream:
        """The names of the only epoch, in order. Tells it the ranks of its numbers."""
        dictionary, (epoch,) = self._engine.writer(), self.epochs
        for numbers, batch in sort_names(self._engine, self._take_names()):
            ranks = np.arange(dictionary.records, dictionary.records + len(batch), dtype=np.uint32)
            epoch.ranks.write(to_batch((numbers, ranks), ("number", "rank")))
            dictionary.write(batch)
        return dictionary.finish()

    def all_names(self) -> Stream:
        """Each epoch's names, with their numbers."""
        self._write_names()
        return self._names.finish()

    def _new_epoch(self) -> _Epoch:
        return _Epoch([self._engine.writer() for _ in range(self._inputs)], self._engine.writer())

    def _take_names(self) -> pa.RecordBatch:
        names = self._table.finish(self._spaced)
        del self._table
        return names

    def _write_names(self) -> None:
        names, first = self._take_names(), (len(self.epochs) - 1) << 32
        rows = max(1, self._engine.sizes.block_bytes // max(32, longest(names["name"])))
        for batch in slices([names], rows):
            numbers = np.arange(first, first + len(batch), dtype=np.uint64)
            self._names.write(batch.append_column("number", to_arrow(numbers)))
            first += len(batch)


def _rank(engine: Engine, names: Stream, epochs: list[_Epoch], spaced: bool) -> Iterator[Batch]:
    """The distinct names in order. Tells each epoch the ranks of its numbers."""
    keys, distinct = ["name", "space"] if spaced else ["name"], 0
    firsts = [epoch << 32 for epoch in range(1, len(epochs))]
    blocks = engine.ahead(combined(sort_stored_names(engine, names), engine.sizes.block_bytes))
    for batch, starts, goes_on in with_runs(map(from_records, blocks), keys):
        is_new = np.zeros(length(batch), bool)
        is_new[starts[int(goes_on) :]] = True
        ranks = (np.cumsum(is_new) + (distinct - 1)).view(np.uint64)
        told = to_records({"number": batch["number"], "rank": ranks})
        ranges.write_parts(*ranges.grouped(told, "number", firsts), [e.ranks for e in epochs])
        distinct = int(ranks[-1]) + 1
        yield rows_where({key: batch[key] for key in keys}, is_new)


def _renumber(engine: Engine, epochs: list[_Epoch], inputs: int, kind: str) -> list[Stream]:
    encoded = [engine.writer() for _ in range(inputs)]
    engine.begin_pass("renumber the edges", sum(w.records for e in epochs for w in e.pairs))
    with engine.memory.lease("the ranks of an epoch"):
        for epoch in epochs:
            rank = np.empty(epoch.ranks.records, kind)
            for told in engine.drain(epoch.ranks.finish()).within_pass():
                rank.put(told["number"].astype(np.uint32, copy=False), told["rank"])
            for numbered, writer in zip(epoch.pairs, encoded, strict=True):
                pairs = engine.drain(numbered.finish()).map(partial(_taken, rank), parallel=True)
                for ends in pairs.within_pass():
                    writer.write(to_records(ends))
                    engine.progress.advance(length(ends))
    return [writer.finish() for writer in encoded]


def _taken(rank: Numbers, numbers: Batch) -> Batch:
    return {end: rank.take(column) for end, column in numbers.items()}
