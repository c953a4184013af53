import json
import os
from pathlib import Path
from random import Random

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cluster_oracles import kept_edges, labels_at, scored_table
from explanations import bridges_of, graph_of
from helpers import IDS, Heard, edge_table, path, random_edges, rows

from streamsort import BudgetExceeded, InputError, connected_components, link, stats
from streamsort._kernels.bridges import Bridges
from streamsort.cli import run
from streamsort.clusters.explaining import bridges as module


def bridges(inputs, labels, **options):
    stats(inputs, labels, bridges="bridges", progress=Heard(), **options)
    return pq.read_table("bridges")


def label_table(labels, ids="dense"):
    return edge_table(list(labels.items()), IDS[ids][0], ("vertex", "component"))


def test_the_kernel_on_many_small_graphs():
    random = Random(0)
    for _ in range(300):
        count = random.randint(1, 25)
        edges = random_edges(random, count, random.randint(1, 3 * count // 2))
        edges += [(u, v) for v, u in edges[::4]]
        words, search = np.array([v << 32 | u for v, u in edges], np.uint64), Bridges(count)
        search.span(words)
        search.root()
        search.cover(words)
        graph = nx.Graph([edge for edge in edges if edge[0] != edge[1]])
        right = set(map(frozenset, nx.bridges(graph)))
        for edge, side in zip(edges, search.sides(words).tolist(), strict=True):
            cut = nx.restricted_view(graph, [], [edge])
            sides = (nx.node_connected_component(cut, end) for end in edge)
            assert side == (len(max(sides, key=min)) if frozenset(edge) in right else 0)


@pytest.mark.parametrize(
    ("ids", "threshold", "max_degree", "out_of_core"),
    [
        ("dense", None, None, False),
        ("hashed", 1, None, True),
        ("text", 0, 4, True),
        ("uuid", 1, 3, False),
    ],
)
def test_against_networkx(request, caplog, ids, threshold, max_degree, out_of_core):
    if out_of_core:
        request.getfixturevalue("taken")
    random, name = Random(ids), IDS[ids][1]
    pairs = [(at + v, at + u) for at in range(0, 200, 25) for v, u in random_edges(random, 25, 30)]
    edges = [(name(v), name(u), random.randrange(6)) for v, u in pairs + pairs[::3]]
    labels, is_weighted = labels_at(edges, threshold, max_degree), threshold is not None
    kept = kept_edges(edges, threshold, max_degree)
    right = bridges_of(graph_of(labels, [(*e, e[2] if is_weighted else None) for e in kept]))
    options = {"weight": "score", "threshold": threshold, "max_degree": max_degree}
    found = bridges(
        scored_table(edges, ids), label_table(labels, ids), **options if is_weighted else {}
    )
    assert found.column_names == "component source target weight smaller_side larger_side".split()
    assert len(right) > 10 and rows(found) == right
    assert ("working in" in caplog.text) == out_of_core


def test_no_link_between_three_holders_of_a_value_is_a_bridge():
    mail, tel = [*"aabbcccdd"], [None, "x", "x", "y", "y", None, "z", "z", "z"]
    people = pa.table({"mail": mail, "tel": tel, "again": mail})
    assert rows(bridges(people, link(people, key=["mail", "tel", "again"]))) == [
        (0, 3, 4, None, "tel", "y", 4, 5),
        (0, 2, 3, None, "mail", "b", 3, 6),
        (0, 1, 2, None, "tel", "x", 2, 7),
    ]


def test_labels_without_the_small_components():
    edges = edge_table([*path([5, 6, 7, 8, 9]), *path([1, 2, 3, 4])])
    found = bridges(edges, connected_components(edges, algorithm="fast", min_size=5))
    assert rows(found) == [(5, 6, 7, None, 2, 3), (5, 7, 8, None, 2, 3)]


def test_the_summary_shows_the_first_five(file, capsys):
    edges = file("src,dst\n" + "".join(f"{v},{v + 1}\n" for v in range(10)))
    connected_components(edges, "labels", algorithm="fast")
    line = f"stats {edges} labels -o out.csv --bridges bridges.csv --report report.json"
    assert run(line.split()) == 0
    title, header, *said = capsys.readouterr().out.split("\n\n")[1].splitlines()
    assert title.startswith("8 bridges") and header.split()[-1] == "larger_side"
    assert said[0].split() == "0 4 5 5 6".split() and said[5:] == ["and 3 more"]
    assert json.loads(Path("report.json").read_text())["bridges"]["count"] == 8


def test_a_component_in_two_pieces_is_refused():
    edges = [*path([1, 2, 3, 4, 1, 3]), *path([5, 6, 7, 8])]
    with pytest.raises(InputError, match="'1' and '5' are in one component, and nothing connects"):
        bridges(edge_table(edges), label_table(dict.fromkeys(range(1, 9), 1)), output="out")
    assert not os.listdir()


def test_a_component_that_is_too_large(monkeypatch):
    monkeypatch.setattr(module, "VERTEX_BYTES", 10**8)
    with pytest.raises(BudgetExceeded, match=r"'0' has to be searched.* 9 vertices .*--memory \d+"):
        bridges(edge_table(path(range(9))), label_table(dict.fromkeys(range(9), 0)), memory="512MB")
