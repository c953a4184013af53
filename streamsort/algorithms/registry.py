"""The algorithms that run on the engine alone, by the names that --algorithm takes."""

from streamsort.algorithms.fast import fast
from streamsort.algorithms.interface import PASS_FIGURES, Algorithm
from streamsort.algorithms.pram import pram
from streamsort.algorithms.two_stage import two_stage

LOCAL_ALGORITHMS = {
    "streamsort": Algorithm(two_stage, disk_per_edge=64),
    "fast": Algorithm(lambda engine, edges, _: fast(engine, edges), disk_per_edge=16),
    "pram": Algorithm(pram, disk_per_edge=16, lacks=PASS_FIGURES),
}
