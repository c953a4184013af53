"""An input's bytes, which can be read any number of times. Every reader opens them here."""

import mmap
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO

import pyarrow as pa
import xxhash

from streamsort.engine import Engine
from streamsort.errors import InputError
from streamsort.sizing import Sizes
from streamsort.storage.listing import STANDARD_INPUT, Found
from streamsort.storage.notes import read_note
from streamsort.storage.objects import is_object


@dataclass(frozen=True, slots=True)
class File:
    name: str  # as messages show it
    location: str  # where its bytes are
    identity: str  # changes when its content does
    is_copy: bool = False
    found_by: str | None = None  # the folder or glob, if the user did not name the file itself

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


def open_file(
    name: str, engine: Engine, part: Callable[[Iterator[bytes]], Iterator[bytes]] = iter
) -> File:
    """What can be read only once is first copied to the work folder: all of it, or a `part`."""
    if name == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe data in, or name a file.")
        return work_copy("standard input", part(_chunks(sys.stdin.buffer)), engine)
    try:
        opened = open(name, "rb")  # noqa: SIM115 - only a failure to open is the user's to mend
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}). Check the path.") from None
    found_by, name = name.by if isinstance(name, Found) else None, str(name)
    with opened:
        if not stat.S_ISREG(os.fstat(opened.fileno()).st_mode):
            return work_copy(name, part(_chunks(opened)), engine, found_by)
    return File(name, name, _identity(name), found_by=found_by)


def work_copy(
    name: str, chunks: Iterable[bytes], engine: Engine, found_by: str | None = None
) -> File:
    path, digest = engine.folder.new_file("spool-{}"), xxhash.xxh3_128()
    engine.progress.start(f"copy {name}", None)
    with path.open("wb") as copy:
        for chunk in chunks:
            copy.write(chunk)
            digest.update(chunk)
            engine.meter.count_disk(len(chunk))
    return File(name, str(path), digest.hexdigest(), is_copy=True, found_by=found_by)


def _identity(path: str) -> str:
    status = os.stat(path)
    return f"{os.path.realpath(path)} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def _chunks(source: BinaryIO) -> Iterator[bytes]:
    return iter(lambda: source.read(Sizes.current().batch_bytes), b"")
