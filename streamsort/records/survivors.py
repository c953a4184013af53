"""Which row of each component is kept."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from streamsort.arrays import to_batch, to_numpy
from streamsort.engine import Engine, Sorted, Stream


def dropped_rows(engine: Engine, rows: Stream, is_ordered: bool) -> Stream:
    """(row, the vertex that is kept for it) for all but each component's best row.

    The best has the least `order`, if `rows` are so ordered; then the least id; then it is first.
    """
    keys = ["component", *["order"] * is_ordered, "vertex", "row"]
    return engine.store(_all_but_the_first(engine, engine.sort(rows, keys)))


def _all_but_the_first(engine: Engine, ranked: Sorted) -> Iterator[pa.RecordBatch]:
    last_component = last_kept = None
    for batch in engine.ahead(engine.read(ranked, "choose the survivors")):
        component, vertex = to_numpy(batch["component"]), to_numpy(batch["vertex"])
        is_first = np.append(component[0] != last_component, component[1:] != component[:-1])
        survivors = np.append(np.uint64(last_kept or 0), vertex[is_first])
        kept = survivors[is_first.cumsum()]
        last_component, last_kept = component[-1], kept[-1]
        yield to_batch((to_numpy(batch["row"])[~is_first], kept[~is_first]), ("row", "kept"))
