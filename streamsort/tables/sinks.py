"""Writers that are handed a batch at a time, so that one pass can fill several files."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from streamsort.tables.text.writer import lines

ARRAY_OVERHEAD = 500

Sink = Callable[[pa.RecordBatch], None]


@contextmanager
def parquet_sink(
    file: BinaryIO, schema: pa.Schema, repeating: Sequence[str] | bool, group_bytes: int
) -> Iterator[Sink]:
    """Only the `repeating` columns are given a dictionary."""
    held: list[pa.RecordBatch] = []
    size = 0

    def flush() -> None:
        nonlocal size
        if held:
            writer.write_table(pa.Table.from_batches(held))
        held.clear()
        size = 0

    def write(batch: pa.RecordBatch) -> None:
        nonlocal size
        if len(batch):
            held.append(batch)
            size += batch.nbytes + ARRAY_OVERHEAD * batch.num_columns
        if size >= group_bytes:
            flush()

    with pq.ParquetWriter(file, schema, use_dictionary=repeating or False) as writer:
        yield write
        flush()


@contextmanager
def arrow_sink(file: BinaryIO, schema: pa.Schema) -> Iterator[Sink]:
    options = pa.ipc.IpcWriteOptions(emit_dictionary_deltas=True)
    with pa.ipc.new_file(file, schema, options=options) as writer:
        yield lambda batch: writer.write_batch(batch) if len(batch) else None


@contextmanager
def text_sink(file: BinaryIO, header: bytes, delimiter: str) -> Iterator[Sink]:
    """For batches of fields that are quoted already."""

    def write(batch: pa.RecordBatch) -> None:
        if len(batch):
            file.write(lines(batch.columns, delimiter))

    file.write(header)
    yield write
