"""A file that appears whole or not at all."""

import fcntl
import io
import os
import re
import shutil
import sys
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, BinaryIO, cast

import xxhash

from streamsort.base.errors import InputError
from streamsort.base.progress import Progress, Warn
from streamsort.engine.streams.mounts import sync, where_offered
from streamsort.storage.object_destination import ObjectDestination
from streamsort.storage.objects import is_object
from streamsort.storage.sources import Source

STANDARD_OUTPUT = "-"
_DESCRIPTOR = re.compile(r"/(?:proc/(\d+)(?:/task/\d+)?|dev)/fd/(\d+)")
_MOST_LINKS = 40
SYNC_SECONDS = 0.2
_HAS_COMPANY = ContextVar("has_company", default=False)


class Destination:
    """Refuses at once what it could not write in the end.

    A device, a pipe or a descriptor is a stream, and is written in place: a rename would replace
    it, or the file behind it.

    `owner` tells apart the unfinished files of runs that write to the same place. A run that is
    repeated has the same owner, and so replaces what a kill left behind.
    """

    def __init__(
        self, name: str | os.PathLike[str], inputs: Iterable[Source] = (), owner: str = ""
    ) -> None:
        self.name = os.fspath(name)
        self.path = Path(os.path.realpath(self.name))
        link = _descriptor_link(self.name)
        self._descriptor = _own_descriptor(link)
        self.is_standard_output = is_standard_output(self.name)
        self.is_stream = bool(
            self.is_standard_output
            or link
            or (os.path.exists(self.name) and not os.path.isfile(self.name))
        )
        tag = xxhash.xxh32_hexdigest(os.fsencode(owner + self.path.name))
        self._partial = self.path.parent / f".{self.path.name[:50]}.{tag}.partial"
        self._check_not_an_input(inputs)
        if self.name != STANDARD_OUTPUT:
            self._check_writable()

    def is_named(self, name: str) -> bool:
        if name == STANDARD_OUTPUT:
            return self.is_standard_output
        return self.path == Path(os.path.realpath(name))

    @contextmanager
    def open(self, warn: Warn | None = None) -> Iterator[BinaryIO]:
        try:
            with self._in_place() if self.is_stream else self._whole(warn) as file:
                yield file
        except OSError as error:
            error.filename = error.filename or str(self.name if self.is_stream else self.path)
            raise

    @contextmanager
    def _in_place(self) -> Iterator[BinaryIO]:
        with self._stream() as stream:
            file = cast(BinaryIO, _Outlasting(stream)) if _HAS_COMPANY.get() else stream
            yield file
            file.flush()

    def _stream(self) -> AbstractContextManager[BinaryIO]:
        if self.name == STANDARD_OUTPUT:
            return nullcontext(sys.stdout.buffer)
        if self._descriptor is not None:
            return open(self._descriptor, "wb", closefd=False)  # from where it stands
        return open(self.name, "ab" if os.path.isfile(self.name) else "wb")

    @contextmanager
    def _whole(self, warn: Warn | None) -> Iterator[BinaryIO]:
        warn = warn or Progress().warn
        try:
            with open(self._partial, "wb") as file, _syncing(self._partial, warn):
                yield file
            if self.path.exists() and self.path.stat().st_mode != self._partial.stat().st_mode:
                lost = "this file system did not let the new file keep the old one's permissions."
                with where_offered(warn, f"{self.name}: {lost}"):
                    shutil.copymode(self.path, self._partial)
            sync(self._partial, warn)
            self._partial.replace(self.path)
            sync(self.path.parent, warn)
        finally:
            self._partial.unlink(missing_ok=True)

    def _check_not_an_input(self, inputs: Iterable[Source]) -> None:
        own = Source.of("/dev/stdout" if self.name == STANDARD_OUTPUT else self.name).inode()
        if own and own in map(Source.inode, inputs):
            raise InputError(f"{self.name}: this is one of the inputs. Name another file.")

    def _check_writable(self) -> None:
        if os.path.isdir(self.path) or self.name.endswith("/"):
            raise InputError(f"{self.name}: this is a folder. Name a file to write.")
        try:
            if self._descriptor is not None:
                if fcntl.fcntl(self._descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
                    raise PermissionError(0, "it is open for reading only")
            elif not self.is_stream:
                with suppress(FileNotFoundError):
                    if not self.path.stat().st_mode & 0o222:
                        raise PermissionError(0, "the file is read-only")
                with suppress(FileExistsError):  # it may be that of a run that is still writing
                    self._partial.touch(exist_ok=False)
                    self._partial.unlink()
        except OSError as error:
            cure = "Name" if self.path.parent.is_dir() else "Make its folder first, or name"
            raise InputError(
                f"{self.name}: cannot be written ({error.strerror}). {cure} another file."
            ) from None


@contextmanager
def with_company(has_company: bool) -> Iterator[None]:
    """Says that the run has further outputs, so that it goes on if a pipe's reader stops early.

    It is a context and no argument, since the command line's --report lies outside the library's
    functions, which know nothing of it.
    """
    token = _HAS_COMPANY.set(has_company or _HAS_COMPANY.get())
    try:
        yield
    finally:
        _HAS_COMPANY.reset(token)


class _Outlasting(io.RawIOBase):
    """Writes to a pipe and, once its reader has gone, to nowhere."""

    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe = pipe

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        with self._until_closed():
            self._pipe.write(data)
        return memoryview(data).nbytes

    def flush(self) -> None:
        if not self._pipe.closed:
            with self._until_closed():
                self._pipe.flush()

    @contextmanager
    def _until_closed(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._pipe.fileno())


AnyDestination = Destination | ObjectDestination


def destination_of(
    name: str | os.PathLike[str], inputs: Iterable[Source] = (), owner: str = ""
) -> AnyDestination:
    if is_object(name):
        return ObjectDestination(str(name), inputs)
    if re.match(r"\w+://", str(name)):
        raise InputError(f"{name}: only s3:// and gs:// are written. Name one of those, or a file.")
    return Destination(name, inputs, owner)


@contextmanager
def _syncing(path: Path, warn: Warn) -> Iterator[None]:
    """Lets the disk take a file while it is written, so that the last sync has little to do."""
    stopped = threading.Event()

    def keep_syncing() -> None:
        while not stopped.wait(SYNC_SECONDS):
            sync(path, warn)

    with ThreadPoolExecutor(1) as pool:
        syncs = pool.submit(keep_syncing)
        try:
            yield
        finally:
            stopped.set()
    syncs.result()  # a disk reports each failure only once


def is_standard_output(name: str) -> bool:
    return name == STANDARD_OUTPUT or _own_descriptor(_descriptor_link(name)) == 1


def _own_descriptor(link: re.Match[str] | None) -> int | None:
    return int(link[2]) if link and link[1] in (None, str(os.getpid())) else None


def _descriptor_link(name: str) -> re.Match[str] | None:
    """The process and the number of the descriptor that a name such as /dev/stdout leads to."""
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(os.path.dirname(name))
        name = os.path.join(folder, os.path.basename(name))
        if (link := _DESCRIPTOR.fullmatch(name)) or not os.path.islink(name):
            return link
        name = os.path.join(folder, os.readlink(name))
    return None
