"""An input's bytes, which can be read any number of times. Every reader opens them here."""

import mmap
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO

import pyarrow as pa
import xxhash

from streamsort.base.errors import InputError
from streamsort.base.sizing import Sizes
from streamsort.engine import Engine
from streamsort.storage.notes import read_note
from streamsort.storage.objects import is_object
from streamsort.storage.sources import STANDARD_INPUT, Source

# Gives those of an input's chunks that are needed.
Part = Callable[[Iterator[bytes]], Iterator[bytes]]


@dataclass(frozen=True, slots=True)
class File:
    name: str  # as messages show it
    location: str  # where its bytes are
    identity: str  # changes when its content does
    is_copy: bool = False
    source: Source | None = None

    @property
    def found_by(self) -> str | None:
        """The folder or glob, if the user did not name the file itself."""
        return self.source.found_by if self.source else None

    @property
    def space(self) -> str | None:
        return self.source.space if self.source else None

    @property
    def named_input(self) -> object:
        """Equal for all the files of one folder, one glob or one Python object."""
        return self.found_by or self.source or self

    def read_bytes(self) -> int:
        """How much is best read at once."""
        return Sizes.current().batch_bytes

    def open(self) -> pa.NativeFile:
        return pa.OSFile(os.fsencode(self.location))

    def mapped(self, private: bool = False) -> mmap.mmap:
        """A `private` map can be written to, and the file stays as it is."""
        with open(self.location, "rb") as file:
            access = mmap.ACCESS_COPY if private else mmap.ACCESS_READ
            return mmap.mmap(file.fileno(), 0, access=access)

    def is_beside(self, other: "File") -> bool:
        """Whether the two came with one folder or glob, or were named in one folder."""
        if self.found_by or other.found_by or (self.is_copy and not is_object(self.name)):
            return self.found_by is not None and self.found_by == other.found_by
        return os.path.dirname(self.name) == os.path.dirname(other.name)

    def size(self) -> int:
        return os.stat(self.location).st_size

    def note(self) -> dict[bytes, bytes]:
        return read_note(self.location)

    def has_changed(self, midway: bool = False) -> bool:
        """A reader that asks `midway` asks again at its end."""
        return not self.is_copy and _identity(self.location) != self.identity


def open_file(source: Source, engine: Engine, part: Part) -> File:
    """What can be read only once is first copied to the work folder: all of it, or a `part`."""
    name = source.name
    if name == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe data in, or name a file.")
        return work_copy("standard input", part(_chunks(sys.stdin.buffer)), engine, source)
    try:
        opened = open(name, "rb")  # noqa: SIM115 - only a failure to open is the user's to mend
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}). Check the path.") from None
    with opened:
        if not source.is_stored:
            return work_copy(name, part(_chunks(opened)), engine, source)
    return File(name, name, _identity(name), source=source)


def work_copy(
    name: str, chunks: Iterable[bytes], engine: Engine, source: Source | None = None
) -> File:
    path, digest = engine.folder.new_file("spool-{}"), xxhash.xxh3_128()
    engine.progress.start(f"copy {name}", None)
    with path.open("wb") as copy:
        for chunk in chunks:
            copy.write(chunk)
            digest.update(chunk)
            engine.meter.count_disk(len(chunk))
    return File(name, str(path), digest.hexdigest(), is_copy=True, source=source)


def _identity(path: str) -> str:
    status = os.stat(path)
    return f"{os.path.realpath(path)} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    return iter(lambda: file.read(Sizes.current().batch_bytes), b"")
