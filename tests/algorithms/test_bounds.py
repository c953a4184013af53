"""Each step of the proofs in docs/bounds.md, on the streams that the real kernels make."""

import math
from collections import defaultdict
from functools import cache
from itertools import islice
from random import Random

import numpy as np
import pytest
from helpers import path

from streamsort._kernels import two_stage as kernels
from streamsort.lab import generators
from streamsort.lab.slow_trees import fibonacci_trees

AFTER_THE_END = 8  # the lemmas look a few steps ahead


class Run:
    """All lists are by step, from 1. The steps go on after the last, which changes nothing."""

    def __init__(self, edges):
        self.n = 1 + max(map(max, edges))
        self.H = 2 + math.log2(self.n)
        stream = np.unique(np.array([v << 32 | u for e in edges for v, u in (e, e[::-1])], "u8"))
        self.E, self.steps = [None], math.inf
        while len(self.E) <= self.steps + AFTER_THE_END:
            self.E.append({divmod(word, 1 << 32) for word in stream.tolist()})
            state = np.zeros(kernels.STAGE_ONE_WORDS, "u8")
            (new,) = kernels.stage_one(state, (stream,))
            if not state[kernels.OLD_EDGES_WORD]:
                self.steps = min(self.steps, len(self.E) - 1)
            state = np.zeros(kernels.STAGE_TWO_WORDS, "u8")
            (stream,) = kernels.stage_two(state, (stream,), (np.sort(new),))
        self.vertices = range(self.n)
        self.out = [None, *map(neighbours, self.E[1:])]
        self.p = [None, *([min([v, *out[v]]) for v in self.vertices] for out in self.out[1:])]
        self.R = [None, *({v for v in self.vertices if p[v] == v} for p in self.p[1:])]
        self.G = [None, set(self.vertices), *map(set, self.p[1:])]

    def times(self, first=2):
        return range(first, self.steps + 4)

    def h(self, t, v):
        return 0 if v in self.R[t] else 2 + math.log2(v - self.p[t][v])

    def D(self, s, t):
        return sum(self.h(t + 2, v) - self.h(t, v) for v in self.G[s])

    def Q(self, t):
        return self.G[t] - self.R[t]

    def leaves(self, t):
        return self.Q(t) - {self.p[t][v] for v in self.Q(t)}

    def first_red(self, v):
        return next((t for t in self.times() if v not in self.G[t]), math.inf)

    def rescues(self, t):
        """Pairs of a red vertex and the label that it rescues."""
        p = self.p[t]
        return {(v, p[v]) for v, x in self.E[t] if v not in self.G[t] and p[x] > p[v]}

    def restless(self, t):
        since = ((v, self.first_red(v)) for v in self.vertices)
        return {
            v
            for v, c in since
            if t > c and all(self.p[k][v] != self.p[k - 1][v] for k in range(c + 1, t + 1))
        }

    def Y(self, t):
        return {self.p[t][v] for v in self.restless(t)}


def neighbours(edges):
    found = defaultdict(set)
    for v, u in edges:
        found[v].add(u)
    return found


def family(kind, vertices):
    (ends,) = generators.graph(kind, vertices=vertices).batches()
    return pairs(ends)


def pairs(ends):
    return list(zip(*(own.tolist() for own in ends), strict=True))


@cache
def runs():
    """Connected graphs. Those whose edges are short take many steps."""
    random, graphs = Random(0), [family("slow-tree", 109), family("slow-path", 70)]
    graphs.append([*family("comb", 100), (98, 99)])  # a comb leaves one id out
    for _ in range(120):
        n, reach = random.randint(3, 60), random.choice([1, 2, 4, 60])
        edges = [(v, random.randrange(max(0, v - reach), v)) for v in range(1, n)]
        edges += [tuple(random.sample(range(n), 2)) for _ in range(random.choice([0, 0, 2, n]))]
        blur = random.choice([0, 3, 10, 1000])
        ids = sorted(range(n), key=lambda v: v + blur * random.random())
        graphs.append([(ids[v], ids[u]) for v, u in edges])
    return list(map(Run, graphs))


def moments(first=2):
    return ((run, t) for run in runs() for t in run.times(first))


def test_a_step_adds_fewer_than_n_edges():
    assert all(len(run.E[t + 1]) < len(run.E[t]) + run.n for run, t in moments(1))


def test_fact_1_edges_end_at_green_vertices():
    for run, t in moments():
        assert run.G[t + 1] <= run.G[t]
        assert all(run.p[t][v] <= run.p[t - 1][v] for v in run.vertices)
        assert all(u in run.G[t] if u < v else v == run.p[t - 1][u] for v, u in run.E[t])


def test_fact_2_a_label_reaches_each_neighbour():
    for run, t in moments(1):
        passed = {(u, run.p[t][v]) for v, u in run.E[t] if run.p[t][v] not in (v, u)}
        assert passed <= run.E[t] | run.E[t + 1]


def test_fact_3_two_steps_reach_the_label_of_the_label():
    for run, t in moments(1):
        for x, y in enumerate(run.p[t]):
            assert run.p[t + 2][x] <= run.p[t][y]
            if x != y:
                gain = run.h(t + 2, x) - run.h(t, x)
                assert gain >= 1 + (run.h(t, y) - run.h(t, x)) / 2 - 1e-9


def test_lemma_a_few_green_vertices_are_lasting_roots():
    for run, t in moments():
        green = len(run.G[t])
        assert green < 2 or green <= 3 * len(run.Q(t)) + 3 * len(run.R[t] - run.R[t + 2])


def test_lemma_b_green_non_roots_gain_height():
    for run, t in moments():
        assert len(run.Q(t)) <= run.D(t, t) + (1 + run.H / 2) * len(run.leaves(t)) + 1e-9


def test_lemma_c_a_leaf_turns_red_unless_it_is_rescued():
    saved = 0
    for run, t in moments():
        rescued = {y for step in (t, t + 1) for _, y in run.rescues(step)}
        assert not (run.leaves(t) - rescued) & run.G[t + 3]
        saved += len(run.leaves(t) & run.G[t + 3])
    assert saved


def test_lemma_d_a_late_rescuer_is_restless():
    late = 0
    for run, t in moments(3):
        for v in set(run.vertices) - run.G[t - 1]:
            assert run.out[t][v] <= {run.p[t - 1][v], run.p[t - 1][run.p[t - 2][v]]}
        for v, y in run.rescues(t):
            if t >= run.first_red(v) + 2:
                assert v in run.restless(t - 1) and y in run.Y(t) | run.Y(t - 1)
                late += 1
    assert late


def test_lemma_e_restless_vertices_have_few_labels():
    old = 0
    for run, t in moments(5):
        s, now, before = t - 3, run.Y(t), run.Y(t - 2)
        young = {run.p[t][v] for v in run.restless(t) if run.first_red(v) >= t - 2}
        assert now - young <= {run.p[t - 1][x] for x in before - run.R[t - 1]}
        fall = sum(run.h(t - 3, y) for y in before) - sum(run.h(t - 1, y) for y in now)
        gains = run.D(s, t - 1) + run.D(s, t - 3) / 2
        assert len(now) <= gains + fall / 2 + (1 + run.H / 2) * len(young) + 1e-9
        old += len(now - young)
    assert old


def test_the_run_stops_once_only_one_vertex_is_green():
    for run in runs():
        assert run.steps <= next(t for t in run.times() if run.G[t] == {0})


def comb_states():
    """The offsets of the three residues, from E_5 on."""
    M, X = 12, {3}
    while True:
        yield [{M, *X, 8 - M, 7 - M, -M}, {M - 8}, {2 * M - 10, M - 7}]
        yield [
            {2 * M, M, *(M - x for x in X), 10 - 2 * M},
            {2 * M - 8, M - 8},
            {2 * M - 7, 2 * M - 10},
        ]
        M, X = 2 * M, {3, *(M + x for x in X)}


def test_the_middle_of_a_comb_has_the_two_states():
    middle = 3 * 2**10 + 3
    run = Run(family("comb", 2 * middle + 4))
    for t, state in zip(range(5, 11), comb_states(), strict=False):
        assert len(state[0]) >= (t - 4) / 2
        for v in range(3 * 2**t + 1, run.n - 1 - 3 * 2**t):
            assert {v - u for u in run.out[t][v]} == state[v % 3]


def test_the_streams_of_a_comb_grow_as_the_manual_says():
    for kind, growth in {"comb": 1.72, "swell": 2.06}.items():
        lengths = list(map(len, Run(family(kind, 1000)).E[1:]))
        assert round(max(lengths) / lengths[0], 2) == growth


def is_passive(run, t, v, entering):
    down = {u for u in run.out[t][v] if u < v}
    if len(down) == 1:
        return entering <= down
    return down == {max(down), run.p[t - 1][max(down)]} and not entering


@pytest.mark.parametrize("count", [1, 2, 3, 8, 17])
def test_each_step_turns_a_fibonacci_tree_into_the_one_before(count):
    trees = [[(1, 0)], *map(pairs, islice(fibonacci_trees(), count))][::-1]
    run = Run(family("slow-tree", 2 * len(trees[0]) + 1))
    for t, tree in enumerate(trees, start=2):
        assert {(v, u) for v, u in run.E[t] if u < v <= len(tree)} == set(tree)
        entering = neighbours((u, v) for v, u in run.E[t] if v < u)
        assert all(is_passive(run, t, v, entering[v]) for v in range(len(tree) + 1, run.n))
    assert run.steps == count + 4


def substituted(edges, part):
    """Each edge becomes a copy of `part`, whose vertices 0 and 1 are the edge's ends."""
    found, inner = [], len(part) - 1
    for number, edge in enumerate(edges):
        first = len(edges) + 1 + number * inner
        ids = [min(edge), max(edge), *range(first, first + inner)]
        found += [(ids[v], ids[u]) for v, u in part]
    return found


@pytest.mark.parametrize(("count", "depth"), [(1, 6), (2, 4), (5, 3), (11, 2)])
def test_each_substitution_adds_its_steps(count, depth):
    edges, (part,) = [(1, 0)], map(pairs, islice(fibonacci_trees(), count - 1, count))
    for _ in range(depth):
        edges = substituted(edges, part)
    run = Run(substituted(edges, [(2, 0), (2, 1)]))
    assert run.n == 2 * len(part) ** depth + 1
    assert 1 in run.R[count * depth + 1] and run.steps >= count * depth + 2


def test_the_tree_that_gives_the_proved_constant():
    (tree,) = islice(fibonacci_trees(), 50, 51)
    assert len(tree[0]) == 514_228 and 51 / math.log2(len(tree[0])) > 2.688


@pytest.mark.parametrize("k", [4, 5, 8])
def test_the_front_of_the_slow_path(k):
    run = Run(family("slow-path", 2**k + 6))
    w, z = run.n - 4, run.n - 1
    paths = [*path([0, 1]), *path(range(2, w + 1, 2)), *path([2, *range(3, w, 2), z])]
    active = {edge for edge in run.E[3] if not {w + 1, w + 2} & {*edge}}
    assert active == {(w, 1), *paths, *(edge[::-1] for edge in paths)}
    for t in range(3, 2 * k - 1):
        front = w + 6 - (3 if t % 2 else 4) * 2 ** ((t - 1) // 2)
        assert [v for v in range(2, w + 1) if run.p[t][v] < 2] == [*range(front, w + 1, 2)]
    assert [run.p[t][2] for t in range(2 * k - 2, 2 * k + 1)] == [2, 1, 1]
    assert {run.p[2 * k][v] for v in range(3, w, 2)} <= {1, 2} and run.p[2 * k][3] == 1
    assert [run.p[t][z] for t in range(2 * k, 2 * k + 5)] == [3, 3, 1, 1, 0]
    assert run.steps == 2 * k + 5
