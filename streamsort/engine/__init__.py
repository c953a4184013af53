"""An external-memory Stream-Sort machine: streams on disk, operators on them, and a meter."""

from streamsort.engine.engine import Engine
from streamsort.engine.operators.columns import Batch
from streamsort.engine.operators.flows import Flow
from streamsort.engine.operators.kernels import Kernel, Scan
from streamsort.engine.operators.runs import ArgMax, Count, Max, Mean, Min, Sum
from streamsort.engine.resources.meter import Limits, Reading
from streamsort.engine.sorting.sorter import Sorted
from streamsort.engine.streams.stream import Stream

__all__ = [
    "ArgMax",
    "Batch",
    "Count",
    "Engine",
    "Flow",
    "Kernel",
    "Limits",
    "Max",
    "Mean",
    "Min",
    "Reading",
    "Scan",
    "Sorted",
    "Stream",
    "Sum",
]
