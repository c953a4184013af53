"""Looking for the labelled graph on which an algorithm does worst."""

import math
from dataclasses import dataclass
from itertools import combinations
from random import Random

import numpy as np

from streamsort._kernels.annealing import Annealer
from streamsort._kernels.small_graphs import Runner
from streamsort.base.arrays import Numbers
from streamsort.base.errors import InputError
from streamsort.base.progress import Progress
from streamsort.base.sizing import Sizes
from streamsort.lab import generators
from streamsort.options import AlgorithmOptions

MOST_EXHAUSTIVE, MOST_VERTICES = 7, 4096
GOALS = ("steps", "stream")
STARTS = ("path", "slow-path", "slow-tree", "comb", "swell")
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
    vertices: int,
    goal: str,
    algorithm: str,
    tries: int | None,
    seed: int,
    progress: Progress,
    start: str = "path",
    spare_edges: int | None = None,
) -> Found:
    """The most steps, or the longest stream for its first. Ctrl-C gives the best so far.

    Each climb begins with a graph of the family `start`, and may add up to `spare_edges` to it.
    """
    if spare_edges is None:
        spare_edges = max(2, vertices // 8) if goal == "stream" else 0
    if start not in STARTS:
        raise InputError(f"--start {start!r} is unknown. Use {', '.join(STARTS)}.")
    if not 2 <= vertices <= MOST_VERTICES:
        raise InputError(f"--vertices must be from 2 to {MOST_VERTICES}, not {vertices}.")
    if not 0 <= spare_edges <= vertices:
        raise InputError(f"--spare-edges must be from 0 to --vertices, not {spare_edges}.")
    if tries is not None and tries < 1:
        raise InputError(f"--tries must be 1 or more, not {tries}.")
    if goal not in GOALS or algorithm not in ("streamsort", "pram"):
        raise InputError("Give --goal steps or stream, and --algorithm streamsort or pram.")
    if (goal, algorithm) == ("stream", "pram"):
        raise InputError("pram always holds 2m edges. Use --goal steps with it.")
    most_edges = max(2 * vertices + spare_edges, math.comb(MOST_EXHAUSTIVE, 2))
    most_steps = 10 * AlgorithmOptions().step_budget(vertices)
    runner = Annealer(vertices, most_edges, most_steps, algorithm == "streamsort")
    exhaustive, interrupted = vertices <= MOST_EXHAUSTIVE, False
    if exhaustive:
        best, tried = _try_all(runner, vertices, goal, progress)
    else:
        climbs = _Climbs(runner, vertices, goal, seed, start, spare_edges)
        tries = tries or DEFAULT_WORK // vertices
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
    """Many short climbs do better than one long one."""

    def __init__(
        self, annealer: Annealer, vertices: int, goal: str, seed: int, start: str, spare_edges: int
    ) -> None:
        keeps_tree = goal == "steps" and not spare_edges and start != "swell"
        annealer.prepare(goal == "steps", keeps_tree, seed % 2**63)
        self._annealer, self._vertices, self._goal = annealer, vertices, goal
        self._start, self._spare_edges, self._random = start, spare_edges, Random(seed)
        self.best, self.tried = self._first_graph(list(range(vertices))), 0

    def climb(self, tries: int, progress: Progress) -> None:
        n = self._vertices
        # A large graph cannot be climbed far, so its start had better be a slow one.
        is_ordered = self._start != "path" or (n > MOST_SHUFFLED and self._random.random() < 0.5)
        order = list(range(n)) if is_ordered else self._random.sample(range(n), n)
        graph = self._first_graph(order)
        first, last = (0.04, 0.02) if self._goal == "steps" else (0.15 / n, 0.0)
        at_once = max(1, VERTICES_BETWEEN_LOOKS // n)
        for done in range(0, tries, at_once):
            count, warmth = min(at_once, tries - done), first + (last - first) * done / tries
            self._annealer.anneal(graph, self.best, count, warmth)
            self.tried += count
            progress.advance(count)

    def _first_graph(self, order: list[int]) -> Numbers:
        """The spare edges are loops. A vertex that the family leaves out hangs on the first."""
        (ends,) = generators.graph(self._start, vertices=len(order)).batches(2 * len(order))
        edges = np.column_stack(ends).tolist()
        edges += [(0, v) for v in np.setdiff1d(range(len(order)), edges).tolist()]
        edges += [(v, v) for v in range(self._spare_edges)]
        return np.array(order, np.uint32)[edges]
