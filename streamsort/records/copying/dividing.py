"""Copying the rows that dedupe keeps to one file, and any that it drops to another."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Numbers, to_arrow, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.records.copying.copier import Copier
from streamsort.records.matching.matched import Matched, Matching
from streamsort.tables.writing.output_format import Format


class KeptAndDropped:
    """Refuses at once what the formats could not hold. Outputs of one format share one pass."""

    def __init__(self, matching: Matching, kept: Format, dropped: Format | None = None) -> None:
        self.kept = matching.copier(kept)
        self._dropped: Copier | None = None
        self._added = ["kept_id", "kept_space"] if matching.source.spaces else ["kept_id"]
        if dropped:
            self._dropped = self.kept if dropped == kept else matching.copier(dropped)
            self._dropped.check_free(self._added)

    def write(self, engine: Engine, matched: Matched, dropped: Stream, *files: BinaryIO) -> None:
        """`dropped` has `row`, in order, and for a second file the vertex that is `kept` for it."""
        added = pa.schema(zip(self._added, [matched.graph.kind, pa.string()], strict=False))
        for copy in dict.fromkeys(filter(None, (self.kept, self._dropped))):
            with ExitStack() as sinks:
                keep = drop = None
                if copy is self.kept:
                    keep = sinks.enter_context(copy.sink(files[0], pa.schema([])))
                if copy is self._dropped:
                    drop = sinks.enter_context(copy.sink(files[1], added))
                for batch, rows, found in _with_drops(engine, copy, matched.rows.records, dropped):
                    if keep:
                        keep(_without(batch, rows))
                    if drop and found:
                        kept_ids = matched.graph.codec.columns(found, "kept")
                        drop(copy.extended(batch.take(to_arrow(rows)), added, kept_ids))


def _with_drops(
    engine: Engine, copy: Copier, total: int, dropped: Stream
) -> Iterator[tuple[pa.RecordBatch, Numbers, pa.RecordBatch | None]]:
    """Each batch, which of its rows are dropped, and their records in `dropped`."""
    cursor = engine.flow(dropped).cursor()
    first = 0
    for batch in copy.batches(total):
        pieces = list(cursor.below("row", first + len(batch)))
        found = pa.concat_batches(pieces) if pieces else None
        rows = to_numpy(found["row"]).view(np.int64) - first if found else np.empty(0, np.int64)
        first += len(batch)
        yield batch, rows, found
    cursor.finish()


def _without(batch: pa.RecordBatch, rows: Numbers) -> pa.RecordBatch:
    kept = np.ones(len(batch), bool)
    kept[rows] = False
    return batch.filter(to_arrow(kept)) if len(rows) else batch
