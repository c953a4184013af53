"""Writers that are handed a batch at a time, so that one pass can fill several files."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from typing import IO, Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from streamsort.base.arrays import bytes_of
from streamsort.base.sizing import Sizes

ARRAY_OVERHEAD = 500
SAMPLED_ROWS, SAMPLED_BYTES = 20_000, 1 << 16

Sink = Callable[[pa.RecordBatch], None]
GroupSink = Callable[[list[pa.RecordBatch]], None]
# Opens a sink on a file. Its `with` block makes one whole file, before any compression.
Encoder = Callable[[BinaryIO, pa.Schema], AbstractContextManager[Sink]]


@contextmanager
def parquet_sink(
    file: BinaryIO,
    schema: pa.Schema,
    group_bytes: int,
    repeating: Sequence[str] | None = None,
    bounded: Sequence[str] | None = None,
    spool: IO[bytes] | None = None,
    codec: str | None = None,
    pacing: Callable[[GroupSink], AbstractContextManager[GroupSink]] = nullcontext,
) -> Iterator[Sink]:
    """Only the `repeating` columns get a dictionary. By default, the first rows show which.

    Only the `bounded` columns, by default all, have their least and greatest values noted.
    A row group's batches wait in the file `spool`, if there is one, and else in memory.
    `pacing` is given the writer of row groups, which empties their lists, and may wrap it.
    """
    writer = None

    def write_group(batches: list[pa.RecordBatch]) -> None:
        nonlocal writer
        group = pa.Table.from_batches(batches, schema)
        if writer is None:
            coded = _repeating(group) if repeating is None else repeating
            settings: dict[str, Any] = {"use_dictionary": coded or False}
            settings["compression"] = codec or _compression(group, coded)
            settings["write_statistics"] = True if bounded is None else bounded
            writer = opened.enter_context(pq.ParquetWriter(file, schema, **settings))
        if batches:
            writer.write_table(group)
        batches.clear()

    with ExitStack() as opened:
        with pacing(write_group) as hand_on, _gathering(group_bytes, hand_on, spool) as write:
            yield write
        if writer is None:
            write_group([])


def merging(sink: Sink, columns: int) -> AbstractContextManager[Sink]:
    """Joins the batches whose arrays are so short that their overhead would rival their values."""
    return _gathering(
        min(Sizes.current().table_batch_bytes, 16 * ARRAY_OVERHEAD * columns),
        lambda batches: sink(batches[0] if len(batches) == 1 else pa.concat_batches(batches)),
    )


@contextmanager
def _gathering(
    least_bytes: int, flush: GroupSink, spool: IO[bytes] | None = None
) -> Iterator[Sink]:
    """Hands the batches on whenever they take so much memory, and at the end."""
    held: list[pa.RecordBatch] = []
    size = 0

    def write(batch: pa.RecordBatch) -> None:
        nonlocal size
        if spool:
            add_to_spool(spool, batch)
        else:
            held.append(batch)
        size += bytes_of(batch) + ARRAY_OVERHEAD * batch.num_columns
        if size >= least_bytes:
            hand_on()

    def hand_on() -> None:
        nonlocal size
        if spool:
            held.extend(spooled(spool))
        flush(held)
        held.clear()
        size = 0

    yield write
    if size:
        hand_on()


def add_to_spool(spool: IO[bytes], batch: pa.RecordBatch) -> None:
    with pa.ipc.new_stream(spool, batch.schema) as stream:
        stream.write(batch)


def spooled(spool: IO[bytes]) -> Iterator[pa.RecordBatch]:
    """The batches that were added. Afterwards, the file can be filled anew."""
    end = spool.tell()
    spool.seek(0)
    while spool.tell() < end:
        yield from pa.ipc.open_stream(spool)
    spool.seek(0)


def _repeating(rows: pa.Table) -> list[str]:
    """To try a dictionary on values that hardly repeat takes longer than all the rest."""
    sample = rows[:SAMPLED_ROWS]
    found = []
    for name, column in zip(sample.column_names, sample.columns, strict=True):
        with suppress(pa.ArrowNotImplementedError):  # a nested one
            if pa.types.is_dictionary(column.type) or len(column.unique()) < 0.7 * len(column):
                found.append(name)
    return found


def _compression(rows: pa.Table, coded: Sequence[str]) -> str | dict[str, str]:
    """Hashes and random ids take long to compress, and hardly shrink."""

    def shrinks(column: pa.ChunkedArray) -> bool:
        data = column.chunk(0).buffers()[-1] if column.num_chunks else None
        if data is None or data.size < SAMPLED_BYTES:
            return True
        return pa.compress(data[:SAMPLED_BYTES], "snappy").size < 0.75 * SAMPLED_BYTES

    if any(getattr(kind, "storage_type", kind).num_fields for kind in rows.schema.types):
        return "snappy"  # their settings would have to name each leaf
    columns = zip(rows.column_names, rows.columns, strict=True)
    return {name: "snappy" if name in coded or shrinks(c) else "none" for name, c in columns}


@contextmanager
def arrow_sink(
    file: BinaryIO, schema: pa.Schema, codec: str | None = None, is_stream: bool = False
) -> Iterator[Sink]:
    options = pa.ipc.IpcWriteOptions(emit_dictionary_deltas=True, compression=codec)
    start = pa.ipc.new_stream if is_stream else pa.ipc.new_file
    with start(file, schema, options=options) as writer:
        yield writer.write_batch


@contextmanager
def json_sink(file: BinaryIO) -> Iterator[Sink]:
    from streamsort.tables.json.writer import json_lines

    def write(batch: pa.RecordBatch) -> None:
        file.write(json_lines(batch))

    yield write
