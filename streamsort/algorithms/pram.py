"""Algorithm 1 of Burkhardt, "Graph connectivity in log steps using label propagation", in memory.

As the paper implemented it: 2m edges replaced in place, two arrays of labels, and a counter that
stops the run when it stays at zero. Threads lower the next labels by an atomic minimum (CRCW), or
each lower a copy of their own, and the copies are merged in a binary tree (EREW).
"""

import time
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from streamsort._kernels import pram as kernels
from streamsort.algorithms.edge_array import load_arrays
from streamsort.algorithms.interface import LABEL_COLUMNS, Edges, Labelling, step_budget
from streamsort.arrays import Columns, Numbers, to_batch
from streamsort.engine import Engine


def pram(
    engine: Engine, source: Edges, max_steps: int | None, exclusive_write: bool = False
) -> Labelling:
    copies = engine.threads if exclusive_write else 1
    with engine.phase("read"):
        arrays = load_arrays(engine, source, bytes_per_id=5 + 4 * copies)
    edges, labels, seen, ids_at = arrays.edges, arrays.labels, arrays.seen, arrays.ids_at
    source.release()
    vertices = int(np.count_nonzero(seen))
    engine.meter.limits.steps = step_budget(vertices, max_steps)
    following = [labels.copy() for _ in range(copies)]
    slices = np.array_split(edges, engine.threads)
    per_step: list[dict[str, float]] = []

    def step(thread: int) -> int:
        return kernels.step(slices[thread], labels, following[thread % copies], not exclusive_write)

    with ThreadPoolExecutor(engine.threads) as threads:
        while not per_step or per_step[-1]["counter"]:
            began = time.perf_counter()
            engine.meter.count_step()
            engine.progress.start(f"step {len(per_step) + 1}", len(edges))
            counter = sum(threads.map(step, range(engine.threads)))
            _merge(threads, following)
            list(threads.map(np.copyto, [labels, *following[1:]], [following[0]] * copies))
            engine.progress.advance(len(edges))
            engine.meter.check_memory()
            facts = {"step": len(per_step) + 1, "edges": len(edges), "counter": counter}
            per_step.append({**facts, "seconds": time.perf_counter() - began})

    def labelled() -> Iterator[Columns]:
        for at in range(0, len(seen), engine.batch_records):
            found = np.flatnonzero(seen[at : at + engine.batch_records]) + at
            yield ids_at(found), ids_at(labels[found])

    with engine.phase("write"):
        stream = engine.store(to_batch(part, LABEL_COLUMNS) for part in labelled())
    return Labelling(stream, "EREW" if exclusive_write else "CRCW", per_step)


def _merge(threads: Executor, copies: list[Numbers]) -> None:
    """Leave the minimum of all copies in the first."""
    while len(copies) > 1:
        kept, merged = copies[::2], copies[1::2]
        list(threads.map(lambda a, b: np.minimum(a, b, out=a), kept, merged))
        copies = kept
