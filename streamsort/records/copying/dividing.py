"""Copying the rows that dedupe keeps to one file, and any that it drops to another."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import to_arrow
from streamsort.engine import Engine, Stream
from streamsort.graph.graph import Graph
from streamsort.records.copying.copier import Copier
from streamsort.records.copying.passes import Met, Numbered, numbered, with_records


def kept_fields(spaces: Sequence[str], kind: pa.DataType) -> pa.Schema:
    """What a dropped row gains. `kind` is the type of the ids."""
    return pa.schema({"kept_id": kind} | ({"kept_space": pa.string()} if spaces else {}))


def divided(engine: Engine, copy: Copier, dropped: Stream, total: int) -> Iterator[Met]:
    """A pass over the records. `dropped` has `row`, in order."""
    return with_records(numbered(copy.batches(total)), engine.flow(dropped), "row")


@contextmanager
def dropped_sink(copy: Copier, graph: Graph, file: BinaryIO) -> Iterator[Callable[[Met], Met]]:
    """It passes on what it is given. That must name the vertex that is `kept` for each row."""
    added = kept_fields(graph.source.spaces, graph.kind)

    def write_dropped(met: Met) -> Met:
        if met.found:
            kept_ids = graph.codec.columns(met.found, "kept")
            write(copy.extended(met.batch.take(to_arrow(met.places)), added, kept_ids))
        return met

    with copy.sink(file, added) as write:
        yield write_dropped


def kept_rows(divided: Iterator[Met]) -> Numbered:
    for batch, rows, places, _ in divided:
        is_kept = np.ones(len(batch), bool)
        is_kept[places] = False
        yield (batch.filter(to_arrow(is_kept)), rows[is_kept]) if len(places) else (batch, rows)
