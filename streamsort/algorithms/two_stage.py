"""Algorithm 2 of Burkhardt, "Graph connectivity in log steps using label propagation".

Labels each vertex with the least vertex of its component, holding a few words at a time. The two
stages are in kernels/two_stage.pyx.

The paper repeats "until labels converge". A step can leave every label as it was and still not be
the last (the path 0-1-2-3 has one), so we stop when stage 1 emits no OLD edge: E_k is then a forest
of stars.

The paper has every E_k of O(m) edges, but some grow to Ω(n log n). So the meter is given the bound
that does hold, `longest_stream`, which rises with each step.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from streamsort._kernels import two_stage as kernels
from streamsort.algorithms.first_edges import first_edges
from streamsort.algorithms.interface import LABEL_COLUMNS, PART, Edges, Labelling
from streamsort.base.arrays import Columns, Words
from streamsort.engine import Engine, Kernel, Stream
from streamsort.engine.resources.meter import Limits
from streamsort.engine.streams.checkpoints import Saved
from streamsort.options import AlgorithmOptions

Watcher = Callable[[Stream, Saved], None]


def two_stage(
    engine: Engine, source: Edges, options: AlgorithmOptions, watch: Watcher | None = None
) -> Labelling:
    saved = engine.checkpoints.parts.get(PART) or start(engine, source)
    edges, facts = saved.streams["edges"], saved.values
    columns, per_step = facts["columns"], list(facts["per_step"])
    engine.meter.limits = limits = first_limits(facts, options)
    stage_one = Kernel("stage 1", kernels.stage_one, [columns], kernels.STAGE_ONE_WORDS)
    stage_two = Kernel("stage 2", kernels.stage_two, [columns], kernels.STAGE_TWO_WORDS)

    while True:
        began = time.perf_counter()
        engine.meter.count_step()
        if watch:
            watch(edges, saved)
        step = len(per_step) + 1
        limits.stream_records = longest_stream(facts, step)
        engine.folder.expect(disk_for_step(edges, facts))
        new, state = engine.scan_for_sort(stage_one, edges)
        old_edges = state[kernels.OLD_EDGES_WORD]
        per_step.append({"step": step, "edges": edges.records, "old": old_edges})
        if old_edges == 0:
            engine.discard(*new.parts)
            per_step[-1]["seconds"] = time.perf_counter() - began
            return Labelling(labels(engine, edges, saved), "two-stage", per_step)
        limits.stream_records = longest_stream(facts, step + 1)
        edges = engine.scan(stage_two, edges, engine.sort(new, may_deduplicate=True)).stream
        per_step[-1]["seconds"] = time.perf_counter() - began
        saved = Saved({**saved.streams, "edges": edges}, {**facts, "per_step": per_step[:]})
        engine.checkpoints.save(f"the end of step {step}", {PART: saved})


def start(engine: Engine, source: Edges) -> Saved:
    first = first_edges(engine, source)
    facts = {
        "vertices": first.vertices,
        "first_edges": first.edges.records,
        "base": first.base,
        "columns": first.columns,
        "per_step": [],
    }
    saved = Saved({"edges": first.edges, "loops": first.loops}, facts)
    engine.checkpoints.save("the sorted edges", {PART: saved})
    return saved


def first_limits(facts: dict[str, Any], options: AlgorithmOptions) -> Limits:
    steps = options.step_budget(facts["vertices"])
    return Limits(steps, 2 * steps + 2, steps + 1)


def longest_stream(facts: dict[str, Any], step: int) -> int:
    """The most records that E_k, or the output of its stage 1, can have.

    Stage 1 writes at most one record for each edge. Stage 2 keeps some of those, and the label edge
    of each vertex that is not a root. So a step adds at most n - 1.
    """
    return facts["first_edges"] + (step - 1) * max(facts["vertices"] - 1, 0)


def disk_for_step(edges: Stream, facts: dict[str, Any]) -> int:
    """The bytes of the two streams that a step writes while E_k is still there."""
    return 8 * len(facts["columns"]) * (2 * edges.records + facts["vertices"])


def labels(engine: Engine, stars: Stream, saved: Saved) -> Stream:
    """l(v) is the lesser of v and its first neighbour."""
    base, limits = np.uint64(saved.values["base"]), engine.meter.limits
    # Vertices with no edge can make the labels longer than any E_k.
    limits.stream_records = max(limits.stream_records or 0, saved.values["vertices"])

    def process(state: Words, edges: Columns, loops: Columns) -> Columns:
        return tuple(ids + base for ids in kernels.labels(state, edges, loops))

    kernel = Kernel("take the labels", process, [LABEL_COLUMNS], kernels.CURSOR_WORDS)
    return engine.scan(kernel, stars, saved.streams["loops"]).stream
