import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import oracle, path, rows

from streamsort.cli import run
from streamsort.lab import generators


def edges(kind, batch=7, **options):
    batches = generators.graph(kind, **options).batches(batch)
    return [edge for v, u in batches for edge in zip(v.tolist(), u.tolist(), strict=True)]


def test_shapes():
    assert edges("path", vertices=20) == path(range(20))
    assert edges("slow-path", vertices=10) == path([0, 1, 8, 7, 9, 6, 5, 4, 3, 2])
    assert edges("star", vertices=4) == [(0, 1), (0, 2), (0, 3)]
    by_rows, by_columns = path([0, 1, 2, 3]) + path([0, 4, 5, 6]), [(1, 4), (2, 5), (3, 6)]
    assert edges("grid", rows=2, columns=3) == by_rows + by_columns


@pytest.mark.parametrize("kind", ["path", "star", "tree"])
@pytest.mark.parametrize("vertices", [2, 65, 1000])
def test_a_shuffled_tree_spans_its_vertices(kind, vertices):
    found = edges(kind, vertices=vertices, shuffle=True, seed=3)
    assert len(found) == vertices - 1
    assert oracle(found) == [(v, 0) for v in range(vertices)]


@pytest.mark.parametrize(("kind", "size"), [("rmat", {"scale": 5}), ("random", {"vertices": 99})])
def test_the_seed_alone_decides(kind, size):
    assert edges(kind, **size) == edges(kind, 1000, **size) != edges(kind, seed=1, **size)


def test_rmat_has_graph500s_chances():
    counts = np.unique(edges("rmat", 10**5, scale=1, edges=10**5), axis=0, return_counts=True)[1]
    assert np.allclose(sorted(counts / 10**5), [0.05, 0.19, 0.19, 0.57], atol=0.005)


@pytest.mark.parametrize("ids", ["hashed", "text"])
def test_other_ids_keep_the_shape(ids):
    assert run(["generate", "path", "--vertices", "50", "--ids", ids, "-o", "g.parquet"]) == 0
    labels = oracle(rows(pq.read_table("g.parquet")))
    assert (len(labels), len({label for _, label in labels})) == (50, 1)
    assert ids != "text" or {len(v) for v, _ in labels} == {36}


@pytest.mark.parametrize(
    "line",
    [
        "ring",
        "slow-path --vertices 4",
        "path",
        "path --vertices 1",
        "grid --rows 2",
        "star --scale 3",
        "rmat --scale 99",
    ],
)
def test_refusals(tmp_path, line):
    assert run(["generate", *line.split(), "-o", "g.parquet"]) == 2
    assert not list(tmp_path.iterdir())


def test_the_families_whose_streams_grow():
    assert sorted(edges("comb", vertices=7)) == [(0, 3), (1, 3), (2, 4), (3, 6), (4, 6)]
    assert sorted(edges("swell", vertices=8)) == [(0, 1), (0, 5), (2, 5), (2, 7), (3, 4), (6, 7)]
    assert edges("swell", vertices=2) == [(0, 1)]


@pytest.mark.parametrize(("most", "vertices"), [(5, 5), (66, 51), (67, 67), (8361, 8361)])
def test_a_slow_tree_has_at_most_so_many_vertices(most, vertices):
    found = edges("slow-tree", 1000, vertices=most)
    assert len(found) == vertices - 1
    assert oracle(found) == [(v, 0) for v in range(vertices)]
