"""An external-memory Stream-Sort machine: streams on disk, operators on them, and a meter."""

from streamsort.engine.columns import Batch
from streamsort.engine.engine import Engine
from streamsort.engine.flows import Flow
from streamsort.engine.kernels import Kernel, Scan
from streamsort.engine.meter import Limits, Reading
from streamsort.engine.runs import ArgMax, Count, Max, Mean, Min, Sum
from streamsort.engine.sorter import Sorted
from streamsort.engine.streams import Stream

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
