import csv
import os
import signal
import subprocess
import sys
import time
from itertools import combinations
from random import Random

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import ROOT, Heard, ListedEdges, listing, oracle, path, random_edges, records

from streamsort import BudgetExceeded, connected_components
from streamsort._kernels.small_graphs import Runner
from streamsort.algorithms.one_stage import one_stage
from streamsort.cli import run
from streamsort.lab import generators, plans
from streamsort.lab.search import MOST_EXHAUSTIVE, search
from streamsort.lab.trace import trace
from streamsort.options import AlgorithmOptions


def table(name):
    with open(name, newline="") as file:
        return list(csv.DictReader(file))


def test_one_stage_is_right_while_it_lasts(engine):
    edges = random_edges(Random(1), 30, 25)
    assert records(
        engine, one_stage(engine, ListedEdges(edges), AlgorithmOptions()).labels
    ) == oracle(edges)


def test_the_meter_stops_label_duplication(engine):
    with pytest.raises(BudgetExceeded, match="stream length"):
        one_stage(engine, ListedEdges(path(range(256))), AlgorithmOptions())


def test_a_sweep(file):
    own = file("src,dst\na,b\nb,c\n", "=own.csv").name
    line = "--families path,random --sizes 6 --seeds 2 --algorithms streamsort,one-stage"
    assert run(["experiment", own, *line.split(), "-o", "t.parquet", "--plot", "t.png"]) == 0
    found = pq.read_table("t.parquet").to_pylist()
    assert [row["graph"] for row in found[::2]] == ["./=own.csv", "path 2^6", *["random 2^6"] * 2]
    ordered, duplicating = found[2:4]
    assert (ordered["steps"], ordered["step_budget"], ordered["state_bits"]) == (13, 21, 256)
    assert ordered["stream_lengths"].split() == [str(len(e)) for e in listing(path(range(64)))]
    assert duplicating["status"] == "stopped"
    assert sorted(os.listdir()) == ["=own.csv", "t.parquet", "t.png"]


@pytest.mark.parametrize("family", plans.FAMILIES)
def test_a_family_has_the_size_that_is_asked_for(family):
    trials = list(plans.sweep([family], [4, 9], seeds=1))
    apex = 1 if family == "grid" else 0
    sizes = [generators.graph(**trial.generate).ids - apex for trial in trials]
    assert sizes == ([15, 465] if family == "slow-tree" else [2**4, 2**9])


def test_the_pass_over_a_generated_graph_is_counted():
    assert run("experiment --families path --sizes 6 --algorithms fast".split()) == 0
    assert table("experiment.csv")[0]["streaming_passes"] == "1"


def test_an_interrupted_sweep_keeps_its_rows():
    line = ["experiment", "--families", "path", "--sizes", "3,4,12", "--algorithms", "streamsort"]
    with subprocess.Popen(
        [sys.executable, "-m", "streamsort", *line], stderr=subprocess.PIPE
    ) as child:
        while not (os.path.exists("experiment.csv") and len(table("experiment.csv")) == 2):
            assert child.poll() is None
            time.sleep(0.005)
        child.send_signal(signal.SIGINT)
        assert child.wait() == 130
    kept = table("experiment.csv")
    assert [row["steps"] for row in kept] == ["7", "9"]
    assert run([*line, "--reuse"]) == 0
    assert table("experiment.csv")[:2] == kept
    assert table("experiment.csv")[2]["steps"] == "25"


def test_the_preset_has_the_papers_graphs():
    lines = (ROOT / "streamsort" / "lab" / "paper_table2.csv").read_text().splitlines()
    published = list(csv.DictReader(line for line in lines if line[0] != "#"))
    for trial, row in zip(plans.table_two([]), published, strict=True):
        if trial.generate:
            made = generators.graph(**trial.generate)
            assert (made.ids, made.edges) == (int(row["vertices"]), int(row["edges"]))
    assert len(published) == 22


def test_the_preset_matches_a_download_and_lists_what_is_not_run(file, monkeypatch):
    everything = plans.table_two
    monkeypatch.setattr(plans, "table_two", lambda names: everything(names)[3:6])
    download = file("# Nodes: 3\n0\t1\n1\t2\n", "roadNet-PA.txt")
    line = ["experiment", "--preset", "table2", "--algorithms", "pram", "--memory", "300MB"]
    assert run([*line, str(download)]) == 0
    large, given, absent = table("experiment.csv")
    assert (large["status"], absent["status"], absent["note"]) == (
        "not run",
        "not run",
        "it needs a download",
    )
    assert "of memory" in large["note"]
    assert (given["graph"], given["paper_steps"], given["steps"]) == ("roadNet-PA", "17", "3")
    assert "1088092 vertices" in given["note"]
    assert run([*line, str(file("1 2\n", "other.txt"))]) == 2


def test_one_row_of_the_preset(file, capsys):
    download = str(file("0 1\n1 2\n", "roadNet-PA.txt"))
    assert run(["experiment", download, "--row", "roadnet-pa", "--algorithms", "pram"]) == 0
    assert [(row["graph"], row["steps"]) for row in table("experiment.csv")] == [
        ("roadNet-PA", "3")
    ]
    assert run("experiment --row seqpath21".split()) == 2
    assert "seqpath20, seqpath22" in capsys.readouterr().err


def test_rows_that_were_not_run_take_one_line(capsys):
    line = "experiment --families path --sizes 3,20,21 --algorithms fast --max-edges 9"
    assert run(line.split()) == 0
    _, ran, others = capsys.readouterr().out.splitlines()
    assert "path 2^3" in ran and others.startswith("not run: 2 as it has more edges")


@pytest.mark.parametrize(("start", "goal"), [("slow-tree", "steps"), ("swell", "stream")])
def test_a_search_does_no_worse_than_its_start(start, goal):
    (ends,) = generators.graph(start, vertices=200).batches()
    given = list(map(len, listing(np.column_stack(ends).tolist())))
    found = search(200, goal, "streamsort", 300, 0, Heard(), start)
    lengths = list(map(len, listing(found.edges)))
    assert (found.steps, found.first, found.longest) == (len(lengths), lengths[0], max(lengths))
    if goal == "steps":
        assert found.steps >= len(given) == 19
    else:
        assert found.longest / found.first >= max(given) / given[0] > 1.4


def test_a_search_for_steps_may_add_edges():
    finds = [
        search(12, "steps", "streamsort", 3000, seed, Heard(), spare_edges=12) for seed in range(6)
    ]
    assert all(len(list(listing(found.edges))) == found.steps >= 8 for found in finds)
    assert any(len(found.edges) > 11 for found in finds)


def test_runs_in_memory_agree_with_the_listings():
    random, stages, in_place = Random(2), Runner(40, 60, 99, True), Runner(40, 60, 99, False)
    for _ in range(200):
        edges = random_edges(random, 40, random.randint(1, 60))
        lengths, ends = [len(stream) for stream in listing(edges)], np.array(edges, np.uint32)
        assert stages.measure(ends)[:3] == (len(lengths), lengths[0], max(lengths))
        assert in_place.measure(ends)[0] == len(list(trace(edges, 40, "pram")))


def test_the_exhaustive_search_misses_nothing():
    pairs = list(combinations(range(5), 2))
    graphs = [[p for bit, p in enumerate(pairs) if mask >> bit & 1] for mask in range(1, 1024)]
    runs = [[len(stream) for stream in listing(edges)] for edges in graphs]
    assert search(5, "steps", "streamsort", 1, 0, Heard()).steps == max(map(len, runs))
    found = search(5, "stream", "streamsort", 1, 0, Heard())
    assert found.longest / found.first == max(max(lengths) / lengths[0] for lengths in runs)


def test_the_exhaustive_table():
    known = table(ROOT / "data" / "worst" / "exhaustive.csv")
    assert [int(row["vertices"]) for row in known] == list(range(2, MOST_EXHAUSTIVE + 1))
    for row in known:
        for algorithm in ("streamsort", "pram"):
            found = search(int(row["vertices"]), "steps", algorithm, None, 0, Heard())
            assert (found.exhaustive, found.steps) == (True, int(row[algorithm]))


@pytest.mark.long
def test_a_short_search_finds_11_steps_on_12_vertices():
    found = search(12, "steps", "streamsort", 1_000_000, 0, Heard())
    assert len(list(listing(found.edges))) == found.steps >= 11
    assert oracle(found.edges) == [(v, 0) for v in range(12)]


def test_a_search_finds_a_stream_that_grows():
    found = search(16, "stream", "streamsort", 50_000, 0, Heard())
    lengths = list(map(len, listing(found.edges)))
    assert (found.first, found.longest) == (lengths[0], max(lengths))
    assert found.longest > 1.1 * found.first


def test_a_climb_is_seeded_and_saves_its_graph(capsys):
    for name in ("a.csv", "b.csv"):
        assert (
            run(["search", "--vertices", "16", "--tries", "20000", "--seed", "1", "-o", name]) == 0
        )
    assert table("a.csv") == table("b.csv")
    steps = connected_components("a.csv").report.steps
    assert f"steps    {steps} " in capsys.readouterr().out
    assert steps > 9  # of the path in order


def test_the_worst_graphs_known_stay_within_the_budget():
    known = table(ROOT / "data" / "worst" / "index.csv")
    assert known
    for row in known:
        result = connected_components(
            ROOT / "data" / "worst" / row["file"], algorithm=row["algorithm"]
        )
        lengths = [step["edges"] for step in result.report.per_step]
        assert result.report.vertices == int(row["vertices"])
        assert (len(lengths), lengths[0], max(lengths)) == tuple(
            int(row[name]) for name in ("steps", "first_stream", "longest_stream")
        )


def test_a_trace(capsys):
    assert run(["trace", "1-3-4-2", "--plot", "steps.svg"]) == 0
    assert capsys.readouterr().out.splitlines()[:5] == [
        "step 1",
        "  E_1     (1,3) (2,4) (3,1) (3,4) (4,2) (4,3)",
        "  labels  1:1 2:2 3:1 4:2",
        "  NEW     (1,3) (2,4) (3,1) (3,2) (4,1) (4,2)",
        "  OLD     (3,4) (4,3)",
    ]
    assert os.path.getsize("steps.svg")
    edges = random_edges(Random(3), 20, 25)
    assert [step.edges for step in trace(edges, 20, "streamsort")] == list(listing(edges))


def test_a_trace_refuses_a_large_graph(capsys):
    generators.write(generators.graph("path", vertices=5000), "g")
    assert run(["trace", "g"]) == 2
    assert "at most 1,000 edges" in capsys.readouterr().err


def test_reuse_runs_a_stopped_row_and_a_changed_file_again():
    line = "experiment mine.csv --algorithms streamsort -o t.csv --reuse".split()
    generators.write(generators.graph("path", vertices=4), "mine.csv")
    assert run([*line, "--max-steps", "2"]) == 0 and table("t.csv")[0]["status"] == "stopped"
    assert run(line) == 0 and table("t.csv")[0]["steps"] == "5"
    generators.write(generators.graph("path", vertices=2), "mine.csv")
    os.utime("t.csv", (0, 0))
    assert run(line) == 0 and table("t.csv")[0]["steps"] == "1"
