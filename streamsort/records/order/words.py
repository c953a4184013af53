"""Typed values as words that sort like them. Bytes of any length get their ranks."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import (
    Numbers,
    Words,
    from_fixed,
    from_offsets,
    is_binary,
    offsets_and_data,
    to_batch,
    to_numpy,
)
from streamsort.base.sizing import Sizes
from streamsort.engine import Engine, Stream
from streamsort.graph.ids.id_values import SIGN, floats_as_words, present
from streamsort.graph.ids.ranking import encode
from streamsort.graph.pairs import Ids

Found = tuple[Words, Numbers | None]  # and which of the values are there, or None if all are


def sortable_words(engine: Engine, arrays: Iterable[pa.Array]) -> Iterator[Found]:
    """A word for each value of the arrays, which are all of one type."""
    for as_bytes, alike in groupby(arrays, _sorts_as_bytes):
        convert = partial(_ranks, engine) if as_bytes else partial(map, _words)
        yield from convert(alike)


def _sorts_as_bytes(values: pa.Array) -> bool:
    kind = values.type
    return kind == pa.string() or is_binary(kind) or pa.types.is_decimal(kind)


def _words(values: pa.Array) -> Found:
    kind, found = values.type, present(values)
    if pa.types.is_temporal(kind):
        values = values.view(pa.int64() if kind.byte_width == 8 else pa.int32())
    numbers = to_numpy(values)
    if pa.types.is_floating(kind):
        return floats_as_words(numbers.astype(np.float64, copy=False) + 0.0), found  # -0 becomes 0
    if kind == pa.uint64():
        return numbers, found
    return numbers.astype(np.int64).view(np.uint64) ^ SIGN, found


def _ranks(engine: Engine, arrays: Iterable[pa.Array]) -> Iterator[Found]:
    """A long value is cut into pieces, and it sorts as the ranks of those pieces do."""
    pieces, rows = _stored_in_pieces(engine, arrays)
    ranks = ranks_of_bytes(engine, (batch["piece"] for batch in engine.drain(pieces)))
    if pieces.records > rows.records:
        ranks = ranks_of_bytes(engine, _rejoined(engine, ranks, rows))
    for batch in engine.drain(ranks).zip(engine.drain(rows)):
        yield batch["source"], batch["valid"]


def _stored_in_pieces(engine: Engine, arrays: Iterable[pa.Array]) -> tuple[Stream, Stream]:
    """All the pieces, and for each value their number. Reading is over before a table is filled."""
    pieces, rows = engine.writer(), engine.writer()  # no operator makes two streams in one pass
    for values in arrays:
        cut, counts = _cut(_as_bytes(values))
        pieces.write(pa.RecordBatch.from_arrays([cut], ["piece"]))
        rows.write(to_batch((counts, to_numpy(values.is_valid())), ("pieces", "valid")))
    return pieces.finish(), rows.finish()


def ranks_of_bytes(engine: Engine, arrays: Iterable[pa.Array]) -> Stream:
    """The rank of each value, as the column `source`. None may be long."""
    names = ((Ids(values, None),) for values in arrays)
    with engine.scope() as scope:
        scope.keep(ranks := encode(engine, [names], spaced=False, wide=True).ranks[0])
    return ranks


def _cut(values: pa.Array) -> tuple[pa.Array, Numbers]:
    """The pieces of all the values, and how many each has."""
    offsets, data = offsets_and_data(values)
    longest = Sizes.current().longest_ranked
    counts = np.maximum(1, -(-np.diff(offsets) // longest))
    if counts.max(initial=1) > 1:
        within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        starts = np.repeat(offsets[:-1], counts) + longest * within
        offsets = np.append(starts, offsets[-1]).astype(np.int32)
    return from_offsets(offsets, data), counts


def _rejoined(engine: Engine, ranks: Stream, rows: Stream) -> Iterator[pa.Array]:
    """Each value as the ranks of its pieces. Uses up `ranks`."""
    cursor = engine.drain(ranks).cursor()
    for counts in (batch["pieces"] for batch in engine.flow(rows)):
        ends = counts.cumsum()
        steps = np.flatnonzero(np.diff(ends // engine.batch_records)) + 1
        for some in np.split(counts, steps):
            words = to_numpy(cursor.take(int(some.sum()))[0]).astype(">u8")
            yield from_offsets(8 * np.append(0, some).cumsum(dtype=np.int32), words.view(np.uint8))
    cursor.finish()


def _as_bytes(values: pa.Array) -> pa.Array:
    if not pa.types.is_decimal(values.type):
        return values.cast(pa.binary())
    width = values.type.byte_width
    digits = np.frombuffer(
        values.buffers()[1], np.uint8, width * len(values), width * values.offset
    )
    leading_first = digits.reshape(-1, width)[:, ::-1].copy()
    leading_first[:, 0] ^= 0x80  # the sign
    return from_fixed(leading_first.ravel(), width, len(values))
