import os
from itertools import pairwise

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import random_edges

# Java is slow to start and to warm up, so one worker runs all the tests that can share it.
IN_ONE_WORKER = pytest.mark.xdist_group("spark")
KINDS = {
    "integer": (pa.int64(), lambda v: v - 50 if v % 2 else (v - 50) * 2**50),
    "text": (pa.string(), lambda v: f"id {v}" + "é😀"[v % 2] * (v % 5) if v else ""),
    "binary": (pa.binary(), lambda v: v.to_bytes(2, "little") + b"\xff" * (v % 3)),
}


def frame(spark, table, name="edges"):
    pq.write_table(table, name)
    return spark.read.parquet(os.path.abspath(name))


def collected(result):
    return sorted(map(tuple, result.collect()))


def assorted_edges(random, size):
    """A path, a star, couples, loops and a random graph, apart, and with their rows shuffled."""
    ids = random.sample(range(5 * size), 5 * size)
    path, star, couples, lone, rest = (ids[at::5] for at in range(5))
    edges = [*pairwise(path), *((leaf, star[0]) for leaf in star[1:])]
    edges += [*zip(couples[::2], couples[1::2], strict=False), *((v, v) for v in lone[:3])]
    edges += [(rest[v], rest[u]) for v, u in random_edges(random, size, size)]
    random.shuffle(edges)
    return edges
