"""A folder that appears whole or not at all. It replaces only one that we wrote."""

import ctypes
import json
import os
import shutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import xxhash

from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.engine.streams.mounts import sync
from streamsort.storage import objects
from streamsort.storage.listing import check_outside
from streamsort.storage.object_destination import ObjectDestination
from streamsort.storage.sources import Source

MARKER, SUCCESS = "_streamsort.json", "_SUCCESS"
FORMAT_VERSION = 1
_FROM_HERE, _EXCHANGE = -100, 2  # for renameat2

OpenFile = Callable[[str], AbstractContextManager[BinaryIO]]  # takes a name within the folder


class FolderDestination(ABC):
    """Refuses at once what it could not write in the end."""

    is_stream = False
    path: Path | None = None

    def __init__(self, name: str, inputs: Sequence[Source]) -> None:
        self.name = name
        for source in (source for source in inputs if source.is_stored):
            if self.is_named(source.name):
                raise InputError(f"{name}: it holds the input {source.name}. Name another folder.")
        check_outside([name + "part"], inputs)
        self._own_files()

    @abstractmethod
    def is_named(self, name: str) -> bool:
        """Also if that lies within the folder."""

    @abstractmethod
    def open(self, warn: Warn, names: Sequence[str]) -> AbstractContextManager[OpenFile]:
        """All of `names` must then be written."""

    @abstractmethod
    def _listed(self) -> set[str]:
        """The files that it has now, at any depth."""

    @abstractmethod
    def _read_marker(self) -> bytes: ...

    def _own_files(self) -> set[str]:
        present, ours = self._listed(), set[str]()
        with suppress(ValueError, LookupError, TypeError):
            marker = json.loads(self._read_marker()) if MARKER in present else {}
            if marker["format_version"] > FORMAT_VERSION:
                raise InputError(f"{self.name}: a newer streamsort wrote it. Name another folder.")
            ours = {*marker["files"], MARKER} | (set() if self.path else {SUCCESS})
        if foreign := sorted(present - ours):
            raise InputError(
                f"{self.name}: it holds {foreign[0]!r}, which streamsort did not write there, and "
                "the whole folder would be replaced. Name another folder, or empty this one."
            )
        return present


class LocalFolder(FolderDestination):
    path: Path

    def __init__(self, name: str, inputs: Sequence[Source], owner: str) -> None:
        self.path = Path(os.path.realpath(name))
        tag = xxhash.xxh32_hexdigest(os.fsencode(owner + self.path.name))
        self._partial = self.path.parent / f".{self.path.name[:50]}.{tag}.partial"
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{name}: this is a file. Name a folder, or leave out the slash.")
        super().__init__(name, inputs)
        if self.is_named(".") or os.path.ismount(self.path) or (owner and self.is_named(owner)):
            raise InputError(f"{name}: it is in use, so it cannot be replaced. Name one inside it.")
        if not os.access(self.path.parent, os.W_OK):
            raise InputError(f"{name}: cannot be written. Make its parent, or name another folder.")

    def is_named(self, name: str) -> bool:
        return name != "-" and Path(os.path.realpath(name)).is_relative_to(self.path)

    @contextmanager
    def open(self, warn: Warn, names: Sequence[str]) -> Iterator[OpenFile]:
        @contextmanager
        def open_file(name: str) -> Iterator[BinaryIO]:
            (path := self._partial / name).parent.mkdir(parents=True, exist_ok=True)
            with path.open("wb") as file:
                yield file
            synced.append(disk.submit(sync, path, warn))  # while the next is written

        synced: list[Future[None]] = []
        shutil.rmtree(self._partial, ignore_errors=True)  # which a kill left behind
        try:
            with ThreadPoolExecutor(1) as disk:
                with open_file(MARKER) as file:
                    file.write(_marker(names))
                yield open_file
            for each in synced:
                each.result()
            for folder, _, _ in os.walk(self._partial):
                sync(Path(folder), warn)
            self._own_files()  # it may have changed meanwhile
            self._put_in_place()
            sync(self.path.parent, warn)
        finally:
            shutil.rmtree(self._partial, ignore_errors=True)

    def _put_in_place(self) -> None:
        """Any earlier folder gets the name of the unfinished one."""
        if not self.path.exists():
            self._partial.rename(self.path)
            return
        with suppress(OSError):
            shutil.copymode(self.path, self._partial)
        exchange = getattr(ctypes.CDLL(None), "renameat2", lambda *_: -1)  # only Linux has it
        if exchange(_FROM_HERE, bytes(self._partial), _FROM_HERE, bytes(self.path), _EXCHANGE):
            aside = self._partial.with_suffix(".earlier")
            shutil.rmtree(aside, ignore_errors=True)
            self.path.rename(aside)
            self._partial.rename(self.path)
            aside.rename(self._partial)

    def _listed(self) -> set[str]:
        paths = (path for path in self.path.rglob("*") if path.is_symlink() or not path.is_dir())
        return {str(path.relative_to(self.path)) for path in paths}

    def _read_marker(self) -> bytes:
        return (self.path / MARKER).read_bytes()


class ObjectFolder(FolderDestination):
    """Objects cannot appear together. So the folder is whole only while it has `_SUCCESS`."""

    def __init__(self, name: str, inputs: Sequence[Source]) -> None:
        objects.check_bucket(name)
        if objects.kind_of(name) == "file":
            raise InputError(f"{name}: an object of this name would hide the folder. Name another.")
        super().__init__(name, inputs)

    def is_named(self, name: str) -> bool:
        return f"{name.rstrip('/')}/".startswith(self.name)

    @contextmanager
    def open(self, warn: Warn, names: Sequence[str]) -> Iterator[OpenFile]:
        def open_file(name: str) -> AbstractContextManager[BinaryIO]:
            return ObjectDestination(self.name + name).open(warn)

        def write(name: str, content: bytes) -> None:
            with open_file(name) as file:
                file.write(content)

        earlier = self._own_files()
        self._remove(earlier & {SUCCESS})
        write(MARKER, _marker([*names, *earlier]))  # so that a failed run leaves nothing foreign
        yield open_file
        self._remove(earlier - {*names, MARKER, SUCCESS})
        write(MARKER, _marker(names))
        write(SUCCESS, b"")

    def _remove(self, names: Iterable[str]) -> None:
        for name in names:
            system, path = objects.locate(self.name + name)
            with objects.reaching(self.name + name):
                objects.retried(system.delete_file, path)

    def _listed(self) -> set[str]:
        found = objects.entries(self.name, recursive=True)
        return {uri.removeprefix(self.name) for uri, is_file in found.items() if is_file}

    def _read_marker(self) -> bytes:
        with objects.opened(self.name + MARKER) as file:
            return file.read()


def is_folder(name: object) -> bool:
    return isinstance(name, str) and name.endswith("/")


def folder_of(name: str, inputs: Sequence[Source], owner: str) -> FolderDestination:
    if objects.is_object(name):
        return ObjectFolder(name, inputs)
    if "://" in name:
        raise InputError(
            f"{name}: only s3:// and gs:// are written. Name one of those, or a folder."
        )
    return LocalFolder(name, inputs, owner)


def _marker(names: Iterable[str]) -> bytes:
    listed = sorted({*names} - {MARKER, SUCCESS})
    return json.dumps({"format_version": FORMAT_VERSION, "files": listed}, indent=1).encode()
