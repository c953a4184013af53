"""Ids of any kind to their ranks, out of core and with no sort of the edges.

Names are numbered in a hash table, and a new epoch begins with a new table each time it is full.
One sort of all epochs' names gives each its rank, and each epoch's edges are then renumbered.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from streamsort.arrays import (
    Columns,
    from_fixed,
    is_bytes,
    to_arrow,
    to_batch,
    to_columns,
    to_numpy,
)
from streamsort.engine import Engine, Stream, ranges
from streamsort.engine.batches import combined
from streamsort.engine.streams import StreamWriter
from streamsort.graph.name_table import NameTable
from streamsort.graph.pairs import Ids

PAIR_COLUMNS = ("source", "target")
BLOCK_BYTES = 2 << 20

IdBatches = Iterable[tuple[Ids, ...]]  # of one column or two


@dataclass
class _Epoch:
    pairs: list[StreamWriter]  # for each input
    ranks: StreamWriter


def encode(
    engine: Engine, inputs: Sequence[IdBatches], spaced: bool, wide: bool = False
) -> tuple[Stream, list[Stream]]:
    """The dictionary, whose record r is the id of rank r, and each input as ranks.

    Those have 32 bits where that is enough, unless they are wanted `wide`.
    """
    names, epochs = _number(engine, inputs, spaced)
    with engine.phase("encode"):
        dictionary = engine.store(_rank(engine, names, epochs, spaced))
        is_narrow = dictionary.records <= 1 << 32 and not wide
        return dictionary, _renumber(engine, epochs, len(inputs), "u4" if is_narrow else "u8")


def as_batch(ends: Columns) -> pa.RecordBatch:
    return to_batch(ends, PAIR_COLUMNS[: len(ends)])


def as_bytes(values: pa.Array) -> pa.Array:
    """Words as big-endian bytes, which sort the same way."""
    if is_bytes(values.type):
        return values
    return from_fixed(to_numpy(values).astype(">u8").view(np.uint8), 8, len(values))


def as_words(names: pa.Array) -> pa.Array:
    fixed = names.cast(pa.binary(8))
    words = np.frombuffer(fixed.buffers()[1] or b"", ">u8", len(fixed), 8 * fixed.offset)
    return to_arrow(words.astype(np.uint64))


def _number(
    engine: Engine, inputs: Sequence[IdBatches], spaced: bool
) -> tuple[Stream, list[_Epoch]]:
    memory, names = engine.borrow_memory(), engine.writer()
    table, epochs = NameTable(memory), [_Epoch([engine.writer() for _ in inputs], engine.writer())]

    def flush() -> None:
        for batch in table.batches((len(epochs) - 1) << 32, spaced):
            names.write(batch)

    for index, pairs in enumerate(inputs):
        for pair in pairs:
            ends: list[Ids] = [replace(ids, values=as_bytes(ids.values)) for ids in pair]
            # Long ids come in large pages, which take more than the buffers' share to read.
            short_of_memory = table.size > memory // 4 and engine.meter.is_tight()
            if short_of_memory or not table.make_room(*ends):
                flush()
                slots = len(table.slots)
                del table
                table = NameTable(memory, slots)
                table.make_room(*ends)
                epochs.append(_Epoch([engine.writer() for _ in inputs], engine.writer()))
            epochs[-1].pairs[index].write(as_batch(tuple(map(table.numbers, ends))))
    flush()
    return names.finish(), epochs


def _rank(
    engine: Engine, names: Stream, epochs: list[_Epoch], spaced: bool
) -> Iterator[pa.RecordBatch]:
    """The distinct names in order. Tells each epoch the ranks of its numbers."""
    import pyarrow.compute as pc

    keys = ["name", "space"] if spaced else ["name"]
    firsts = [epoch << 32 for epoch in range(1, len(epochs))]
    last, distinct = None, 0
    ordered = engine.read(engine.sort(names, keys), "sort the ids")
    for batch in engine.ahead(combined(ordered, BLOCK_BYTES)):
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
            rank[number.astype(np.uint32)] = ranks
        for numbered, writer in zip(epoch.pairs, encoded, strict=True):
            for ends in engine.ahead(map(to_columns, engine.batches(numbered.finish()))):
                writer.write(as_batch(tuple(map(rank.take, ends))))
            engine.discard(numbered.finish())
        engine.discard(rank_records)
    return [writer.finish() for writer in encoded]
