"""Every step of a small graph, as the kernels compute it."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from os.path import lexists

import numpy as np

from streamsort._kernels import one_stage, pram, two_stage
from streamsort._kernels.small_graphs import marks
from streamsort.base.arrays import Words
from streamsort.base.errors import BudgetExceeded, InputError
from streamsort.base.progress import Progress
from streamsort.engine import Engine
from streamsort.graph.columns.opening import open_graph
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, with_graph
from streamsort.options import AlgorithmOptions, InputOptions
from streamsort.storage.listing import listed

MOST_EDGES = 1000
ALGORITHMS = ("streamsort", "pram", "one-stage")
_WALK = re.compile(r"\w+(-\w+)+")

Edge = tuple[int, int]


@dataclass(frozen=True)
class Step:
    edges: list[Edge]  # E_k
    labels: list[int]  # l(v) as the step begins
    propagated: int  # the run stops when this is zero
    new: list[Edge] = field(default_factory=list)
    old: list[Edge] = field(default_factory=list)


def small_graph(
    inputs: Sequence[str], options: InputOptions, progress: Progress
) -> tuple[list[Edge], list[str]]:
    """Edges between ranks, and each rank's id. An input is a file, or a walk such as 1-3-4-2."""
    items = []
    walks = [name for name in inputs if _WALK.fullmatch(name) and not lexists(name)]
    with tempfile.TemporaryDirectory() as folder, Engine(folder, progress=progress) as engine:
        if walks:
            with open(f"{folder}/walks", "w", encoding="utf-8") as file:
                file.write(f"{options.source or 'source'},{options.target or 'target'}\n")
                file.writelines(
                    f"{v},{u}\n" for walk in walks for v, u in pairwise(walk.split("-"))
                )
            items += listed(file.name)
        if named := [name for name in inputs if name not in walks]:
            items += listed(named)
        source = EdgeInput(engine, open_graph(engine, items, [], options), options)
        _check_size(source.estimate // 100)  # an estimate, so only a gross excess counts
        return with_graph(engine, source, _ranked)


def trace(edges: Sequence[Edge], vertices: int, algorithm: str) -> Iterator[Step]:
    if algorithm not in ALGORITHMS:
        raise InputError(f"--algorithm {algorithm!r} has no trace. Use {', '.join(ALGORITHMS)}.")
    both = sorted({edge for v, u in edges if v != u for edge in ((v, u), (u, v))})
    stream = np.array([v << 32 | u for v, u in both], np.uint64)
    steps = {"streamsort": _two_stage, "pram": _pram, "one-stage": _one_stage}[algorithm]
    for number, step in enumerate(steps(stream, vertices), start=1):
        if number > 4 * AlgorithmOptions().step_budget(vertices):
            raise BudgetExceeded("steps", number, number - 1)
        yield step
        if not step.propagated:
            return


def describe(steps: Sequence[Step], names: Sequence[str], algorithm: str) -> Iterator[str]:
    def shown(edges: Sequence[Edge]) -> str:
        return " ".join(f"({names[v]},{names[u]})" for v, u in edges) or "none"

    for number, step in enumerate(steps, start=1):
        yield f"step {number}"
        yield f"  {f'E_{number}':<8}{shown(step.edges)}"
        yield "  labels  " + " ".join(
            f"{names[v]}:{names[low]}" for v, low in enumerate(step.labels)
        )
        if algorithm == "streamsort":
            yield f"  NEW     {shown(step.new)}"
            yield f"  OLD     {shown(step.old)}"
        else:
            yield f"  counter {step.propagated}"
    why = "emits no OLD edge" if algorithm == "streamsort" else "finds the counter at zero"
    yield f"Step {len(steps)} {why}, and is the last."


def _two_stage(stream: Words, vertices: int) -> Iterator[Step]:
    while True:
        edges, marked = _pairs(stream), marks((stream,))
        state = np.zeros(two_stage.STAGE_ONE_WORDS, np.uint64)
        moved = np.sort(two_stage.stage_one(state, (stream,))[0])
        kept, old = (
            [e for e, m in zip(edges, marked, strict=True) if m == k] for k in ("NEW", "OLD")
        )
        propagated = int(state[two_stage.OLD_EDGES_WORD])
        yield Step(edges, _labels(edges, vertices), propagated, sorted(kept + _pairs(moved)), old)
        state = np.zeros(two_stage.STAGE_TWO_WORDS, np.uint64)
        (stream,) = two_stage.stage_two(state, (stream,), (moved,))


def _one_stage(stream: Words, vertices: int) -> Iterator[Step]:
    while True:
        edges, state = _pairs(stream), np.zeros(one_stage.STATE_WORDS, np.uint64)
        stream = np.sort(one_stage.step(state, (stream,))[0])
        yield Step(edges, _labels(edges, vertices), int(state[one_stage.PROPAGATED_WORD]))


def _pram(stream: Words, vertices: int) -> Iterator[Step]:
    following = np.array(_labels(_pairs(stream), vertices), np.uint32)
    while True:
        edges, labels = sorted(_pairs(stream)), following.copy()
        yield Step(edges, labels.tolist(), pram.step(stream, labels, following, False))


def _pairs(stream: Words) -> list[Edge]:
    return [divmod(word, 1 << 32) for word in stream.tolist()]


def _labels(edges: Sequence[Edge], vertices: int) -> list[int]:
    labels = list(range(vertices))
    for v, u in edges:
        labels[v] = min(labels[v], u)
    return labels


def _ranked(graph: Graph) -> tuple[list[Edge], list[str]]:
    graph.encode()
    pairs: list[Edge] = []
    for source, target in graph.batches():
        pairs += zip(source.tolist(), target.tolist(), strict=True)
        _check_size(len(pairs))
    words = sorted({word for pair in pairs for word in pair})
    rank = {word: number for number, word in enumerate(words)}
    return [(rank[v], rank[u]) for v, u in pairs], graph.codec.shown(words)


def _check_size(edges: int) -> None:
    if edges > MOST_EDGES:
        raise InputError(
            f"A trace is for at most {MOST_EDGES:,} edges. Use 'streamsort experiment'."
        )
