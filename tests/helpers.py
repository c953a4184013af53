"""Oracles that share no code with the product, and short ways to run it."""

import subprocess
import sys
import uuid
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from streamsort import Progress, connected_components
from streamsort.base.arrays import to_columns

ROOT = Path(__file__).parent.parent
GRAPHS = ROOT.parent / "shared" / "graphs"
needs_graphs = pytest.mark.skipif(not GRAPHS.is_dir(), reason="../shared/graphs is absent")
IDS = {
    "dense": (pa.int32(), lambda v: v - 100),
    "hashed": (pa.uint64(), lambda v: v * 0x9E3779B97F4A7C15 % 2**64),
    "text": (pa.string(), lambda v: f"id {v}" + "é" * (v % 5)),
    "uuid": (pa.uuid(), lambda v: uuid.UUID(int=v * 0x9E3779B97F4A7C15**2 % 2**128)),
}
# Fields of `Sizes`, with which a few hundred records go out of core.
TINY = {
    "batch_records": 37,
    "block_bytes": 900,
    "most_table_bytes": 600,
    "most_sort_bytes": 6000,
    "first_table_ids": 16,
    "most_parts": 8,
    "values_worth_narrowing": 4,
}


def oracle(edges, vertices=(), key=None):
    """Each vertex's least fellow, by breadth-first search."""
    neighbours = {v: [] for v in vertices}
    for v, u in edges:
        neighbours.setdefault(v, []).append(u)
        neighbours.setdefault(u, []).append(v)
    labels = {}
    ordered = sorted(neighbours, key=key)
    for start in ordered:
        if start not in labels:
            labels[start], queue = start, [start]
            for v in queue:
                fresh = {u for u in neighbours[v] if u not in labels}
                labels.update(dict.fromkeys(fresh, start))
                queue += fresh
    return [(v, labels[v]) for v in ordered]


def scipy_oracle(source, target):
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components as components

    ids, index = np.unique(np.concatenate([source, target]), return_inverse=True)
    graph = coo_array((np.ones(len(source), bool), tuple(index.reshape(2, -1))), (len(ids),) * 2)
    group = components(graph, directed=False)[1]
    return ids, ids[np.unique(group, return_index=True)[1]][group]


def scipy_table(edges):
    """The output with sizes for the first two columns, whatever the type of their ids."""
    ends = pa.chunked_array(edges[0].chunks + edges[1].chunks)
    ids = ends.unique().sort()
    ranks = pc.index_in(ends, ids).to_numpy()
    least = scipy_oracle(*ranks.reshape(2, -1))[1]
    sizes = np.bincount(least)[least]
    return pa.table({"vertex": ids, "component": ids.take(least), "size": sizes})


def listing(edges):
    """Algorithm 2 as printed, with lists for streams: E_1, E_2, ... up to the last."""
    stream = sorted({edge for v, u in edges if v != u for edge in ((v, u), (u, v))})
    while True:
        yield stream
        marked, last_v, label = [], None, None
        for v, u in stream:
            if v != last_v:
                label, last_v = min(v, u), v
                if u == label:
                    marked += [((v, label), "NEW"), ((label, v), "NEW")]
            elif v != label:
                marked += [((u, label), "NEW"), ((v, u), "OLD")]
        old = {edge for edge, mark in marked if mark == "OLD"}
        if not old:
            return
        stream = sorted({edge for edge, mark in marked if mark == "NEW"} - old)


def half_of_the_pairs(firsts, seconds):
    """Cases with each value of either. The other combinations run with --long."""
    return [
        pytest.param(first, second, marks=[pytest.mark.long] * ((row + column) % 2))
        for row, first in enumerate(firsts)
        for column, second in enumerate(seconds)
    ]


def random_edges(random, vertices, count):
    return [(random.randrange(vertices), random.randrange(vertices)) for _ in range(count)]


def path(order):
    return list(pairwise(order))


class ListedEdges:
    """What an algorithm reads, from a list."""

    exact = True

    def __init__(self, edges, batch=1000):
        self.ends = np.array(edges, np.uint64).reshape(-1, 2).T.copy()
        self.estimate, self.batch = len(edges), batch

    def batches(self):
        for at in range(0, self.estimate, self.batch):
            yield tuple(self.ends[:, at : at + self.batch])

    def rank(self, most):
        return False

    def release(self):
        pass


def records(engine, stream):
    batches = map(to_columns, engine.batches(stream))
    return [row for batch in batches for row in zip(*(c.tolist() for c in batch), strict=True)]


def id_array(ids, kind):
    """Older pyarrow takes a UUID only as its bytes."""
    return pa.array([v.bytes if isinstance(v, uuid.UUID) else v for v in ids], kind)


def edge_table(edges, kind=None, names=("src", "dst")):
    return pa.table([id_array([edge[end] for edge in edges], kind) for end in (0, 1)], list(names))


def write_edges(file, edges, kind=None, names=("src", "dst"), **options):
    pq.write_table(edge_table(edges, kind, names), file, **options)
    return file


def rows(table):
    return list(zip(*(column.to_pylist() for column in table.columns), strict=True))


class Heard(Progress):
    def __init__(self):
        self.notes, self.warnings = [], []

    def note(self, message):
        self.notes.append(message)

    def warn(self, message):
        self.warnings.append(message)


class Stop(Progress):
    """Interrupts a run as so many passes have begun. From 0, it counts them downwards."""

    def __init__(self, left):
        self.left = left

    def start(self, activity, total):
        self.left -= 1
        if not self.left:
            raise KeyboardInterrupt


def labels_of(edges, **options):
    options = {"algorithm": "fast", "progress": Heard(), **options}
    return rows(connected_components(edges, **options).labels.read_all())


def read(edges, **options):
    """The labels, and all the warnings as one text."""
    labels = labels_of(edges, progress=(heard := Heard()), **options)
    return labels, " ".join(heard.warnings)


def command(*arguments, **options):
    line = [sys.executable, "-m", "streamsort", *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True, timeout=300, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


# A child's peak would start from that of the tests' own process, so a small one stands between.
_WATCHER = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(os.waitstatus_to_exitcode(status))
"""


def peak_memory(*arguments):
    """Runs a command that must succeed, and gives its peak in bytes, as the kernel counts it."""
    line = [
        sys.executable,
        "-c",
        _WATCHER,
        sys.executable,
        "-m",
        "streamsort",
        *map(str, arguments),
    ]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return int(done.stdout.split()[-1])
