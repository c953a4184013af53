import json
import math
import os
import shutil
from pathlib import Path
from random import Random

import pyarrow as pa
import pytest
from cluster_oracles import kept_edges, labels_at, scored_edges, scored_table, statistics_of
from helpers import IDS, Heard, command, edge_table, path, rows

from streamsort import InputError, connected_components, stats
from streamsort.clusters.statistics import size_plot

SCORED = "src,dst,score\n1,2,0.95\n2,3,0.6\n4,5,0.99\n5,6,0.1\n"


def label_table(labels, ids="dense"):
    return edge_table(list(labels.items()), IDS[ids][0], ("vertex", "component"))


def figures(edges, labels, **options):
    return stats(edges, labels, **{"progress": Heard(), **options}).rows.read_all()


def cc(edges, output, **options):
    return connected_components(edges, output, algorithm="fast", **options).path


@pytest.mark.parametrize("out_of_core", [False, True])
@pytest.mark.parametrize(("threshold", "max_degree"), [(None, None), (0.6, None), (0.3, 3)])
@pytest.mark.parametrize("ids", IDS)
def test_every_column(request, ids, threshold, max_degree, out_of_core):
    taken = request.getfixturevalue("taken") if out_of_core else None
    edges = scored_edges(Random(f"{ids} {threshold}"), ids)
    labels = labels_at(edges, threshold, max_degree)
    options = {"weight": "score", "threshold": threshold, "max_degree": max_degree}
    found = figures(scored_table(edges, ids), label_table(labels, ids), memory="512MB", **options)
    right = statistics_of(kept_edges(edges, threshold, max_degree), labels)
    for row in right:  # the oracle rounds its sum only once
        if row["mean_weight"] is not None:
            row["mean_weight"] = pytest.approx(row["mean_weight"], rel=1e-15, abs=1e-17)
    assert found.to_pylist() == right
    assert found.schema.field("hub").type == IDS[ids][0]
    assert not out_of_core or (taken["merge"] and taken["ranges"])


def test_a_mean_is_the_same_for_any_order_and_batch_size(use_sizes):
    random = Random(0)
    edges = [
        (v, u, random.uniform(-1, 1) * 10 ** random.randrange(20)) for v, u in path(range(999))
    ]
    labels = label_table(labels_at(edges))
    first = figures(scored_table(edges), labels, weight="score")
    use_sizes(batch_records=7)
    assert figures(scored_table(edges[::-1]), labels, weight="score", threads=1).equals(first)


def test_extreme_weights():
    edges = [(1, 2, 1e308), (2, 3, 1e308), (4, 5, 1e-300), (6, 7, math.inf), (8, 9, -math.inf)]
    result = stats(scored_table(edges), label_table(labels_at(edges)), weight="score")
    assert result.rows.read_all()["mean_weight"].to_pylist() == [1e308, 1e-300, math.inf, -math.inf]
    assert "Infinity" not in result.report.to_json()


def test_the_filters_are_taken_from_the_labels(file):
    edges, heard = file(SCORED), Heard()
    labels = cc(edges, "labels", weight="score", threshold=0.5, max_degree=1)
    found = figures(edges, labels, progress=heard)
    assert found.column_names[6:] == ["min_weight", "mean_weight", "max_weight"]
    assert rows(found)[:2] == [
        (4, 2, 1, 1.0, 1, 4, *[0.99] * 3),
        (1, 1, 0, None, 0, 1, *[None] * 3),
    ]
    assert heard.notes == [f"Taking --weight score --threshold 0.5 --max-degree 1 from {labels}."]
    assert figures(edge_table([(4, 5)]), labels).equals(found.select(range(6)))  # filtered


@pytest.mark.parametrize("choice", [{"label_column": "component_0.9"}, {"threshold": "0.90"}])
def test_one_of_several_thresholds(file, choice):
    cc(file(SCORED), "first.csv", weight="score", thresholds=[0.5, 0.9])
    found = figures(
        "edges.txt", shutil.copyfile("first.csv", "labels.csv"), weight="score", **choice
    )
    assert found["min_weight"].to_pylist() == [0.95, 0.99, None, None]


def test_labels_without_the_small_components(file):
    labels = cc(file(SCORED), "labels", weight="score", threshold=0.5, min_size=3)
    assert rows(figures("edges.txt", labels, weight="score")) == [
        (1, 3, 2, 2 / 3, 2, 2, 0.6, (0.6 + 0.95) / 2, 0.95)
    ]
    with pytest.raises(InputError, match="from the component '1' to no label"):
        figures(file(SCORED + "3,4,1\n"), labels)


def test_id_spaces(file):
    edges = file("src,dst\n1,5\n2,5\n")
    (row,) = figures(edges, cc(edges, "labels", bipartite=True), bipartite=True).to_pylist()
    assert [row[n] for n in ("component", "component_space", "hub", "hub_space")] == [
        1,
        "source",
        5,
        "target",
    ]


def test_no_edges(file):
    edges = file("src,dst,score\n")
    assert not len(figures(edges, cc(edges, "none"), weight="score", plot="none.png"))
    lone = pa.table({"vertex": ["a"], "component": ["a"]})
    assert rows(figures(edges, lone, weight="score")) == [
        ("a", 1, 0, None, 0, "a", None, None, None)
    ]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({1: 1, 2: 1, 3: 3, 4: 3}, "the edge from '2' to '3' joins two components"),
        ({1: 1, 2: 1, 3: 1}, "the vertex '4' has an edge, and no label"),
        ({}, "the vertex '1' has an edge, and no label"),
        (dict.fromkeys(range(1, 6), 1), "do not connect the component '1'"),
        (dict.fromkeys(range(1, 5), 0), "not named after one of its vertices"),
    ],
)
def test_labels_that_do_not_belong(file, labels, message):
    file("earlier", "out.csv")
    with pytest.raises(InputError, match=message):
        stats(edge_table(path([1, 2, 3, 4])), label_table(labels), "out.csv", plot="sizes.png")
    assert Path("out.csv").read_text() == "earlier" and os.listdir() == ["out.csv"]


def test_two_components_under_one_label():
    with pytest.raises(InputError, match="do not connect"):
        stats(edge_table([(1, 2), (3, 4)]), label_table(dict.fromkeys(range(1, 5), 1)))


@pytest.mark.parametrize("ids", ["dense", "hashed"])
@pytest.mark.parametrize("seed", range(4))
def test_any_wrong_label_is_found(ids, seed):
    random = Random(seed)
    edges = scored_edges(random, ids)
    labels = labels_at(edges)
    vertex = random.choice([v for v, label in labels.items() if v != label])
    with pytest.raises(InputError, match="joins two components"):
        stats(scored_table(edges, ids), label_table(labels | {vertex: vertex}, ids))


def test_ids_of_another_type():
    with pytest.raises(InputError, match="id types conflict"):
        stats(edge_table([(1, 2)]), pa.table({"vertex": ["a"], "component": ["a"]}))


def test_the_command(file):
    edges = file("src,dst\n" + "".join(f"={v},={v}x\n" for v in range(12)) + "=3,y\n")
    line = ["stats", edges, cc(edges, "labels"), "-o", "out.csv", "--spreadsheet-safe"]
    said = command(*line, "--report", "report.json").stdout.splitlines()
    assert said[0].split() == ["component", "size", "edges", "density", "max_degree", "hub"]
    assert said[1].split() == ["=3", "3", "2", "0.6667", "2", "=3"]
    assert said[11] == "and 2 more"
    assert Path("out.csv").read_text().splitlines()[2] == "'=0,2,1,1,1,'=0"
    assert len(json.loads(Path("report.json").read_text())["largest_components"]) == 10


def test_the_plot(file, monkeypatch):
    drawn, save = [], size_plot.save
    monkeypatch.setattr(
        size_plot, "save", lambda figure, to: (drawn.append(figure), save(figure, to))
    )
    edges = [*path(range(5)), (10, 11), (12, 13), (20, 20)]
    stats(edge_table(edges), label_table(labels_at(edges)), plot="sizes.png")
    (axes,) = drawn[0].axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert sorted(axes.lines[0].get_xydata().tolist()) == [[1, 1], [2, 2], [5, 1]]
    assert Path("sizes.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match=r"\.png"):
        stats(edge_table(edges), label_table({}), plot="sizes.txt")
