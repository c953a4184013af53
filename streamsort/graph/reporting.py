"""Filling in a report, in the same way for the engine and for Spark."""

from dataclasses import asdict, dataclass
from typing import Any

import pyarrow as pa

from streamsort.base.invocation import invocation
from streamsort.base.report import Report
from streamsort.engine.resources.memory import BUFFER_BYTES, RUNTIME_BYTES
from streamsort.engine.resources.meter import ALGORITHM, STATE_WORDS, Meter
from streamsort.graph.labels.sizes import SizeSummary
from streamsort.graph.plan import InputPlan
from streamsort.options import SPARK_ALGORITHMS


@dataclass(frozen=True, kw_only=True)
class Figures:
    """The report's fields that a command fills in itself. Each has a subclass with its own."""

    algorithm: str
    method: str
    per_step: list[dict[str, float]] | None = None


def build_report(plan: InputPlan, kind: pa.DataType, sizes: SizeSummary, **figures: Any) -> Report:
    """`figures` are the fields that tell of the run, and not of its graph."""
    facts: dict[str, Any] = invocation()
    return Report(
        **facts,
        vertices=sizes.vertices,
        components=sizes.components,
        largest=sizes.largest,
        size_histogram=sizes.histogram,
        edges=plan.counts.edges,
        edges_below_threshold=plan.counts.below_threshold,
        null_rows=plan.counts.null_rows,
        inputs=plan.describe(),
        id_type=str(kind),
        id_spaces=plan.spaces,
        warnings=plan.warn.given,
        **(figures | _spark_figures(figures)),
    )


def metered(meter: Meter, in_steps: bool) -> dict[str, Any]:
    """The report's fields that the meter knows. An algorithm not `in_steps` has no pass budget."""
    meter.sample()
    usage, limits = meter.usage, meter.limits
    state_bits = usage.state_bits + 8 * usage.table_bytes
    return {
        "steps": usage.steps if in_steps else None,
        **usage.of(ALGORITHM),
        "other_passes": {name: dict(n) for name, n in usage.phases.items() if name != ALGORITHM},
        "longest_stream": usage.longest_stream,
        "state_bits": state_bits,
        "memory": {
            "state_bytes": state_bits // 8,
            "runtime_bytes": RUNTIME_BYTES,
            "buffer_bytes": BUFFER_BYTES,
            "sorter_bytes": meter.account.share,
            "caller_bytes": meter.caller_bytes,
        },
        "peak_memory_bytes": usage.peak_memory_bytes,
        "peak_disk_bytes": usage.peak_disk_bytes,
        "seconds": usage.seconds,
        "sort_seconds": usage.sort_seconds,
        "budget": {
            **asdict(limits),
            "state_bits": None if usage.table_bytes or not in_steps else 64 * STATE_WORDS,
            "memory_bytes": meter.account.budget,
        },
    }


def _spark_figures(figures: dict[str, Any]) -> dict[str, Any]:
    """The report's fields for a run on Spark. Only there does `fast` go in rounds."""
    algorithm, per_step = figures["algorithm"], figures["per_step"]
    if not per_step or algorithm not in SPARK_ALGORITHMS:
        return {}
    shuffled = [step["records_shuffled"] for step in per_step if "records_shuffled" in step]
    return {
        "rounds": len(per_step) * (2 if algorithm == "mapreduce" else 1),
        "records_shuffled": sum(shuffled) if shuffled else None,
        "memory": {},
    }
