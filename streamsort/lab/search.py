"""Looking for the labelled graph on which an algorithm does worst."""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise
from random import Random

import numpy as np

from streamsort._kernels.small_graphs import Runner
from streamsort.algorithms.interface import step_budget
from streamsort.arrays import Numbers
from streamsort.errors import InputError
from streamsort.progress import Progress

MOST_EXHAUSTIVE, MOST_VERTICES = 7, 4096
GOALS = ("steps", "stream")
CLIMB_TRIES_PER_VERTEX = 6000  # then the climb starts again from a new graph
SUBSETS_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Found:
    edges: list[tuple[int, int]]
    steps: int
    first: int  # |E_1|
    longest: int
    tried: int
    exhaustive: bool
    interrupted: bool = False


def search(
    vertices: int, goal: str, algorithm: str, tries: int, seed: int, progress: Progress
) -> Found:
    """The most steps, or the longest stream for its first. Ctrl-C gives the best so far."""
    if not 2 <= vertices <= MOST_VERTICES:
        raise InputError(f"--vertices must be from 2 to {MOST_VERTICES}, not {vertices}.")
    if goal not in GOALS or algorithm not in ("streamsort", "pram") or tries < 1:
        raise InputError(
            "Give --goal steps or stream, --algorithm streamsort or pram, and --tries 1 or more."
        )
    if (goal, algorithm) == ("stream", "pram"):
        raise InputError("pram always holds 2m edges. Use --goal steps with it.")
    most_edges = max(2 * vertices, math.comb(MOST_EXHAUSTIVE, 2))
    runner = Runner(vertices, most_edges, 10 * step_budget(vertices), algorithm == "streamsort")
    exhaustive, interrupted = vertices <= MOST_EXHAUSTIVE, False
    if exhaustive:
        best, tried = _try_all(runner, vertices, goal, progress)
    else:
        climber = _Climber(runner, vertices, goal, Random(seed))
        progress.start("climb", tries)
        try:
            while climber.tried < tries:
                climber.climb(
                    min(tries - climber.tried, CLIMB_TRIES_PER_VERTEX * vertices), progress
                )
        except KeyboardInterrupt:
            interrupted = True
        best, tried = climber.best, climber.tried
    edges = sorted({(min(v, u), max(v, u)) for v, u in best.tolist() if v != u})
    steps, first, longest, _ = runner.measure(best)
    return Found(edges, steps, first, longest, tried, exhaustive, interrupted)


def _try_all(runner: Runner, vertices: int, goal: str, progress: Progress) -> tuple[Numbers, int]:
    pairs = np.array(list(combinations(range(vertices), 2)), np.uint32)
    total, best = 1 << len(pairs), (0.0, 0)
    progress.start("try every graph", total - 1)
    for start in range(1, total, SUBSETS_AT_ONCE):
        steps, first, longest, _ = runner.measure_subsets(
            pairs, start, min(start + SUBSETS_AT_ONCE, total)
        )
        scores = steps if goal == "steps" else longest / first
        best = max(best, (float(scores.max()), -(start + int(scores.argmax()))))
        progress.advance(len(scores))
    return pairs[[bit for bit in range(len(pairs)) if -best[1] >> bit & 1]], total - 1


class _Climber:
    """Takes any change that is no worse and, less often as a climb goes on, one that is."""

    def __init__(self, runner: Runner, vertices: int, goal: str, random: Random) -> None:
        self._runner, self._vertices, self._goal, self._random = runner, vertices, goal, random
        self.best, self._best_score, self.tried = self._start(ordered=True), 0.0, 0

    def climb(self, tries: int, progress: Progress) -> None:
        random, edges, score = self._random, self._start(ordered=self._random.random() < 0.5), 0.0
        warmth = 0.25 if self._goal == "steps" else 0.15 / self._vertices
        for turn in range(tries):
            changed = self._changed(edges) if turn else edges
            changed_score = self._score(changed)
            if changed_score >= score - warmth * (1 - turn / tries) * random.expovariate(1):
                edges, score = changed, changed_score
                if score > self._best_score:
                    self.best, self._best_score = edges, score
            self.tried += 1
            if not self.tried % 1000:
                progress.advance(1000)

    def _score(self, edges: Numbers) -> float:
        steps, first, longest, late_work = self._runner.measure(edges)
        if self._goal == "steps":  # a busy last step suggests that a small change adds a step
            return steps + late_work / (late_work + self._vertices / 4)
        return longest / max(first, 1)

    def _start(self, ordered: bool) -> Numbers:
        """A path, and some loops: spare rows that a change can make into edges."""
        order = list(range(self._vertices))
        if not ordered:
            self._random.shuffle(order)
        spare = [(v, v) for v in order[: max(2, self._vertices // 8)]]
        return np.array([*pairwise(order), *spare], np.uint32)

    def _changed(self, edges: Numbers) -> Numbers:
        pick, n = self._random.randrange, self._vertices
        move, row, v = pick(8), pick(len(edges)), pick(n)
        near = min(n - 1, max(0, v + pick(7) - 3))
        if move < 4:  # renumber: swap two vertices, or move one to another place in the order
            u, order = pick(n) if move % 2 else near, np.arange(n, dtype=np.uint32)
            if move < 2:
                order[v], order[u] = u, v
            else:
                order[min(v, u) : max(v, u) + 1] += np.uint32(1 if u < v else 2**32 - 1)
                order[v] = u
            return order[edges]
        changed, end = edges.copy(), pick(2)
        # Move one end: anywhere, to a neighbour's neighbour, or onto the other end.
        changed[row, end] = (
            v if move < 6 else edges[row - 1, end] if move == 6 else edges[row, 1 - end]
        )
        return changed
