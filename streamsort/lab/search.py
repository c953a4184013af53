"""Looking for the labelled graph on which an algorithm does worst."""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise
from random import Random

import numpy as np

from streamsort._kernels.annealing import Annealer
from streamsort._kernels.small_graphs import Runner
from streamsort.base.arrays import Numbers
from streamsort.base.errors import InputError
from streamsort.base.progress import Progress
from streamsort.base.sizing import Sizes
from streamsort.options import AlgorithmOptions

MOST_EXHAUSTIVE, MOST_VERTICES = 7, 4096
GOALS = ("steps", "stream")
DEFAULT_WORK = 140_000_000  # tries times vertices: about a minute
CLIMB_TRIES_PER_VERTEX = 7500  # then the climb starts again from a new graph
VERTICES_BETWEEN_LOOKS = 100_000  # at the progress, the warmth and Ctrl-C
MOST_SHUFFLED = 64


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
    vertices: int, goal: str, algorithm: str, tries: int | None, seed: int, progress: Progress
) -> Found:
    """The most steps, or the longest stream for its first. Ctrl-C gives the best so far."""
    if not 2 <= vertices <= MOST_VERTICES:
        raise InputError(f"--vertices must be from 2 to {MOST_VERTICES}, not {vertices}.")
    is_too_few = tries is not None and tries < 1
    if goal not in GOALS or algorithm not in ("streamsort", "pram") or is_too_few:
        raise InputError(
            "Give --goal steps or stream, --algorithm streamsort or pram, and --tries 1 or more."
        )
    if (goal, algorithm) == ("stream", "pram"):
        raise InputError("pram always holds 2m edges. Use --goal steps with it.")
    most_edges = max(2 * vertices, math.comb(MOST_EXHAUSTIVE, 2))
    most_steps = 10 * AlgorithmOptions().step_budget(vertices)
    runner = Annealer(vertices, most_edges, most_steps, algorithm == "streamsort")
    exhaustive, interrupted = vertices <= MOST_EXHAUSTIVE, False
    if exhaustive:
        best, tried = _try_all(runner, vertices, goal, progress)
    else:
        climbs, tries = _Climbs(runner, vertices, goal, seed), tries or DEFAULT_WORK // vertices
        progress.start("climb", tries)
        try:
            while climbs.tried < tries:
                climbs.climb(min(tries - climbs.tried, CLIMB_TRIES_PER_VERTEX * vertices), progress)
        except KeyboardInterrupt:
            interrupted = True
        best, tried = climbs.best, climbs.tried
    edges = sorted({(min(v, u), max(v, u)) for v, u in best.tolist() if v != u})
    steps, first, longest, _ = runner.measure(best)
    return Found(edges, steps, first, longest, tried, exhaustive, interrupted)


def _try_all(runner: Runner, vertices: int, goal: str, progress: Progress) -> tuple[Numbers, int]:
    pairs = np.array(list(combinations(range(vertices), 2)), np.uint32)
    total, best = 1 << len(pairs), (0.0, 0)
    progress.start("try every graph", total - 1)
    at_once = max(1, Sizes.current().batch_records // 2)
    for start in range(1, total, at_once):
        steps, first, longest, _ = runner.measure_subsets(pairs, start, min(start + at_once, total))
        scores = steps if goal == "steps" else longest / first
        best = max(best, (float(scores.max()), -(start + int(scores.argmax()))))
        progress.advance(len(scores))
    return pairs[[bit for bit in range(len(pairs)) if -best[1] >> bit & 1]], total - 1


class _Climbs:
    """Many short climbs, each from a path in a random order, do better than one long one."""

    def __init__(self, annealer: Annealer, vertices: int, goal: str, seed: int) -> None:
        annealer.prepare(goal == "steps", seed % 2**63)
        self._annealer, self._vertices, self._goal = annealer, vertices, goal
        self._random = Random(seed)
        self.best, self.tried = self._path(list(range(vertices))), 0

    def climb(self, tries: int, progress: Progress) -> None:
        n = self._vertices
        # A large graph cannot be climbed far, so its start had better be a slow one.
        is_ordered = n > MOST_SHUFFLED and self._random.random() < 0.5
        graph = self._path(list(range(n)) if is_ordered else self._random.sample(range(n), n))
        first, last = (0.04, 0.02) if self._goal == "steps" else (0.15 / n, 0.0)
        at_once = max(1, VERTICES_BETWEEN_LOOKS // n)
        for done in range(0, tries, at_once):
            count, warmth = min(at_once, tries - done), first + (last - first) * done / tries
            self._annealer.anneal(graph, self.best, count, warmth)
            self.tried += count
            progress.advance(count)

    def _path(self, order: list[int]) -> Numbers:
        """For a stream, with some loops: spare rows that a change can make into edges."""
        spare = order[: max(2, len(order) // 8)] if self._goal == "stream" else []
        return np.array([*pairwise(order), *((v, v) for v in spare)], np.uint32)
