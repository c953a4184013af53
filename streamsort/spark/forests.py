"""What a task of `fast` does on an executor: it reduces edges to forests, in a fixed memory.

Ids are int64 or bytes. A forest is a record (vertex, root) for each of its vertices, the root too.
The root is the least id of its tree or, with a `seed`, the least by a hash that all tasks share.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streamsort._kernels.forest import dense_labels, unite_dense
from streamsort._kernels.interning import hashes
from streamsort.algorithms.contraction import new_forest
from streamsort.base.arrays import (
    Numbers,
    Words,
    longest,
    offsets_and_data,
    take,
    to_arrow,
    to_numpy,
)
from streamsort.base.errors import StreamsortError
from streamsort.base.sizing import Sizes
from streamsort.engine.sorting.radix_sorts import in_name_order
from streamsort.graph.ids.id_values import SIGN
from streamsort.graph.ids.name_table import NameTable
from streamsort.graph.pairs import Ids

VERSION = 1  # of these functions and their records; the driver and the executors must agree
INTEGER_BYTES, NAME_BYTES = 24, 48  # what a table takes for each id, beside a name's own bytes
FIRST_SLOTS_BYTES = 2 << 20  # which a table of names needs, however few it holds
_ODD = 0xD6E8FEB86659FD93

Batches = Iterable[pa.RecordBatch]
Pairs = tuple[pa.Array, pa.Array]


def table_bytes(count: int, name_bytes: int | None) -> int:
    """The memory for `count` ids, which are integers if they have no `name_bytes`."""
    return INTEGER_BYTES * count if name_bytes is None else NAME_BYTES * count + name_bytes


def reduced(edges: Batches, memory: int) -> Iterator[pa.RecordBatch]:
    """Forests that have the components of the edges."""
    forests = _Forests(memory, seed=0)
    for batch in edges:
        yield from map(_records, forests.add(*batch.columns))
    yield from map(_records, forests.flush())


def contracted(records: Batches, memory: int, seed: int) -> Iterator[pa.RecordBatch]:
    """From forests in order of vertex: each vertex once, as settled, and forests of their roots.

    Roots that share a vertex are joined. A root that shares none is in no forest: its component is
    complete.
    """
    forests, previous = _Forests(memory, seed), None
    for batch in filter(len, records):
        if previous is None:
            yield _records(tuple(batch.slice(0, 1).columns), settled=True)
        else:
            batch = pa.concat_batches([previous, batch])
        previous = batch.slice(len(batch) - 1)
        vertex, root = batch.slice(1).columns
        last_vertex, last_root = batch.slice(0, len(batch) - 1).columns
        is_new = pc.not_equal(vertex, last_vertex)
        yield _records((vertex.filter(is_new), root.filter(is_new)), settled=True)
        joins = pc.and_not(pc.not_equal(root, last_root), is_new)
        full = forests.add(root.filter(joins), last_root.filter(joins))
        yield from (_records(pairs, settled=False) for pairs in full)
    yield from (_records(pairs, settled=False) for pairs in forests.flush())


def united(edges: Batches, count: int, name_bytes: int | None) -> Iterator[pa.RecordBatch]:
    """One forest of edges that have at most `count` ids, of `name_bytes` in all."""
    # A table of names takes only the memory that it uses, and stops well before it is full.
    forests = _Forests(table_bytes(count, name_bytes) * (1 if name_bytes is None else 4), seed=0)
    for batch in edges:
        if next(forests.add(*batch.columns), None) is not None:
            raise StreamsortError("the last task got more ids than were counted")
    yield from map(_records, forests.flush())


def _records(pairs: Pairs, settled: bool | None = None) -> pa.RecordBatch:
    mark = {} if settled is None else {"settled": to_arrow(np.full(len(pairs[0]), settled))}
    return pa.record_batch({"v": pairs[0], "u": pairs[1], **mark})


class _Forests:
    """One table after another: each gives up its forest when it is full."""

    def __init__(self, memory: int, seed: int) -> None:
        self._memory, self._seed = memory, seed
        self._table: _Integers | _Names | None = None

    def add(self, v: pa.Array, u: pa.Array) -> Iterator[Pairs]:
        while len(v):
            if self._table is None:
                is_integer = pa.types.is_integer(v.type)
                self._table = (_Integers if is_integer else _Names)(self._memory, self._seed)
            done = self._table.unite(v, u)
            v, u = v.slice(done), u.slice(done)
            if len(v):
                yield from self.flush()

    def flush(self) -> Iterator[Pairs]:
        table, self._table = self._table, None
        if table is not None:
            yield from table.forest()


class _Integers:
    def __init__(self, memory: int, seed: int) -> None:
        self._forest, self._seed = new_forest(max(2, memory // INTEGER_BYTES)), seed

    def unite(self, v: pa.Array, u: pa.Array) -> int:
        """Add edges until the table is full, and say how many went in."""
        return self._forest.unite((self._keys(v), self._keys(u)), 0)

    def forest(self) -> Iterator[Pairs]:
        keys = self._forest.keys()
        step = max(1, Sizes.current().batch_bytes // 16)
        for start in range(0, len(keys), step):
            part = keys[start : start + step]
            yield self._ids(part), self._ids(self._forest.at_roots(part, False))

    def _keys(self, ids: pa.Array) -> Words:
        words = to_numpy(ids).view(np.uint64)
        if not self._seed:
            return words ^ SIGN
        return _mixed(words + np.uint64(self._seed), _ODD)

    def _ids(self, keys: Words) -> pa.Array:
        if not self._seed:
            return to_arrow((keys ^ SIGN).view(np.int64))
        words = _mixed(keys, pow(_ODD, -1, 1 << 64)) - np.uint64(self._seed)
        return to_arrow(words.view(np.int64))


def _mixed(words: Words, factor: int) -> Words:
    """A hash that the inverse of `factor` undoes, since the steps read the same backwards."""
    for _ in range(2):
        words = (words ^ (words >> np.uint64(32))) * np.uint64(factor)
    return words ^ (words >> np.uint64(32))


class _Names:
    def __init__(self, memory: int, seed: int) -> None:
        self._memory, self._seed = memory, seed
        self._names = NameTable(memory + FIRST_SLOTS_BYTES)
        self._parent = np.zeros(memory // NAME_BYTES + 2, np.uint32)
        self._kind = pa.binary()

    def unite(self, v: pa.Array, u: pa.Array) -> int:
        """Add edges until the table is full, and say how many went in."""
        self._kind, names = v.type, self._names  # a session may be set to use large_binary
        v, u = v.cast(pa.binary()), u.cast(pa.binary())
        edge_bytes = table_bytes(2, longest(v) + longest(u))
        step = max(1, self._memory // 8 // edge_bytes)
        for start in range(0, len(v), step):
            ends = [Ids(end.slice(start, step), None) for end in (v, u)]
            need = table_bytes(names.count, names.size) + len(ends[0].values) * edge_bytes
            if (names.count and need > self._memory) or not names.make_room(*ends):
                return start
            unite_dense(self._parent, tuple(names.numbers(e).astype(np.uint64) for e in ends), 0)
        return len(v)

    def forest(self) -> Iterator[Pairs]:
        names = self._names.finish(spaced=False)
        ids, count = names["name"], len(names)
        step = max(1, Sizes.current().batch_bytes // max(16, longest(ids)))
        for start in range(0, count, step):  # which leaves each pointing at its tree's top
            dense_labels(self._parent, start, min(start + step, count), 0)
        trees, order = self._parent[:count] - np.uint32(1), self._order(names)
        first = np.full(count, count, np.uint32)
        np.minimum.at(first, trees[order], np.arange(count, dtype=np.uint32))
        for start in range(0, count, step):
            roots = take(ids, order[first[trees[start : start + step]]])
            # A slice would keep all the names in memory while the next table is filled.
            vertices = pa.concat_arrays([ids.slice(start, step)])
            yield vertices.cast(self._kind), roots.cast(self._kind)

    def _order(self, names: pa.RecordBatch) -> Numbers:
        """The names' numbers, from the one that is likeliest to be a root."""
        if self._seed:
            return hashes(*offsets_and_data(names["name"]), self._seed).argsort().astype(np.uint32)
        return np.concatenate([rows for rows, _ in in_name_order(names)])
