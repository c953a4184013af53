"""The paper's Definitions 3 and 4 with no removal of duplicates. For experiments only.

Labels are duplicated from step to step, so the stream soon outgrows the bound of Algorithm 2, and
the meter stops it.
"""

from streamsort._kernels import one_stage as kernels
from streamsort.algorithms import two_stage
from streamsort.algorithms.interface import Edges, Labelling
from streamsort.engine import Engine, Kernel
from streamsort.options import AlgorithmOptions


def one_stage(
    engine: Engine, source: Edges, options: AlgorithmOptions, watch: two_stage.Watcher | None = None
) -> Labelling:
    saved = two_stage.start(engine, source)
    edges, columns = saved.streams["edges"], saved.values["columns"]
    engine.meter.limits = limits = two_stage.first_limits(saved.values, options)
    step = Kernel("propagate", kernels.step, [columns], kernels.STATE_WORDS)
    per_step: list[dict[str, float]] = []
    while True:
        engine.meter.count_step()
        if watch:
            watch(edges, saved)
        per_step.append({"step": len(per_step) + 1, "edges": edges.records})
        limits.stream_records = two_stage.longest_stream(saved.values, len(per_step) + 1)
        scan = engine.scan(step, edges)
        if scan.state[kernels.PROPAGATED_WORD] == 0:
            return Labelling(two_stage.labels(engine, edges, saved), "one-stage", per_step)
        engine.discard(edges)
        edges = engine.flow(engine.sort(scan.stream), "sort").store()
