from itertools import permutations, product
from math import ceil, log, log2
from random import Random

import pytest
from helpers import ListedEdges, edge_table, oracle, path, random_edges, records

from streamsort import BudgetExceeded, connected_components
from streamsort.algorithms.pram import pram
from streamsort.engine import Engine
from streamsort.lab import generators
from streamsort.lab.trace import trace
from streamsort.options import AlgorithmOptions


def listing(edges):
    """Algorithm 1 as printed: the counter of each step."""
    stream = [edge for v, u in edges if v != u for edge in ((v, u), (u, v))]
    labels = {v: min(v, *(u for w, u in stream if w == v)) for v, _ in stream}
    counters = []
    while not counters or counters[-1]:
        following = dict(labels)
        counters.append(sum(v != labels[v] != u for v, u in stream))
        for at, (v, u) in enumerate(stream):
            if u != labels[v]:
                following[u] = min(following[u], labels[v])
            stream[at] = (u, labels[v]) if u != labels[v] else (u, v)
        labels = following
    return counters


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("exclusive_write", [False, True])
def test_every_form_takes_the_listings_steps(tmp_path, threads, exclusive_write):
    random = Random(0)
    for _ in range(25):
        spread = random.choice([1, 2**50])
        edges = [(v * spread + 3, u * spread + 3) for v, u in random_edges(random, 40, 45)]
        with Engine(tmp_path, threads=threads) as engine:
            result = pram(
                engine,
                ListedEdges(edges, 7),
                AlgorithmOptions(algorithm="pram", exclusive_write=exclusive_write),
            )
            assert [step["counter"] for step in result.per_step] == listing(edges)
            assert {step["edges"] for step in result.per_step} == {
                2 * sum(v != u for v, u in edges)
            }
            assert records(engine, result.labels) == oracle(edges)


@pytest.mark.parametrize(
    ("kind", "size", "steps"),
    [("path", {"vertices": 2**20}, 31), ("grid", {"rows": 262144, "columns": 16}, 18)],
)
def test_rows_of_the_papers_table(kind, size, steps):
    generators.write(generators.graph(kind, **size), "edges")
    report = connected_components("edges", algorithm="pram").report
    assert (report.steps, report.components, report.sorting_passes) == (steps, 1, None)


def test_a_graph_that_does_not_fit_is_refused_with_its_size():
    generators.write(generators.graph("path", vertices=4_000_000), "edges")
    with pytest.raises(BudgetExceeded, match=r"Give --memory \d+MB") as caught:
        connected_components("edges", algorithm="pram", memory="300MB")
    assert (
        connected_components("edges", algorithm="pram", memory=caught.value.used).report.components
        == 1
    )


def test_the_step_budget():
    with pytest.raises(BudgetExceeded, match="steps"):
        connected_components(edge_table(path(range(99))), algorithm="pram", max_steps=3)


# The paper's own claims. It does not count the step that finds the counter at zero.


def steps_of(order):
    return list(trace(path(order), len(order), "pram"))


def test_figure_1():
    def panel(both, *one_way):
        edges = [*both, *((u, v) for v, u in both), *one_way]
        return sorted((v - 1, u - 1) for v, u in edges)

    assert [step.edges for step in steps_of([0, 2, 3, 1])] == [
        panel([(1, 3), (3, 4), (4, 2)]),
        panel([(3, 1), (4, 2)], (3, 2), (4, 1)),
        panel([(1, 3)], (1, 4), (4, 2), (2, 1), (2, 1)),
        panel([], (3, 1), (1, 3), (4, 1), (2, 1), (1, 2), (1, 2)),
    ]


def test_claim_on_4_paths():
    assert max(len(steps_of(order)) - 1 for order in permutations(range(4))) == 3


def test_the_fibonacci_gap_on_an_ordered_path():
    gaps = [299 - step.labels[299] for step in steps_of(range(300))]
    assert gaps[:12] == [1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 233]


def test_the_bound_on_paths():
    random = Random(0)
    orders = [*permutations(range(6)), *(random.sample(range(n), n) for n in range(7, 200))]
    for order in [*orders, range(1000)]:
        assert len(steps_of(order)) - 1 <= 3 + 3 * log2(len(order))


def test_claim_on_two_stars():
    for left, right in product(range(4), repeat=2):
        edges = [(0, 1), *((int(n >= left), 2 + n) for n in range(left + right))]
        assert len(list(trace(edges, 2 + left + right, "pram"))) - 1 <= 3


def test_an_ordered_path_takes_longer_than_log_phi_n():
    """The paper's proposition holds only up to a constant."""
    assert [len(steps_of(range(n))) - 1 for n in (16, 100, 1000)] == [7, 11, 16]
    assert [ceil(log(n, (1 + 5**0.5) / 2)) for n in (16, 100, 1000)] == [6, 10, 15]
