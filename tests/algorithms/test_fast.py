from dataclasses import replace
from random import Random

import pytest
from helpers import ListedEdges, oracle, path, random_edges, records

from streamsort.algorithms.fast import BYTES_PER_VERTEX, fast
from streamsort.base.sizing import Sizes
from streamsort.engine import Engine

NUMBERINGS = {
    "dense": lambda v: v,
    "hashed": lambda v: v * 0x9E3779B97F4A7C15 % 2**64,
    "clustered": lambda v: (v % 3 << 62) + v,
    "top": lambda v: 2**64 - 1 - v,
}


def run(folder, edges, room, batch=1000):
    memory = room * BYTES_PER_VERTEX if room else Sizes.most_table_bytes
    with (
        replace(Sizes.current(), most_table_bytes=memory).in_use(),
        Engine(folder, memory="512MB", batch_records=batch, threads=1 + batch % 2) as engine,
    ):
        result = fast(engine, ListedEdges(edges, batch))
        assert records(engine, result.labels) == oracle(edges)
        return result.method, engine.meter.usage.records_written


@pytest.mark.parametrize("room", [2, 3, 5, 7])
@pytest.mark.parametrize("numbering", NUMBERINGS)
def test_contraction_gives_the_oracles_labels(tmp_path, room, numbering):
    random, number, methods = Random(room), NUMBERINGS[numbering], set()
    for _ in range(6):
        vertices = random.randint(2, 60)
        edges = random_edges(random, vertices, random.randint(1, 2 * vertices))
        edges = [(number(v), number(u)) for v, u in edges]
        methods.add(run(tmp_path, edges, room, random.choice([1, 4, 1000]))[0])
    assert "contraction" in methods


def shapes(n):
    shuffled = Random(1).sample(range(n), n)
    return {
        "path": path(range(n)),
        "path backwards": path(range(n))[::-1],
        "shuffled path": path(shuffled),
        "zigzag": path([v // 2 if v % 2 else n - 1 - v // 2 for v in range(n)]),
        "star on the least": [(0, v) for v in shuffled],
        "star on the greatest": [(n, v) for v in shuffled],
    }


@pytest.mark.parametrize("shape", shapes(2))
def test_contraction_writes_each_edge_a_few_times(tmp_path, shape):
    method, written = run(tmp_path, shapes(20_000)[shape], room=500)
    assert method == "contraction"
    assert written < 12 * 20_000


def test_the_way_taken(tmp_path):
    assert run(tmp_path, path(range(100)), None)[0] == "array"
    assert run(tmp_path, [], None)[0] == "array"
    assert run(tmp_path, [*path(range(100)), (5, 2**60)], None, batch=10)[0] == "hash table"


def test_a_table_grows_and_overflows_halfway(tmp_path, use_sizes):
    use_sizes(first_table_ids=4)
    edges = [(v << 40, u << 40) for v, u in random_edges(Random(2), 300, 3000)]
    assert run(tmp_path, edges, 400, batch=64)[0] == "hash table"
    assert run(tmp_path, edges + path(range(1, 500)), 400, batch=64)[0] == "contraction"
    assert run(tmp_path, sorted(edges * 4), 290, batch=64)[0] == "contraction"
