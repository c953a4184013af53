"""A run's own folder: locked while in use, and cleared of our files only."""

import fcntl
import itertools
import os
import re
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.base.units import format_bytes
from streamsort.engine.streams.mounts import where_offered

SUFFIX = "streamsort-work"
_OURS = re.compile(r"stream-\d+\.arrows|spool-\d+|checkpoint(\.previous|\.next)?\.json")


class FolderInUse(InputError):
    pass


def private_folder(parent: str | os.PathLike[str]) -> Path:
    """A name for the work of a run that cannot resume. Clears what killed runs left beside it."""
    for lock in Path(parent).glob(f"run-*.{SUFFIX}/lock"):
        with suppress(OSError, InputError):  # its run is alive, or it is another user's
            if lock.stat().st_size:
                WorkFolder(lock.parent, warn=_refuse).close()
    return Path(parent, f"run-{os.urandom(6).hex()}.{SUFFIX}")


def _refuse(warning: str) -> None:
    raise InputError(warning)


class WorkFolder:
    def __init__(self, path: Path, warn: Warn) -> None:
        self.path = path.absolute()
        self.spark = self.path / "spark"
        self.spill = self.path / "spill"
        self.issued: set[Path] = set()
        self._warn, self._looks_short = warn, False
        self._made = [parent for parent in self.path.parents if not parent.exists()]
        self._lock = self._acquire(warn)
        taken = (int(n) for name in os.listdir(self.path) for n in re.findall(r"-(\d+)", name))
        self._numbers = itertools.count(max(taken, default=0) + 1)

    def new_file(self, pattern: str) -> Path:
        self.issued.add(file := self.path / pattern.format(next(self._numbers)))
        return file

    def expect(self, size: int) -> None:
        """Warn, once, if the disk lacks room for so many more bytes."""
        if not self._looks_short and size > (free := shutil.disk_usage(self.path).free):
            self._looks_short = True
            self._warn(
                f"{self.path.parent}: the run may need about {format_bytes(size)} more of disk, "
                f"and {format_bytes(free)} is free. --work-dir can name a larger disk."
            )

    def spill_bytes(self) -> int:
        total = 0
        with suppress(OSError):  # DuckDB makes and removes these as it goes
            for file in self.spill.iterdir():
                total += file.stat().st_size
        return total

    def clear(self, keep: Collection[str] = ()) -> None:
        for file in self.spill.glob("duckdb_temp_*"):
            file.unlink(missing_ok=True)
        with suppress(OSError):
            self.spill.rmdir()
        shutil.rmtree(self.spark, ignore_errors=True)
        for file in self.path.glob("*"):
            if _OURS.fullmatch(file.name) and file.name not in keep:
                file.unlink(missing_ok=True)

    def close(self, keep: Collection[str] = ()) -> None:
        """Remove our files but those in `keep`, and then each folder of ours that is empty."""
        self.clear(keep)
        (self.path / "lock").unlink(missing_ok=True)
        with suppress(OSError):
            for folder in (self.path, *self._made):
                folder.rmdir()
        os.close(self._lock)

    def _acquire(self, warn: Warn) -> int:
        file = self.path / "lock"
        unlocked = "this file system has no locks, so take care that no other run uses this folder."
        while True:
            try:
                self.path.mkdir(parents=True, exist_ok=True)
                lock = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
            except OSError as error:
                raise InputError(
                    f"{self.path}: cannot make the work folder ({error.strerror}). "
                    "Name another with --work-dir."
                ) from error
            try:
                with where_offered(warn, f"{self.path}: {unlocked}"):
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    os.ftruncate(lock, 1)  # an empty lock is one that is about to be taken
            except BlockingIOError:
                os.close(lock)
                raise FolderInUse(
                    f"{self.path}: another run is using this work folder. "
                    "Wait for it to end, or name another with --work-dir."
                ) from None
            # A run that ended just now may have removed the file that we locked.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(lock), file.stat()):
                    return lock
            os.close(lock)
