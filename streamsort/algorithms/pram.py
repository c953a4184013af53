"""Algorithm 1 of Burkhardt, "Graph connectivity in log steps using label propagation", in memory.

As the paper implemented it: 2m edges replaced in place, two arrays of labels, and a counter that
stops the run when it stays at zero. Threads lower the next labels by an atomic minimum (CRCW), or
each lower a copy of their own, and the copies are merged in a binary tree (EREW).
"""

import time
from collections import deque
from collections.abc import Iterator

import numpy as np

from streamsort._kernels import pram as kernels
from streamsort.algorithms.edge_array import Arrays, load_arrays
from streamsort.algorithms.interface import Edges, Labelling, as_labels
from streamsort.base.arrays import Columns, Numbers
from streamsort.engine import Engine
from streamsort.engine.resources.pool import Pool
from streamsort.options import AlgorithmOptions


def pram(engine: Engine, source: Edges, options: AlgorithmOptions) -> Labelling:
    copies = engine.pool.workers if options.exclusive_write else 1
    with engine.memory.lease("pram") as lease:
        with engine.phase("read"):
            arrays = load_arrays(engine, source, lease.size, bytes_per_id=5 + 4 * copies)
        source.release()
        engine.meter.limits.steps = options.step_budget(int(np.count_nonzero(arrays.seen)))
        per_step = _propagate(engine, arrays, copies, is_atomic=not options.exclusive_write)
        with engine.phase("write"):
            stream = engine.store(map(as_labels, _labelled(arrays, engine.batch_records)))
    return Labelling(stream, "EREW" if options.exclusive_write else "CRCW", per_step)


def _propagate(
    engine: Engine, arrays: Arrays, copies: int, is_atomic: bool
) -> list[dict[str, float]]:
    pool, edges, labels = engine.pool, arrays.edges, arrays.labels
    following = [labels.copy() for _ in range(copies)]
    slices = np.array_split(edges, pool.workers)
    per_step: list[dict[str, float]] = []

    def step(worker: int) -> int:
        return kernels.step(slices[worker], labels, following[worker % copies], is_atomic)

    while not per_step or per_step[-1]["counter"]:
        began = time.perf_counter()
        engine.meter.count_step()
        engine.progress.start(f"step {len(per_step) + 1}", len(edges))
        counter = sum(pool.map(step, range(pool.workers)))
        _merge(pool, following)
        deque(pool.map(lambda copy: np.copyto(copy, following[0]), [labels, *following[1:]]), 0)
        engine.progress.advance(len(edges))
        engine.meter.check_memory()
        facts = {"step": len(per_step) + 1, "edges": len(edges), "counter": counter}
        per_step.append({**facts, "seconds": time.perf_counter() - began})
    return per_step


def _merge(pool: Pool, copies: list[Numbers]) -> None:
    """Leave the minimum of all copies in the first."""
    while len(copies) > 1:
        pairs = zip(copies[::2], copies[1::2], strict=False)
        deque(pool.map(lambda pair: np.minimum(*pair, out=pair[0]), pairs), 0)
        copies = copies[::2]


def _labelled(arrays: Arrays, step: int) -> Iterator[Columns]:
    for at in range(0, len(arrays.seen), step):
        found = np.flatnonzero(arrays.seen[at : at + step]) + at
        yield arrays.ids_at(found), arrays.ids_at(arrays.labels[found])
