import json
import shlex
import shutil
from collections import Counter
from random import Random

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cluster_oracles import labels_at, neighbours_of, scored_edges, scored_table
from helpers import IDS, Heard, Stop, command, edge_table, labels_of, oracle, rows

from streamsort import InputError, connected_components, dedupe, join, verify
from streamsort.cli import run
from streamsort.graph import graph

THRESHOLDS = [0.5, 0.9, -0.1, 1, 0.7]
NAMES = ["0.5", "0.9", "-0.1", "1", "0.7"]
SCORED = "src,dst,score\n1,2,0.95\n2,3,0.6\n4,5,0.99\n5,6,0.1\n"
BOTH = {"weight": "score", "thresholds": "0.5,0.9"}


def cc(edges, output=None, **options):
    return connected_components(
        edges, output, **{"algorithm": "fast", "progress": Heard(), **options}
    )


def check(result, edges, max_degree=None):
    table = result.labels.read_all()
    assert table.column_names == ["vertex"] + [
        f"{k}_{n}" for k in ("component", "size") for n in NAMES
    ]
    for threshold, name, entry in zip(THRESHOLDS, NAMES, result.report.thresholds, strict=True):
        right = labels_at(edges, threshold, max_degree)
        sizes = Counter(right.values())
        found = rows(table.select(["vertex", f"component_{name}", f"size_{name}"]))
        assert found == [(vertex, label, sizes[label]) for vertex, label in right.items()]
        counts = list(sizes.values())
        figures = [entry[key] for key in ("threshold", "components", "lone", "largest")]
        assert figures == [name, len(counts), counts.count(1), max(counts)]


@pytest.mark.parametrize("max_degree", [None, 3])
@pytest.mark.parametrize("algorithm", ["fast", "streamsort", "pram"])
@pytest.mark.parametrize("ids", IDS)
def test_each_column_is_its_own_runs(ids, algorithm, max_degree):
    edges = scored_edges(Random(ids + algorithm), ids)
    options = {"thresholds": THRESHOLDS, "max_degree": max_degree, "algorithm": algorithm}
    check(cc(scored_table(edges, ids), weight="score", sizes=True, **options), edges, max_degree)


@pytest.mark.parametrize("max_degree", [None, 2])
@pytest.mark.parametrize("ids", IDS)
def test_out_of_core(taken, ids, max_degree):
    edges = scored_edges(Random(ids), ids)
    options = {"thresholds": THRESHOLDS, "max_degree": max_degree, "memory": "512MB"}
    check(cc(scored_table(edges, ids), weight="score", sizes=True, **options), edges, max_degree)
    assert taken["merge"]


def test_sparse_ids_are_ranked_once(use_sizes):
    use_sizes(edges_worth_ranking=1)
    edges = scored_edges(Random(1), "hashed")
    result = cc(scored_table(edges, "hashed"), weight="score", thresholds=THRESHOLDS, sizes=True)
    check(result, edges)
    assert result.report.method == "array"


def test_the_edges_are_read_once(monkeypatch):
    readings, pairs = [], graph.EdgeInput.pairs
    monkeypatch.setattr(graph.EdgeInput, "pairs", lambda *a: readings.append(1) or pairs(*a))
    cc(scored_table(scored_edges(Random(2))), weight="score", thresholds=THRESHOLDS, max_degree=3)
    assert readings == [1]


def test_each_threshold_has_its_own_step_budget():
    edges = [(v, v + 1, 1 - v // 51 / 10) for v in range(255)]
    levels = [1, 0.9, 0.8, 0.7, 0.6]
    report = cc(
        scored_table(edges), weight="score", thresholds=levels, algorithm="streamsort"
    ).report
    assert sum(entry["steps"] for entry in report.thresholds) > report.budget["steps"]
    assert report.steps == report.thresholds[-1]["steps"] == len(report.per_step)
    assert report.other_passes["threshold 0.9"]["sorting_passes"] == report.thresholds[1]["steps"]


@pytest.mark.parametrize("max_degree", [None, 3])
@pytest.mark.parametrize("ids", ["dense", "text"])
def test_a_run_resumes_from_wherever_it_stopped(ids, max_degree):
    edges = scored_edges(Random(3), ids, vertices=30, count=40)
    pq.write_table(scored_table(edges, ids), "edges")
    options = {"weight": "score", "thresholds": THRESHOLDS, "sizes": True}
    options |= {"algorithm": "streamsort", "max_degree": max_degree}
    cc("edges", "out", **options | {"progress": (whole := Stop(0))})
    for passes in range(6, -whole.left, -whole.left // 6):
        with pytest.raises(KeyboardInterrupt):
            cc("edges", "out", **options | {"progress": Stop(passes)})
        result = cc("edges", "out", **options)
        assert result.report.resumed
        check(result, edges, max_degree)


def test_float32_and_long_integer_weights_compare_as_for_one_threshold():
    for weights, kind in (([0.9, 0.7], pa.float32()), ([2**53 + 1, 2**53], pa.int64())):
        edges = edge_table([(1, 2), (2, 3)]).append_column("w", pa.array(weights, kind))
        found = labels_of(edges, weight="w", thresholds=weights)
        assert found == [(1, 1, 1), (2, 1, 1), (3, 3, 1)]


def test_with_the_other_options(file):
    edges, listed = file(SCORED + "7,,0.9\n8,9,\n"), file("id\n10\n", "ids.csv")
    found = labels_of(edges, vertices=listed, drop_nulls=True, max_weight=0.98, **BOTH)
    assert found == [(1, 1, 1), (2, 1, 1), (3, 1, 3), *((v, v, v) for v in range(4, 11))]
    assert labels_of(edges, drop_nulls=True, min_size=3, **BOTH) == found[:3]
    lists = pa.table({"ids": [[1, 2, 3], [3, 4]], "score": [0.9, 0.5]})
    assert labels_of(lists, members="ids", **BOTH) == [(1, 1, 1), (2, 1, 1), (3, 1, 1), (4, 1, 4)]
    assert labels_of(file("src,dst,score\n"), **BOTH) == []


def test_id_spaces(file):
    result = cc(file("src,dst,score\n1,1,0.9\n0,1,0.5\n"), "out.csv", bipartite=True, **BOTH)
    assert result.path.read_text().splitlines() == [
        "vertex,component_0.5,component_0.9,space,component_space_0.5,component_space_0.9",
        "0,0,0,source,source,source",
        "1,0,1,source,source,source",
        "1,0,1,target,source,source",
    ]
    for column in ("component_0.5", "component_0.9"):
        assert verify("edges.txt", "out.csv", bipartite=True, weight="score", label_column=column)


@pytest.mark.parametrize("name", ["out.parquet", "out.arrow", "out.csv", "safe.tsv", "copy.csv"])
def test_other_commands_are_told_which_column(file, name):
    edges = file(SCORED)
    cc(
        edges,
        "first.csv" if "copy" in name else name,
        sizes=True,
        spreadsheet_safe="safe" in name,
        **BOTH,
    )
    if "copy" in name:
        shutil.copyfile("first.csv", name)
    records = pa.table({"id": [3, 2, 1]})
    for threshold, components in ((0.5, [1, 1, 1]), (0.9, [3, 1, 1])):
        chosen = {"label_column": f"component_{threshold}"}
        assert (
            join(records, name, **chosen).records.read_all()["component"].to_pylist() == components
        )
        assert dedupe(records, name, **chosen).report.rows_written == len({*components})
        assert verify(edges, name, weight="score", **chosen)
        assert verify(edges, name, weight="score", threshold=threshold)
    assert not verify(edges, name, weight="score", threshold=0.5, label_column="component_0.9")
    with pytest.raises(InputError, match=r"component_0\.9.*--label-column"):
        join(records, name)


def test_an_output_stands_for_its_edges_at_one_of_its_thresholds(file):
    cc(file(SCORED), "old.parquet", **BOTH)
    today = file("src,dst,score\n2,4,1\n", "today.csv")
    found = labels_of(["old.parquet", today], weight="score", threshold=0.9)
    assert found == oracle([(1, 2), (2, 4), (4, 5)], [3, 6])
    for options, cure in (({}, "one of them"), (BOTH, "no weights")):
        with pytest.raises(InputError, match=cure):
            labels_of(["old.parquet", today], **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"thresholds": "0.5,high"}, "--thresholds 'high' is not a number"),
        ({"thresholds": "0.5,"}, "'' is not a number"),
        ({"thresholds": [0.5, float("nan")]}, "not a number"),
        ({"thresholds": "0,5,0,9"}, "decimal point"),
        ({"thresholds": []}, "from 1 to 32"),
        ({"thresholds": np.arange(33)}, "from 1 to 32"),
        ({"threshold": 0.5}, "takes the place of --threshold"),
        ({"weight": None}, "with --weight"),
        ({"max_weight": 0.6}, "above --max-weight"),
        ({"max_degree": 0}, "--max-degree must be at least 1"),
        ({"max_degree": 2, "members": "src"}, "--max-group"),
    ],
)
def test_bad_options(file, options, message):
    with pytest.raises(InputError, match=message):
        cc(file(SCORED), **BOTH | options)


def test_the_summary_has_a_line_for_each(file):
    said = command("cc", file(SCORED), "--weight", "score", "--thresholds", "0.05,0.9").stdout
    lines = [line.split() for line in said.splitlines()]
    assert ["0.05", "2", "0", "3"] in lines and ["0.9", "4", "2", "2"] in lines


@pytest.mark.parametrize("algorithm", ["fast", "streamsort", "pram"])
@pytest.mark.parametrize("ids", IDS)
def test_max_degree(request, ids, algorithm):
    if algorithm == ("fast" if ids in ("dense", "uuid") else "streamsort"):  # each goes out of core
        request.getfixturevalue("taken")
    edges = scored_edges(Random(ids + algorithm), ids)
    table, options = (
        scored_table(edges, ids),
        {"weight": "score", "threshold": 0.2, "max_degree": 3},
    )
    result = cc(table, algorithm=algorithm, memory="512MB", **options)
    assert rows(result.labels.read_all()) == list(labels_at(edges, 0.2, 3).items())
    around = neighbours_of([edge for edge in edges if edge[2] >= 0.2])
    hubs = sorted((-len(others), v) for v, others in around.items() if len(others) > 3)
    worst = [{"vertex": str(v), "degree": -degree} for degree, v in hubs[:5]]
    assert result.report.hubs == {"max_degree": 3, "count": len(hubs), "largest": worst}
    assert verify(table, result)
    unmarked = result.to_arrow().replace_schema_metadata()
    assert verify(table, unmarked, **options)
    assert not verify(table, unmarked, weight="score", threshold=0.2)


def test_the_summary_names_the_worst_hub(file, capsys):
    edges = file("src,dst\n" + "".join(f"none,{v}\n{v},none\n" for v in "abc") + "a,b\n")
    assert run(["cc", str(edges), "--max-degree", "2", "-o", "out", "--report", "r.json"]) == 0
    assert "of 1 vertex\n             3 neighbours  none\n" in capsys.readouterr().out
    assert json.loads(pq.read_schema("out").metadata[b"streamsort"])["max_degree"] == 2
    with pytest.raises(InputError, match="degrees"):
        cc(["out", edges], max_degree=2)
    assert cc(edges, max_degree=3).report.hubs["count"] == 0


@pytest.mark.parametrize("flags", ["--threshold 0.5", "--thresholds 0.99,0.5 --no-header"])
def test_the_advice_on_a_giant_is_a_command_that_runs(file, capsys, flags):
    header = "" if "no-header" in flags else "src,dst,weight\n"
    file(header + "1,2,0.9\n2,3,0.6\n3,4,0.1\n", "my edges.csv")
    assert run(["cc", "my edges.csv", "--weight", "weight", *flags.split(), "-o", "out"]) == 0
    (line,) = [line for line in capsys.readouterr().out.splitlines() if "holds 75%" in line]
    assert run(shlex.split(line.partition("streamsort ")[2])) == 0
    assert pq.read_table("stats.parquet")["min_weight"].to_pylist() == [0.6, None]


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("link edges.txt --key score", "--max-group"),
        ("link edges.txt --key src", None),
        ("cc edges.txt", None),
        ("cc edges.txt --weight score --threshold 2", None),
    ],
)
def test_when_advice_is_given(file, capsys, line, advice):
    file("src,dst,score\n1,2,1\n2,3,1\n3,4,0\n")
    assert run(line.split()) == 0
    said = [line for line in capsys.readouterr().out.splitlines() if "One component holds" in line]
    assert [advice in line for line in said] == [True] * bool(advice)
