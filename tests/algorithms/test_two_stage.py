import itertools
import shutil
from random import Random

import numpy as np
import pytest
from helpers import (
    ListedEdges,
    edge_table,
    listing,
    oracle,
    path,
    random_edges,
    read,
    records,
    rows,
    write_edges,
)

from streamsort import BudgetExceeded, connected_components
from streamsort._kernels import two_stage as kernels
from streamsort.algorithms.two_stage import two_stage
from streamsort.engine import Engine
from streamsort.lab import generators
from streamsort.options import AlgorithmOptions


def run(folder, edges, batch=1 << 17, threads=2):
    """Every E_k, and the labels."""
    streams = []
    with Engine(folder, memory="512MB", batch_records=batch, threads=threads) as engine:

        def watch(stream, saved):
            base, found = saved.values["base"], records(engine, stream)
            pairs = [divmod(row[0], 1 << 32) if len(row) == 1 else row for row in found]
            streams.append([(v + base, u + base) for v, u in pairs])

        result = two_stage(engine, ListedEdges(edges, batch), AlgorithmOptions(), watch)
        assert [step["edges"] for step in result.per_step] == list(map(len, streams))
        return streams, records(engine, result.labels)


@pytest.mark.parametrize("batch", [1, 2, 3, 7, 1000])
@pytest.mark.parametrize("spread", [1, 2**59], ids=["one word", "two words"])
def test_every_stream_is_the_listings(tmp_path, batch, spread):
    random = Random(batch)
    for _ in range(4):
        vertices = random.randint(2, 24)
        edges = random_edges(random, vertices, random.randint(1, 2 * vertices))
        edges = [(v * spread + 5, u * spread + 5) for v, u in edges]
        streams, labels = run(tmp_path, edges, batch, threads=1 + batch % 2)
        assert streams == list(listing(edges))
        assert labels == oracle(edges)


@pytest.mark.parametrize(
    ("edges", "lengths"),
    [(path([1, 3, 4, 2]), [6, 6, 5]), (path(range(4)), [6] * 5), ([], [0]), ([(4, 4)], [0])],
)
def test_reference_streams(tmp_path, edges, lengths):
    streams, labels = run(tmp_path, edges)
    assert list(map(len, streams)) == lengths
    assert labels == oracle(edges)


def test_an_ordered_path_takes_two_steps_for_each_doubling(tmp_path):
    assert len(run(tmp_path, path(range(256)))[0]) == 17


@pytest.mark.parametrize("k", [4, 5, 9])
def test_the_slow_path_takes_two_steps_more_on_one_vertex_more(tmp_path, k):
    def steps(vertices):
        (ends,) = generators.graph("slow-path", vertices=vertices).batches()
        return len(run(tmp_path, list(zip(*(end.tolist() for end in ends), strict=True)))[0])

    assert (steps(2**k + 5), steps(2**k + 6)) == (2 * k + 3, 2 * k + 5)


@pytest.mark.parametrize("seed", range(30))
def test_the_invariants_behind_the_stop(tmp_path, seed):
    random = Random(seed)
    n = random.randint(4, 60)
    edges = path(random.sample(range(n), n)) if seed % 3 == 0 else random_edges(random, n, n)
    streams = run(tmp_path, edges)[0]
    for stream in streams:
        downward = {(v, u) for v, u in stream if u < v}
        assert all((u, v) in downward for v, u in stream if v < u)
        assert oracle(stream) == oracle(streams[0])
        not_roots = {v for v, _ in downward}
        emits_old = len([v for v, _ in stream if v in not_roots]) > len(not_roots)
        assert emits_old == (stream is not streams[-1])
        assert emits_old or not any(u in not_roots for _, u in downward)


def test_the_papers_grid(tmp_path):
    (ends,) = generators.graph("grid", rows=256, columns=16).batches()
    assert len(run(tmp_path, list(zip(*(end.tolist() for end in ends), strict=True)))[0]) == 19


@pytest.mark.long
def test_every_graph_of_five_vertices(tmp_path):
    """Each graph stops at its own step, so they are run one by one, on one engine."""
    pairs = list(itertools.combinations(range(5), 2))
    with Engine(tmp_path, memory="512MB", threads=1) as engine:
        for chosen in range(1 << len(pairs)):
            edges = [pair for bit, pair in enumerate(pairs) if chosen >> bit & 1]
            edges += [(v, v) for v in range(5) if chosen % 3 == 0]
            result = two_stage(engine, ListedEdges(edges), AlgorithmOptions(max_steps=10**6))
            assert records(engine, result.labels) == oracle(edges)
            engine.checkpoints.save("", {"algorithm": None})
            engine.meter.limits.stream_records = None


@pytest.mark.parametrize(
    "edges",
    [
        [(0, 1), (2**32 - 1, 1)],
        [(0, 1), (2**32, 1)],
        [(2**32 - 2, 2**32 - 1), (2**32 + 5, 2**32 - 1), (9, 9)],
        [(2**64 - 1, 2**64 - 2), (2**64 - 9, 2**64 - 1)],
        [(2**64 - 1, 2**64 - 2), (0, 2**64 - 1)],
    ],
)
def test_ids_at_the_edge_of_one_word(tmp_path, edges):
    assert run(tmp_path, edges, batch=1)[1] == oracle(edges)


def swell(vertices):
    (ends,) = generators.graph("swell", vertices=vertices).batches()
    return list(zip(*(end.tolist() for end in ends), strict=True))


def test_a_stream_may_grow_past_any_multiple_of_the_first():
    edges = swell(200_000)
    result = connected_components(edge_table(edges))
    assert rows(result.to_arrow()) == oracle(edges)
    report, lengths = result.report, [step["edges"] for step in result.report.per_step]
    assert report.longest_stream == max(lengths) > 4 * lengths[0]
    bound = lengths[0] + (report.steps - 1) * (report.vertices - 1)
    assert report.budget["stream_records"] == bound


@pytest.mark.parametrize("stage", ["stage_one", "stage_two"])
def test_either_stage_is_stopped_just_past_the_bound(tmp_path, monkeypatch, stage):
    """On a path of 5 vertices E_1 has 8 edges, so stage 1 may write 8 records and stage 2, 12."""
    allowed = {"stage_one": 8, "stage_two": 12}[stage]
    swollen = (np.arange(allowed + 1, dtype=np.uint64),)
    monkeypatch.setattr(kernels, stage, lambda *_: swollen)
    with pytest.raises(BudgetExceeded) as caught:
        run(tmp_path, path(range(5)))
    assert (caught.value.budget, caught.value.allowed) == ("stream length", allowed)


def test_a_disk_that_the_streams_outgrow_is_warned_of(monkeypatch):
    """It has room for the estimate, which knows only the number of edges."""
    edges = swell(10_000)
    usage = shutil.disk_usage(".")._replace(free=65 * len(edges))
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage)
    labels, said = read(write_edges("swell", edges), algorithm="streamsort")
    assert labels == oracle(edges)
    assert said.count("more of disk") == 1
    assert not read(write_edges("path", path(range(len(edges)))), algorithm="streamsort")[1]


def test_the_step_budget():
    assert [AlgorithmOptions().step_budget(n) for n in (0, 1, 2, 4, 5, 1024, 1025)] == [
        3,
        3,
        6,
        9,
        12,
        33,
        36,
    ]
