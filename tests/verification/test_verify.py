import os
import re
import subprocess
import sys
from random import Random

import pytest
from helpers import (
    GRAPHS,
    Heard,
    ListedEdges,
    edge_table,
    needs_graphs,
    oracle,
    path,
    random_edges,
    records,
    write_edges,
)

from streamsort import InputError, connected_components, verify
from streamsort.cli import run
from streamsort.verification.reference import true_components

EDGES = [*path([1, 2, 3]), (5, 6), (8, 8)]
RIGHT = oracle(EDGES)


def check(edges, labels, **options):
    return verify(edge_table(edges), edge_table(labels, names=("id", "cluster_id")), **options)


@pytest.mark.parametrize("name", [int, str])
@pytest.mark.parametrize(
    ("labels", "kind", "example"),
    [
        (RIGHT[:-1], "missing", "1, such as '8'"),
        ([*RIGHT, (4, 4), (9, 1)], "extra", "2, such as '4'"),
        ([*RIGHT, RIGHT[1]], "repeated", "1, such as '2'"),
        ([(v, 3 if v == 3 else c) for v, c in RIGHT], "split", "edge from '2' to '3'"),
        ([(v, 5 if v == 8 else c) for v, c in RIGHT], "merged", "and '8' share one label"),
    ],
)
def test_each_kind_of_wrong_labelling(name, labels, kind, example):
    verdict = check(*([(name(a), name(b)) for a, b in pairs] for pairs in (EDGES, labels)))
    assert not verdict
    assert list(verdict.problems) == [kind]
    assert example in verdict.problems[kind]


@pytest.mark.parametrize("label", [int, lambda c: -7 * c, "cluster {}".format, float])
def test_any_labels_of_the_same_partition(label):
    assert check(EDGES, [(v, label(c)) for v, c in RIGHT[::-1]]).problems == {}


def partition(labels):
    return {frozenset(v for v, label in labels if label == own) for _, own in labels}


@pytest.mark.parametrize("memory", [200, 10**8])
def test_random_changes_are_judged_like_the_partitions(use_sizes, memory):
    use_sizes(most_table_bytes=memory)
    use_sizes(batch_records=4)
    random, verdicts = Random(memory), set()
    for _ in range(20):
        edges = random_edges(random, 30, 14)
        labels = oracle(edges)
        at = random.randrange(len(labels))
        labels[at] = labels[at][0], random.choice([99, labels[at][1], random.choice(labels)[1]])
        random.shuffle(labels)
        verdicts.add(verdict := bool(check(edges, labels)))
        assert verdict == (partition(labels) == partition(oracle(edges)))
    assert verdicts == {True, False}


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_the_input_options_of_cc(file, suffix):
    edges = file("a,b,w\n1,1,5\n2,1,0\n2,,5\n")
    options = {"bipartite": True, "weight": "w", "drop_nulls": True, "progress": Heard()}
    labels = connected_components(edges, f"out.{suffix}", threshold=1, sizes=True, **options).path
    assert verify(edges, labels, threshold=1, **options)
    assert (
        "'source:2' to 'target:1'"
        in verify(edges, labels, threshold=0, **options).problems["split"]
    )


def test_exit_codes(tmp_path, file, capsys):
    write_edges(tmp_path / "e", EDGES)
    file("".join(f"{v} {c}\n" for v, c in RIGHT), "right")
    file("".join(f"{v} 1\n" for v, _ in RIGHT), "wrong")
    assert [run(["verify", "e", labels]) for labels in ("right", "wrong", "absent")] == [0, 1, 2]
    assert "merged components" in capsys.readouterr().out
    assert sorted(os.listdir()) == ["e", "right", "wrong"]


def test_a_missing_label_is_bad_input():
    with pytest.raises(InputError, match="row 1, column 'cluster_id'"):
        check(EDGES, [(1, None), *RIGHT[1:]], drop_nulls=True)


@needs_graphs
@pytest.mark.parametrize("graph", ["ldbc-example-directed", "ldbc-example-undirected"])
def test_the_published_graphalytics_labels(graph):
    assert verify(GRAPHS / f"{graph}.e", GRAPHS / f"{graph}-WCC", vertices=GRAPHS / f"{graph}.v")


@pytest.mark.parametrize("inputs", ["data", "data/*"])
def test_labels_among_the_edges_do_not_vouch_for_themselves(file, inputs):
    os.mkdir("data")
    write_edges("data/edges", EDGES)
    wrong = file("id,cluster\n" + "".join(f"{v},1\n" for v, _ in RIGHT), "data/labels")
    assert list(verify(inputs, wrong).problems) == ["merged"]
    with pytest.raises(InputError, match="these are the labels"):
        verify(["data/edges", wrong], wrong)


@pytest.mark.parametrize("names", ["vertex,component,size", "id,cluster_id,cluster_size"])
def test_sizes_are_checked(file, use_sizes, names):
    use_sizes(batch_records=2)

    def problems(sizes):
        lines = (f"{v},{c},{size}\n" for (v, c), size in zip(RIGHT, sizes, strict=True))
        return verify(edge_table(EDGES), file(names + "\n" + "".join(lines))).problems

    right = [3, 3, 3, 2, 2, 1]
    assert problems(right) == {}
    for row, (_, component) in enumerate(RIGHT):
        said = problems([*right[:row], 0, *right[row + 1 :]])["size"]
        assert f"of '{component}' has {right[row]} vertices" in said


@pytest.mark.parametrize("memory", [130, 1000, 10**8])
@pytest.mark.parametrize("spread", [1, 2**57])
def test_the_reference_finds_the_oracles_components(engine, use_sizes, memory, spread):
    use_sizes(most_table_bytes=memory)
    random, engine.batch_records = Random(memory), 8
    graphs = [random_edges(random, 60, count) for count in (0, 1, 20, 45)]
    graphs.append([*path(range(20)), *((v, v) for v in range(15, 25))])
    for graph in (*graphs, path(range(30))[::-1], path(random.sample(range(30), 30))):
        edges = [(v * spread, u * spread) for v, u in graph]
        found = true_components(engine, ListedEdges(edges, batch=7).batches)
        assert records(engine, found) == oracle(edges)


def test_no_algorithm_is_loaded():
    program = "import sys, streamsort; assert streamsort.verify('e', 'l'); print(*sys.modules)"
    write_edges("e", EDGES)
    write_edges("l", RIGHT, names=("id", "label"))
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert not re.findall(r"streamsort.algorithms|_kernels.(?:forest|two_stage|pram)", loaded)


class Meanwhile(Heard):
    def __init__(self, action):
        super().__init__()
        self.actions = [action]

    def start(self, activity, total):
        if self.actions and activity == "compare the vertices":
            self.actions.pop()()


def test_two_calls_at_once_have_their_own_folders():
    verdicts = []
    inner = Meanwhile(lambda: verdicts.append(check(EDGES, RIGHT[1:])))
    assert check(EDGES, RIGHT, progress=inner)
    assert list(verdicts[0].problems) == ["missing"]
    assert not os.listdir()


def test_the_next_call_clears_what_a_killed_one_left():
    program = (
        "import os, test_verify as t; "
        "t.check(t.EDGES, t.RIGHT, progress=t.Meanwhile(lambda: os.kill(os.getpid(), 9)))"
    )
    subprocess.run([sys.executable, "-c", program], env={"PYTHONPATH": os.pathsep.join(sys.path)})
    assert len(os.listdir()) == 1
    assert check(EDGES, RIGHT)
    assert not os.listdir()
