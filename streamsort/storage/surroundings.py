"""Looking round a file for what tables keep beside their data, on disk or in object storage."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress

from streamsort.storage.listing import is_mark
from streamsort.storage.objects import AccessDenied, entries, is_object, opened
from streamsort.storage.sources import Search


class Surroundings:
    """Keeps its answers, as each may cost a request. What we may not look at counts as absent."""

    def __init__(self) -> None:
        self._marks: dict[str, Sequence[str]] = {}

    def marks(self, folder: str, search: Search | None) -> Sequence[str]:
        """The names in a folder for which `is_mark` holds. The file's `search` may know them."""
        if search and search.marks is not None and is_within(folder, search.top):
            return search.marks.get(folder, ())
        if folder not in self._marks:
            self._marks[folder] = [n for n in _names(folder) if is_mark(folder, n)] or ()
        return self._marks[folder]


def real_folder(folder: str) -> str:
    """One spelling of it, with no slash at its end. So the root of a disk is empty."""
    return (folder if is_object(folder) else os.path.realpath(folder)).rstrip("/")


def is_within(path: str, folder: str) -> bool:
    return f"{path}/".startswith(f"{folder}/")


def upwards(folder: str) -> Iterator[tuple[str, list[str]]]:
    """A real folder and each above it, with the names that lead back down."""
    parts = folder.split("/")
    for depth in range(len(parts), 2 if is_object(folder) else 0, -1):
        yield "/".join(parts[:depth]), parts[depth:]


def read_start(path: str, size: int | None = None) -> bytes:
    """The first bytes of a file or an object, or all of them."""
    with opened(path) if is_object(path) else open(path, "rb") as file:
        return file.read(size)


def _names(folder: str) -> list[str]:
    if is_object(folder):
        with suppress(AccessDenied):
            return [uri.rpartition("/")[2] for uri in entries(folder, recursive=False)]
    else:
        with suppress(OSError):
            return os.listdir(f"{folder}/") or ["."]  # an empty _delta_log counts too
    return []
