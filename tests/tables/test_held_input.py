"""What a program holds gives the labels that its file would."""

import sys
import uuid
from collections import namedtuple
from pathlib import Path
from random import Random

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
from helpers import edge_table, labels_of, oracle, random_edges, rows, write_edges
from scipy import sparse

import streamsort
from streamsort import InputError, connected_components

EDGES = random_edges(Random(0), 90, 70)
SOURCES, TARGETS = map(list, zip(*EDGES, strict=True))
Pair = namedtuple("Pair", ["id1", "id2"])


def dataset():
    Path("parts").mkdir()
    for part in (0, 1):
        write_edges(f"parts/{part}.parquet", EDGES[part::2])
    return ds.dataset("parts")


HELD = {
    "list": lambda: EDGES,
    "tuple": lambda: tuple(EDGES),
    "set": lambda: set(EDGES),
    "lists": lambda: list(map(list, EDGES)),
    "generator": lambda: (edge for edge in EDGES),
    "zip": lambda: zip(np.array(SOURCES), np.array(TARGETS), strict=True),
    "triples": lambda: [(v, u, 0.5) for v, u in EDGES],
    "named tuples": lambda: list(map(Pair._make, EDGES)),
    "dicts": lambda: [{"note": "x", "src": v, "dst": u} for v, u in EDGES],
    "NetworkX": lambda: nx.Graph(EDGES).edges,
    "NetworkX with data": lambda: nx.MultiGraph(EDGES).edges(keys=True, data=True),
    "array": lambda: np.array(EDGES),
    "array of floats": lambda: np.array([(v, u, 0.5) for v, u in EDGES]),
    "structured array": lambda: np.array(EDGES, [("src", "i4"), ("dst", "i4")]),
    "columns": lambda: {"src": SOURCES, "dst": np.array(TARGETS)},
    "series": lambda: {"src": pd.Series(SOURCES, range(70, 0, -1)), "dst": pl.Series(TARGETS)},
    "lazy frame": lambda: pl.LazyFrame({"src": SOURCES, "dst": TARGETS}).with_columns(n=1),
    "dataset": dataset,
    "batches": lambda: iter(edge_table(EDGES).to_batches(9)),
    "frames": lambda: (pd.DataFrame(EDGES[at::2], columns=["src", "dst"]) for at in (0, 1)),
    "tables": lambda: [edge_table(EDGES[:9]), pl.from_arrow(edge_table(EDGES[9:])).lazy()],
}


@pytest.fixture(autouse=True)
def small_pieces(use_sizes):
    use_sizes(first_rows=4, batch_records=32)


@pytest.mark.parametrize("kind", HELD)
def test_edges(kind):
    result = connected_components(HELD[kind](), algorithm="fast")
    assert rows(result.to_arrow()) == oracle(EDGES)
    assert not result.report.warnings


@pytest.mark.parametrize(
    "name",
    [str, lambda v: b"\0" * v, lambda v: uuid.UUID(int=v), lambda v: 2**63 + v, lambda v: v * 1.0],
    ids=["text", "bytes", "UUID", "unsigned", "floats"],
)
def test_id_types(name):
    edges = [(name(v), name(u)) for v, u in EDGES]
    assert labels_of(edges) == oracle(edges)


def test_types_that_change_on_the_way():
    edges = [(v, v + 1, 1) for v in range(8)] + [(20, 21, 0.25)] * 20 + [(8, 2**63, 0.75)]
    kept = [(v, u) for v, u, weight in edges if weight > 0.5]
    assert labels_of(edges[:-1], weight="weight", threshold=0.5) == oracle(kept[:-1], [20, 21])
    with pytest.raises(InputError, match="conflict"):
        labels_of([(1, 2)] * 4 + [("a", "b")])


def test_networkx_attributes_and_lone_nodes():
    graph = nx.Graph([("a", "b", {"score": 0.9, "source": "z"}), ("b", "c", {"score": 0.1})])
    graph.add_node("d")
    found = labels_of(graph.edges(data=True), vertices=graph.nodes, weight="score", threshold=0.5)
    assert found == [("a", "a"), ("b", "a"), ("c", "c"), ("d", "d")]
    assert labels_of(nx.empty_graph(2).edges, vertices=[0, 1]) == [(0, 0), (1, 1)]


@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "lil", "dok", "bsr"])
def test_every_row_of_a_sparse_matrix_is_a_vertex(layout):
    matrix = sparse.coo_array((np.ones(len(EDGES)), (SOURCES, TARGETS)), shape=(97, 97))
    assert labels_of(matrix.asformat(layout)) == oracle(EDGES, range(97))


def test_sparse_weights_and_a_rectangle():
    matrix = sparse.csr_matrix(np.array([[0, 0.9, 0], [0, 0, 0.1], [0, 0, 0]]))
    assert labels_of(matrix, weight="weight", threshold=0.5) == [(0, 0), (1, 0), (2, 2)]
    assert labels_of(sparse.csr_array((2, 2))) == [(0, 0), (1, 1)]
    result = connected_components(matrix[:2].tocsc())
    assert (result.report.vertices, result.report.components) == (5, 3)


def test_a_list_of_paths_keeps_its_meaning():
    write_edges("a", [(1, 2)])
    write_edges("b", [(2, 3)])
    assert labels_of(("a", Path("b"))) == labels_of(["a", "b"]) == oracle([(1, 2), (2, 3)])


@pytest.mark.parametrize(
    "held",
    [
        lambda table: table.to_pylist(),
        lambda table: table.to_pydict(),
        lambda table: pl.from_arrow(table).lazy(),
        lambda table: ds.dataset(table),
        lambda table: iter(table.to_batches(2)),
    ],
)
def test_records(held):
    people = pa.table({"id": [1, 2, 3], "email": ["a", None, "a"], "age": [30, 40, 50]})
    labels = streamsort.link(held(people), id="id", key="email")
    kept = streamsort.dedupe(held(people), labels, greatest="age")
    assert kept.to_arrow().to_pylist() == people.to_pylist()[1:]


def test_records_and_labels_as_tuples():
    labels = streamsort.link([(7, "a"), (8, "b"), (9, "a")], id="1", key="2")
    assert rows(labels.to_arrow()) == [(7, 7), (8, 8), (9, 7)]
    assert streamsort.verify([(7, 9), (8, 8)], {7: "x", 8: "y", 9: "x"}.items())


@pytest.mark.parametrize(
    ("held", "message"),
    [
        (3, "Cannot read this int. Give a path.*LazyFrame.*sparse matrix"),
        ({1: 2}, "Cannot read this dict"),
        (b"1 2", "Cannot read this bytes"),
        ([1, 2], "holds int, and no edges.*pairs"),
        (nx.grid_2d_graph(2, 2), "Give G.edges"),
        (nx.grid_2d_graph(2, 2).edges, "list"),
        (iter([Path("a")]), "Give them as a list"),
        ([(1, 2)] * 9 + [(1, 2, 3)], "row 10: .* is not 2 values"),
        ([(1, 2), "ab"], "row 2"),
        ([(1, 2), ("a", 3)], "column 'source'.*not of one type"),
        ([("a", "b"), (b"a", "c")], "some are text and some bytes"),
        ([(2**70, 1)], "64 bits"),
        ([(1, None), (1, 2)], "row 1.*missing"),
        (np.zeros((2, 9), int), r"shape is \(2, 9\).*Transpose"),
        ({"src": [1], "dst": [1, 2]}, "'src' has 1, 'dst' has 2"),
        (pl.LazyFrame({"a": [1]}).select("b"), "its query failed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(held, message):
    with pytest.raises(InputError, match=message):
        connected_components(held)


def test_a_generators_own_failure_passes_and_leaves_the_earlier_output():
    def failing():
        yield from EDGES
        raise LookupError("ours")

    connected_components([(1, 2)], "out.parquet")
    with pytest.raises(LookupError, match="ours"):
        connected_components(failing(), "out.parquet")
    assert rows(pq.read_table("out.parquet")) == [(1, 1), (2, 1)]


def test_results(monkeypatch):
    result = connected_components([(v, v + 1) for v in range(9, 15)])
    columns = result.to_arrow().to_pydict()
    assert (
        result.to_pandas().to_dict("list") == result.to_polars().to_dict(as_series=False) == columns
    )
    assert repr(result).splitlines() == [
        "<Components: 7 vertices in 1 component, the largest of 7>",
        "vertex  component",
        *(f"{v:>6}          9" for v in range(9, 14)),
        "... and 2 more",
    ]
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(ModuleNotFoundError, match="pip install polars"):
        result.to_polars()
    stored = connected_components([(1, 2)], "out.csv")
    Path("out.csv").unlink()
    assert repr(stored) == "<Components: 2 vertices in 1 component, the largest of 2, in out.csv>"
