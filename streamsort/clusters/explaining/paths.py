"""The best path between two nodes: its weakest edge is the strongest, and then it is the shortest.

The nodes are held in memory. The edges are sorted on disk, where the search looks up each node's
neighbours, so a long path takes no more passes than a short one.
"""

from collections.abc import Iterator

import numpy as np

from streamsort._kernels.paths import Search, Sets
from streamsort.base.arrays import Words
from streamsort.clusters.explaining.networks import Network
from streamsort.engine import Batch, Count, Flow, Stream
from streamsort.graph.ids.vertex_index import as_one_word, halves
from streamsort.storage.files import work_copy

NODE_BYTES = 16  # where its neighbours lie, how it was reached, and its place in the queue
MOST_NODES = 2**32 - 2


def best_path(network: Network, start: int, goal: int) -> Stream:
    """Its `Network.steps`. The way back is the same path."""
    engine = network.engine
    edges = engine.flow(network.edges, "list the neighbours")
    if (weakest := _weakest_needed(network, start, goal)) is not None:
        edges = edges.filter(lambda rows: rows["order"] <= weakest)
    neighbours = both_ways(edges).distinct().store()
    chunks = (halves(rows["ends"])[1].tobytes() for rows in engine.flow(neighbours))
    listed = work_copy("the neighbours", chunks, engine)
    size = NODE_BYTES * network.nodes
    with (
        engine.memory.lease("the search", size + 4 * neighbours.records, size) as lease,
        open(listed.location, "rb") as file,
    ):
        starts = _starts(engine.drain(neighbours, "count the neighbours"), network.nodes)
        held = np.frombuffer(file.read(max(0, lease.size - size) // 4 * 4), np.uint32)
        search = Search(starts, held, file.fileno(), max(start, goal))
        engine.progress.start("search", network.nodes)
        while not search.advance(engine.batch_records, min(start, goal)):
            engine.progress.advance(engine.batch_records)
        path = search.path_from(min(start, goal))
        del search, starts, held
        return engine.store(network.steps(path if start < goal else path[::-1]))


def both_ways(edges: Flow) -> Flow:
    """Each edge as `ends` in both orders."""

    def doubled(batches: Iterator[Batch]) -> Iterator[Batch]:
        for batch in batches:
            low, high = halves(batch["ends"])
            yield {"ends": np.append(batch["ends"], as_one_word(high, low))}

    return edges.transform(doubled)


def _weakest_needed(network: Network, start: int, goal: int) -> np.uint64 | None:
    """The `order` of the edge that joins the two, if the best go first. None with no weights.

    Refuses a component that is not connected.
    """
    engine, weakest, size = network.engine, None, 4 * network.nodes
    with engine.memory.lease("the union-find", size, size):
        sets, edges = Sets(network.nodes), engine.flow(network.edges, "find the weakest link")
        if network.is_weighted:
            edges = edges.sort_words(
                "order", "ends", sieve=lambda rows: sets.are_apart(rows["ends"])
            )
        for batch in edges:
            joining = sets.unite(batch["ends"], start, goal)
            if joining is not None and network.is_weighted:
                weakest = batch["order"][joining]
        stray = sets.first_apart()
    if stray is not None:
        links, members = network.component.links, engine.flow(network.component.members)
        found = members.filter(lambda rows: np.isin(rows["node"], [0, stray])).to_arrow()
        raise links.unconnected(*found["vertex"].to_pylist())
    return weakest


def _starts(neighbours: Flow, nodes: int) -> Words:
    """Where the neighbours of each node begin, and where the last end."""
    starts = np.zeros(nodes + 1, np.uint64)
    by_node = neighbours.map(lambda rows: {"node": halves(rows["ends"])[0]}, sorted_by="node")
    for batch in by_node.aggregate("node", degree=Count()):
        starts[1:][batch["node"]] = batch["degree"]
    return np.cumsum(starts, out=starts)
