"""Contraction by ranges of vertices (Sibeyn's algorithm), for more vertices than memory holds.

Each edge lies in the bucket of its greater end. From the highest bucket down, the edges inside a
bucket's range are united; each tree is linked to its least neighbour l below the range, and its
other neighbours u there go on as edges (u, l). From the lowest bucket up, a linked tree then takes
the label of its l, and any other tree its own root.

Ranges follow the ids' own order, so roots are least ids and the labels come out sorted. They are
cut at the quantiles of a sample, and one that proves too full is cut again.

A bucket is still written to while others are read, which no operator offers. So this module holds
writers, and counts three passes, each of which goes through all the buckets.
"""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from streamsort._kernels import radix
from streamsort._kernels.forest import SLOT_BYTES, HashedForest
from streamsort.algorithms.interface import as_labels
from streamsort.base.arrays import Columns, Words, to_batch
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.engine.operators.columns import length, to_records
from streamsort.engine.sorting import ranges
from streamsort.engine.streams.batches import combined
from streamsort.engine.streams.stream import StreamWriter

EDGE_COLUMNS = ("greater", "lesser")
LINK_COLUMNS = ("neighbour", "tree")  # a tree is its bucket's number << 32 | its root's rank
BYTES_PER_VERTEX = 4 * (SLOT_BYTES + 8) // 3 + 8 + 1
TABLE_SHARE = 0.85  # of the lease; the rest is for the blocks that are being filed
MOST_VERTICES = 3_000_000_000  # slots are numbered in 32 bits
SAMPLE_RECORDS = 1 << 15


def new_forest(room: int) -> HashedForest:
    # A new seed each time: keys that leave one table in slot order would collide in the next.
    return HashedForest(room, int.from_bytes(os.urandom(8)))


def sorted_vertices(engine: Engine, forest: HashedForest) -> Iterator[tuple[int, Words]]:
    """In batches, each with the rank of its first."""
    keys, step = forest.keys(), engine.batch_records
    radix.sort(keys)
    return ((at, keys[at : at + step]) for at in range(0, len(keys), step))


def as_edges(ends: Columns) -> pa.RecordBatch:
    return to_batch(ends, EDGE_COLUMNS)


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
    def __init__(self, engine: Engine, memory: int) -> None:
        self._engine = engine
        self._room = max(2, min(int(TABLE_SHARE * memory) // BYTES_PER_VERTEX, MOST_VERTICES))
        self._pending: list[_Bucket] = []  # in order of range
        self._done: list[_Contracted] = []

    def run(self, edges: Stream) -> Stream:
        engine = self._engine
        engine.begin_pass("file the edges by range", edges.records)
        self._split(0, edges, engine.writer().finish(), known=[])
        engine.begin_pass("contract the ranges", None)
        while self._pending:
            self._contract(self._pending.pop())
        vertices = sum(bucket.members.records for bucket in self._done)
        labels = engine.read_input(self._resolved(), "resolve the labels", length, vertices)
        return engine.store(labels)

    def _split(self, floor: int, edges: Stream, links: Stream, known: list[int]) -> None:
        """Put several buckets in the place of one. `known` are some of its vertices."""
        engine = self._engine
        records = edges.records + links.records
        ends = {*known}
        for stream, columns in ((edges, EDGE_COLUMNS), (links, LINK_COLUMNS[:1])):
            ends.update(
                ranges.sample(_records(engine.flow(stream)), columns, records, SAMPLE_RECORDS)
            )
        distinct = sorted(end for end in ends if end >= floor)
        vertices = len(distinct) * max(1, records / SAMPLE_RECORDS)
        count = min(engine.sizes.most_parts, 2 + int(vertices / self._room))
        cuts = {distinct[len(distinct) * part // count] for part in range(count)} - {distinct[0]}
        floors = [floor, *sorted(cuts)]
        self._pending += [_Bucket(low, engine.writer(), engine.writer()) for low in floors]
        self._file_edges(_records(engine.drain(edges).inspect(self._advance)))
        self._file_links(_records(engine.drain(links).inspect(self._advance)))

    def _contract(self, bucket: _Bucket) -> None:
        engine, floor = self._engine, bucket.floor
        edges, links = bucket.edges.finish(), bucket.links.finish()
        engine.memory.make_room()  # what the last bucket left with the allocator
        forest = new_forest(min(self._room, 2 * edges.records + links.records))
        engine.meter.count_table(forest.room * BYTES_PER_VERTEX)
        loops = engine.flow(links).select(greater="neighbour", lesser="neighbour")
        for part in columns_of(engine.flow(edges).chain(loops).inspect(self._advance)):
            if forest.unite(part, floor) < len(part[0]):
                known = forest.keys()[:2].tolist()
                del forest
                self._split(floor, edges, links, known)
                return

        if floor:
            leaving = (_edges_leaving(part, floor) for part in columns_of(engine.flow(edges)))
            self._file_edges(as_edges(forest.forward(part)) for part in leaving)
        engine.discard(edges)

        members = engine.writer()
        self._file_links(self._ranked(forest, members, tag=len(self._done) << 32))
        asked = engine.store(
            {"rank": forest.at_roots(neighbour, True).astype(np.uint32), "tree": tree}
            for neighbour, tree in columns_of(engine.drain(links))
        )
        self._done.append(_Contracted(members.finish(), asked, engine.writer()))

    def _ranked(
        self, forest: HashedForest, members: StreamWriter, tag: int
    ) -> Iterator[pa.RecordBatch]:
        """Write the bucket's members, and give its trees' links."""
        for first, keys in sorted_vertices(self._engine, forest):
            ranks, (neighbour, rank) = forest.rank(keys, first)
            members.write(to_batch((keys, ranks), ("vertex", "rank")))
            if len(rank):
                yield to_batch((neighbour, rank | np.uint64(tag)), LINK_COLUMNS)

    def _resolved(self) -> Iterator[Batch]:
        engine = self._engine
        while self._done:
            bucket = self._done.pop()
            label, at = np.empty(bucket.members.records, np.uint64), 0
            for vertex, _ in columns_of(engine.flow(bucket.members)):
                label[at : at + len(vertex)] = vertex
                at += len(vertex)
            for tree, answer in columns_of(engine.drain(bucket.answers.finish())):
                label[tree.astype(np.uint32)] = answer
            replies = (
                to_batch((tree, label.take(rank)), ("tree", "label"))
                for rank, tree in columns_of(engine.drain(bucket.links))
            )
            firsts = [number << 32 for number in range(1, len(self._done))]
            self._file(replies, "tree", firsts, [above.answers for above in self._done])
            for vertex, rank in columns_of(engine.drain(bucket.members)):
                yield as_labels((vertex, label.take(rank)))

    def _file_edges(self, edges: Iterable[pa.RecordBatch]) -> None:
        floors = [bucket.floor for bucket in self._pending[1:]]
        self._file(edges, "greater", floors, [bucket.edges for bucket in self._pending])

    def _file_links(self, links: Iterable[pa.RecordBatch]) -> None:
        floors = [bucket.floor for bucket in self._pending[1:]]
        self._file(links, "neighbour", floors, [bucket.links for bucket in self._pending])

    def _file(
        self,
        batches: Iterable[pa.RecordBatch],
        key: str,
        cuts: list[int],
        parts: list[StreamWriter],
    ) -> None:
        engine = self._engine
        blocks = combined(batches, engine.pool.block_bytes(engine.sizes.block_bytes))
        ranges.distribute(engine.pool, engine.ahead(blocks), key, cuts, parts)

    def _advance(self, batch: Batch) -> None:
        self._engine.progress.advance(length(batch))


def _records(flow: Flow) -> Iterator[pa.RecordBatch]:
    return map(to_records, flow.within_pass())


def columns_of(flow: Flow) -> Iterator[Columns]:
    """Its batches as the kernels take them, within the pass that is under way."""
    return (tuple(batch.values()) for batch in flow.ahead().within_pass())


def _edges_leaving(edges: Columns, floor: int) -> Columns:
    leaving = np.flatnonzero(edges[1] < np.uint64(floor))
    return tuple(ends.take(leaving) for ends in edges)
