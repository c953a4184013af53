"""Contraction by ranges of vertices (Sibeyn's algorithm), for more vertices than memory holds.

Each edge lies in the bucket of its greater end. From the highest bucket down, the edges inside a
bucket's range are united; each tree is linked to its least neighbour l below the range, and its
other neighbours u there go on as edges (u, l). From the lowest bucket up, a linked tree then takes
the label of its l, and any other tree its own root.

Ranges follow the ids' own order, so roots are least ids and the labels come out sorted. They are
cut at the quantiles of a sample, and one that proves too full is cut again.
"""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pyarrow as pa

from streamsort._kernels import radix
from streamsort._kernels.forest import SLOT_BYTES, HashedForest
from streamsort.algorithms.interface import LABEL_COLUMNS
from streamsort.arrays import Columns, to_batch, to_columns
from streamsort.engine import Engine, Stream, ranges
from streamsort.engine.batches import combined
from streamsort.engine.streams import StreamWriter

EDGE_COLUMNS = ("greater", "lesser")
LINK_COLUMNS = ("neighbour", "tree")  # a tree is its bucket's number << 32 | its root's rank
BYTES_PER_VERTEX = 4 * (SLOT_BYTES + 8) // 3 + 8 + 1
MOST_VERTICES = 3_000_000_000  # slots are numbered in 32 bits
MOST_PARTS = 128
SAMPLE_RECORDS = 1 << 15
BLOCK_BYTES = 2 << 20


def new_forest(room: int) -> HashedForest:
    # A new seed each time: keys that leave one table in slot order would collide in the next.
    return HashedForest(room, int.from_bytes(os.urandom(8)))


@dataclass
class _Bucket:
    floor: int  # the least id of its range
    edges: StreamWriter
    links: StreamWriter  # from trees above, to vertices of this range


@dataclass
class _Contracted:
    members: Stream  # (vertex, its root's rank), in order of vertex
    links: Stream  # (a root's rank, a tree above that takes its label)
    answers: StreamWriter  # (a tree of this bucket, its label)


class Contraction:
    def __init__(self, engine: Engine, room: int | None) -> None:
        self._engine = engine
        self._room = room or min(engine.borrow_memory() // BYTES_PER_VERTEX, MOST_VERTICES)
        self._pending: list[_Bucket] = []  # in order of range
        self._done: list[_Contracted] = []

    def run(self, edges: Stream) -> Stream:
        engine = self._engine
        engine.begin_pass("file the edges by range", edges.records)
        self._split(0, edges, engine.writer().finish(), known=[])
        engine.begin_pass("contract the ranges", None)
        while self._pending:
            self._contract(self._pending.pop())
        engine.begin_pass("resolve the labels", sum(b.members.records for b in self._done))
        return engine.store(engine.ahead(self._resolved()))

    def _split(self, floor: int, edges: Stream, links: Stream, known: list[int]) -> None:
        """Put several buckets in the place of one. `known` are some of its vertices."""
        engine = self._engine
        ends = [
            end
            for stream, columns in ((edges, EDGE_COLUMNS), (links, LINK_COLUMNS[:1]))
            for end in ranges.sample(
                engine.batches(stream, watched=False),
                columns,
                edges.records + links.records,
                SAMPLE_RECORDS,
            )
            if end >= floor
        ]
        distinct = sorted({*ends, *known})
        per_sampled = max(1, (edges.records + links.records) / SAMPLE_RECORDS)
        count = min(MOST_PARTS, 2 + int(len(distinct) * per_sampled / self._room))
        cuts = {distinct[len(distinct) * part // count] for part in range(count)} - {distinct[0]}
        floors = [floor, *sorted(cuts)]
        self._pending += [_Bucket(low, engine.writer(), engine.writer()) for low in floors]
        self._file(engine.batches(edges), "greater", [b.edges for b in self._pending])
        self._file(engine.batches(links), "neighbour", [b.links for b in self._pending])
        engine.discard(edges, links)

    def _file(self, batches: Iterable[pa.RecordBatch], key: str, parts: list[StreamWriter]) -> None:
        floors = [bucket.floor for bucket in self._pending[1:]]
        for block in self._engine.ahead(combined(batches, BLOCK_BYTES)):
            ranges.distribute(block, key, floors, parts)

    def _contract(self, bucket: _Bucket) -> None:
        engine, floor = self._engine, bucket.floor
        edges, links = bucket.edges.finish(), bucket.links.finish()
        engine.borrow_memory()  # gives back what the last bucket left with the allocator
        forest = new_forest(min(self._room, 2 * edges.records + links.records))
        engine.meter.count_table(forest.room * BYTES_PER_VERTEX)
        loops = ((neighbour, neighbour) for neighbour, _ in self._columns(links))
        for part in chain(self._columns(edges), loops):
            if forest.unite(part, floor) < len(part[0]):
                known = forest.keys()[:2].tolist()
                del forest
                self._split(floor, edges, links, known)
                return

        leaving = (
            _edges_leaving(part, floor) for part in self._columns(edges, watched=False) if floor
        )
        forwarded = (to_batch(forest.forward(part), EDGE_COLUMNS) for part in leaving)
        self._file(forwarded, "greater", [below.edges for below in self._pending])

        members = engine.writer()
        own_links = self._ranked(forest, members, tag=len(self._done) << 32)
        self._file(own_links, "neighbour", [below.links for below in self._pending])
        asked = engine.store(
            to_batch((forest.at_roots(neighbour, True).astype(np.uint32), tree), ("rank", "tree"))
            for neighbour, tree in self._columns(links, watched=False)
        )
        self._done.append(_Contracted(members.finish(), asked, engine.writer()))
        engine.discard(edges, links)

    def _ranked(
        self, forest: HashedForest, members: StreamWriter, tag: int
    ) -> Iterator[pa.RecordBatch]:
        """Write the bucket's members, and give its trees' links."""
        keys, step = forest.keys(), self._engine.batch_records
        radix.sort(keys)
        for at in range(0, len(keys), step):
            ranks, (neighbour, rank) = forest.rank(keys[at : at + step], at)
            members.write(to_batch((keys[at : at + step], ranks), ("vertex", "rank")))
            if len(rank):
                yield to_batch((neighbour, rank | np.uint64(tag)), LINK_COLUMNS)

    def _resolved(self) -> Iterator[pa.RecordBatch]:
        engine = self._engine
        while self._done:
            bucket = self._done.pop()
            answers = bucket.answers.finish()
            label, at = np.empty(bucket.members.records, np.uint64), 0
            for vertex, _ in self._columns(bucket.members, watched=False):
                label[at : at + len(vertex)] = vertex
                at += len(vertex)
            for tree, answer in self._columns(answers, watched=False):
                label[tree.astype(np.uint32)] = answer
            firsts = [number << 32 for number in range(1, len(self._done))]
            for block in combined(engine.batches(bucket.links, watched=False), BLOCK_BYTES):
                rank, tree = to_columns(block)
                replies = to_batch((tree, label.take(rank)), ("tree", "label"))
                ranges.distribute(replies, "tree", firsts, [above.answers for above in self._done])
            for vertex, rank in self._columns(bucket.members):
                yield to_batch((vertex, label.take(rank)), LABEL_COLUMNS)
            engine.discard(bucket.members, bucket.links, answers)

    def _columns(self, stream: Stream, watched: bool = True) -> Iterator[Columns]:
        return self._engine.ahead(map(to_columns, self._engine.batches(stream, watched)))


def _edges_leaving(edges: Columns, floor: int) -> Columns:
    leaving = np.flatnonzero(edges[1] < np.uint64(floor))
    return tuple(ends.take(leaving) for ends in edges)
