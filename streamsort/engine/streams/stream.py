"""Streams: files in Arrow's IPC stream format that are written once and read from start to end.

Where the batches are narrowed, a further IPC stream begins in the file whenever their form changes.
"""

import mmap
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import xxhash

from streamsort._kernels import halves
from streamsort.base.arrays import Numbers, is_bytes, longest, to_numpy
from streamsort.base.errors import InputError, StreamDamaged
from streamsort.engine.resources.meter import Meter
from streamsort.engine.streams.narrowing import narrowed, widened

Extremes = tuple[int, int]  # of single words: the least of each half, and the greatest of each
Order = tuple[str, ...]  # columns, of which the first decides first
NO_WORDS: Extremes = ((1 << 64) - 1, 0)
_END_OF_IPC_STREAM = b"\xff\xff\xff\xff\0\0\0\0"
_SIGNS_OF_DAMAGE = (OSError, ValueError, KeyError, OverflowError, pa.ArrowException)


@dataclass(frozen=True)
class Stream:
    """A finished stream of `records` records. With none, it has no schema and every order."""

    path: Path
    records: int
    size: int  # as it is read; the file may be smaller
    checksum: str
    widest: int  # no record has more bytes than this
    extremes: Extremes | None = field(default=None, compare=False)
    schema: pa.Schema | None = field(default=None, compare=False)
    orders: frozenset[Order] = field(default=frozenset(), compare=False)  # it is known to have

    def is_sorted_by(self, *columns: str) -> bool:
        return not self.records or any(order[: len(columns)] == columns for order in self.orders)

    @property
    def text_bytes(self) -> int:
        """`widest`, if its records have any text."""
        return self.widest if self.schema and any(map(is_bytes, self.schema.types)) else 0


class _Description:
    """What the batches of a stream show of it: their schema, and which columns never fall."""

    def __init__(self) -> None:
        self.schema: pa.Schema | None = None
        self._last: dict[str, Any] = {}  # of each column of integers that has not fallen yet

    def add(self, batch: pa.RecordBatch, notes_order: bool = True) -> None:
        if self.schema is None:
            self.schema = batch.schema
            integers = (f.name for f in self.schema if pa.types.is_integer(f.type) and notes_order)
            self._last = {name: None for name in integers if self.schema.names.count(name) == 1}
        elif not batch.schema.equals(self.schema) and batch.schema.types != self.schema.types:
            raise InputError(
                f"A stream has columns of the types {self.schema.types}, and is then given "
                f"{batch.schema.types}. Give every batch the same types."
            )
        for name, last in list(self._last.items()):
            column = batch[name]
            if not column.null_count and is_ascending(keys := to_numpy(column), last):
                self._last[name] = keys[-1]
            else:
                del self._last[name]

    def of(self, stream: Stream) -> Stream:
        return replace(stream, schema=self.schema, orders=frozenset((n,) for n in self._last))


def is_ascending(keys: Numbers, last: Any = None) -> bool:
    """Whether no key is less than the one before, which for the first is `last`."""
    if last is not None and keys[0] < last:
        return False
    # Keys in no order show that at once.
    return all((part[1:] >= part[:-1]).all() for part in (keys[:64], keys))


class StreamWriter:
    """Holds no open file between batches, so that thousands can be written at once.

    A stream that `is_part` of a sort has no limit on its length, and notes its extremes.
    """

    def __init__(self, path: Path, meter: Meter, is_part: bool, narrows: bool) -> None:
        self.path = path
        self.records = 0
        self._meter = meter
        self._is_part, self._narrows = is_part, narrows
        self._stored_schema: pa.Schema | None = None
        self._size = 0
        self._widest = 0
        self._extremes = NO_WORDS if is_part else None
        self._hash = xxhash.xxh3_64()
        self._description = _Description()

    def write(self, batch: pa.RecordBatch) -> None:
        self._meter.check_memory()
        if not len(batch):
            return
        if not self._is_part:
            self._meter.count_written(len(batch), self.records + len(batch))
        self._description.add(batch, notes_order=not self._is_part)
        self._append(batch)
        self.records += len(batch)
        self._widest = max(self._widest, sum(map(longest, batch.columns)))
        self._extremes = self._extremes and extremes_with(batch, self._extremes)

    def finish(self) -> Stream:
        checksum = self._hash.hexdigest()
        stream = Stream(self.path, self.records, self._size, checksum, self._widest, self._extremes)
        return self._description.of(stream)

    def _append(self, batch: pa.RecordBatch) -> None:
        schema, earlier = self._description.schema, self._stored_schema
        if not batch.schema.equals(schema, check_metadata=True):  # the first one's fields stand
            batch = pa.RecordBatch.from_arrays(batch.columns, schema=schema)
        stored, saved = narrowed(batch) if self._narrows else (batch, 0)
        self._size += saved
        messages = [stored.serialize()]
        if earlier is None or not stored.schema.equals(earlier, check_metadata=True):
            self._stored_schema = stored.schema
            ending = [] if earlier is None else [_END_OF_IPC_STREAM]
            messages = [*ending, stored.schema.serialize(), *messages]
        with self.path.open("ab") as file:
            for message in messages:
                file.write(message)
                self._hash.update(message)
                self._size += len(message)
                self._meter.count_disk(len(message))


def extremes_with(batch: pa.RecordBatch, earlier: Extremes = NO_WORDS) -> Extremes | None:
    """None unless the batch is one column of words, without nulls."""
    is_words = batch.schema.types == [pa.uint64()] and not batch[0].null_count
    return halves.extremes(to_numpy(batch[0]), *earlier) if is_words else None


def read_stream(stream: Stream) -> Iterator[pa.RecordBatch]:
    """The stream's batches. Raises, at the latest after the last, if they are not as written."""
    if not stream.records:
        return
    try:
        with stream.path.open("rb", buffering=0) as file:
            source = _HashingReader(file, stream.size)
            while file.tell() < os.fstat(file.fileno()).st_size:
                yield from widened(pa.ipc.open_stream(pa.PythonFile(source, "r")))
    except _SIGNS_OF_DAMAGE as error:
        raise _damaged(stream, str(error)) from error
    if source.hash.hexdigest() != stream.checksum:
        raise _damaged(stream, "its checksum has changed")


def skim_stream(stream: Stream) -> Iterator[pa.RecordBatch]:
    """For a sample of numbers, which stay narrowed. Only what is looked at is read, unchecked."""
    try:
        with stream.path.open("rb") as file:
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        source = pa.BufferReader(pa.py_buffer(mapped))
        while source.tell() < source.size():
            for batch in pa.ipc.open_stream(source):
                batch.validate()
                yield batch
                mapped.madvise(mmap.MADV_DONTNEED)
    except _SIGNS_OF_DAMAGE as error:
        raise _damaged(stream, str(error)) from error


def reopened(stream: Stream) -> Stream:
    """A stream of an earlier run, with its schema and orders. Raises unless it is as written."""
    _check_bytes(stream)
    description = _Description()
    for batch in read_stream(stream):
        description.add(batch)
    return description.of(stream)


def _check_bytes(stream: Stream) -> None:
    """Nothing is parsed."""
    if not stream.records:
        return
    try:
        with stream.path.open("rb", buffering=0) as file:
            source = _HashingReader(file, stream.size + 1)
            while source.read(1 << 20):
                pass
    except OSError as error:
        raise _damaged(stream, str(error.strerror)) from error
    if source.hash.hexdigest() != stream.checksum:
        raise _damaged(stream, "its length or checksum has changed")


def _damaged(stream: Stream, reason: str) -> StreamDamaged:
    return StreamDamaged(f"{stream.path}: this work file is damaged ({reason})")


class _HashingReader:
    closed = False

    def __init__(self, file: BinaryIO, size: int) -> None:
        self.hash = xxhash.xxh3_64()
        self._file = file
        self._size = size

    def read(self, count: int) -> bytes:
        data = self._file.read(min(count, self._size))  # a damaged file may ask for any amount
        self.hash.update(data)
        return data

    def close(self) -> None:
        self.closed = True
