"""Streams: files in Arrow's IPC stream format that are written once and read from start to end."""

import mmap
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import xxhash

from streamsort._kernels import halves
from streamsort.arrays import longest, to_numpy
from streamsort.engine.meter import Meter
from streamsort.errors import StreamDamaged

Extremes = tuple[int, int]  # of single words: the least of each half, and the greatest of each
NO_WORDS: Extremes = ((1 << 64) - 1, 0)


@dataclass(frozen=True)
class Stream:
    """A finished stream of `records` records."""

    path: Path
    records: int
    size: int
    checksum: str
    widest: int  # no record has more bytes than this
    extremes: Extremes | None = field(default=None, compare=False)


class StreamWriter:
    """Holds no open file between batches, so that thousands can be written at once.

    A stream that `is_part` of a sort has no limit on its length, and notes its extremes.
    """

    def __init__(self, path: Path, meter: Meter, is_part: bool = False) -> None:
        self.path = path
        self.records = 0
        self._meter = meter
        self._is_part = is_part
        self._size = 0
        self._widest = 0
        self._extremes = NO_WORDS if is_part else None
        self._hash = xxhash.xxh3_64()

    def write(self, batch: pa.RecordBatch) -> None:
        self._meter.check_memory()
        if not len(batch):
            return
        if not self._is_part:
            self._meter.count_written(len(batch), self.records + len(batch))
        messages = [] if self.records else [batch.schema.serialize()]
        with self.path.open("ab") as file:
            for message in (*messages, batch.serialize()):
                file.write(message)
                self._hash.update(message)
                self._size += message.size
                self._meter.count_disk(message.size)
        self.records += len(batch)
        self._widest = max(self._widest, sum(map(longest, batch.columns)))
        self._extremes = self._extremes and extremes_with(batch, self._extremes)

    def finish(self) -> Stream:
        checksum = self._hash.hexdigest()
        return Stream(self.path, self.records, self._size, checksum, self._widest, self._extremes)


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
            yield from pa.ipc.open_stream(pa.PythonFile(source, "r"))
    except (OSError, pa.ArrowException) as error:
        raise _damaged(stream, str(error)) from error
    if source.hash.hexdigest() != stream.checksum:
        raise _damaged(stream, "its checksum has changed")


def skim_stream(stream: Stream) -> Iterator[pa.RecordBatch]:
    """For a sample of numbers. Only what is looked at is read, so the checksum is not checked."""
    try:
        with stream.path.open("rb") as file:
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        for batch in pa.ipc.open_stream(pa.py_buffer(mapped)):
            batch.validate()
            yield batch
            mapped.madvise(mmap.MADV_DONTNEED)
    except (OSError, ValueError, pa.ArrowException) as error:
        raise _damaged(stream, str(error)) from error


def check_stream(stream: Stream) -> None:
    """Raise unless the file is as written. Nothing in it is parsed."""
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
