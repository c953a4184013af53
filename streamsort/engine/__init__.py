"""An external-memory Stream-Sort machine: streams on disk, two kinds of pass, and a meter."""

from streamsort.engine.engine import Engine
from streamsort.engine.kernels import Kernel, Scan
from streamsort.engine.sorter import Sorted
from streamsort.engine.streams import Stream

__all__ = ["Engine", "Kernel", "Scan", "Sorted", "Stream"]
