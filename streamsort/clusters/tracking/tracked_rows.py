"""The table that `track` writes: the labels, each with its entity."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import to_arrow
from streamsort.base.errors import InputError
from streamsort.clusters.tracking.entities import Succession
from streamsort.clusters.tracking.tracked import LAST_ENTITY, EntityRecord
from streamsort.engine import Engine, Stream
from streamsort.graph.graph import Graph
from streamsort.graph.labels.output_rows import Partition, output_rows, output_schema
from streamsort.options import OutputOptions
from streamsort.records.matching.labels import Labels


def tracked_rows(
    engine: Engine,
    graph: Graph,
    given: Labels,
    labels: Stream,
    found: Succession,
    text_file: str | None,
) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    """`text_file` names the output if that is text, which keeps the highest entity in a column."""
    file, column = given.files[0], given.pairs[0].ends[1]
    has_sizes = file.is_output and file.column_beside(column, "size") is not None
    _narrow_to_the_labels(graph, given)
    partitions = [Partition(labels, found.components)]
    made = file.column_made(column) or graph.source.provenance(graph.kind)
    metadata = replace(made, id_type=str(graph.kind)).to_metadata()
    metadata |= EntityRecord(last_entity=found.last_entity).to_metadata()
    schema = output_schema(graph, partitions, has_sizes).with_metadata(metadata)
    schema = schema.append(pa.field("entity", pa.int64()))
    rows = output_rows(engine, graph, partitions, OutputOptions(sizes=has_sizes), ["entity"])
    if text_file is None:
        return schema, rows
    if found.last_entity and not labels.records:
        raise InputError(
            f"{text_file}: with no rows, text cannot keep the highest entity number. "
            "Write .parquet or .arrow."
        )
    last = np.int64(found.last_entity)
    rows = (batch.append_column(LAST_ENTITY, to_arrow(np.full(len(batch), last))) for batch in rows)
    return schema.append(pa.field(LAST_ENTITY, pa.int64())), rows


def _narrow_to_the_labels(graph: Graph, given: Labels) -> None:
    """Only the labels' ids are written, so they keep a type that the previous ones had widened."""
    own, *others = (chosen.table.types[end] for chosen in given.pairs for end in chosen.ends)
    is_narrow = pa.types.is_integer(own) and own.bit_width < 64
    if graph.kind == pa.int64() and is_narrow and all(kind == own for kind in others):
        graph.codec.kind = own
