"""What the user named, to a list of files."""

import glob
import os
import stat
from collections.abc import Iterator
from typing import Any

from streamsort.engine.folder import SUFFIX
from streamsort.errors import InputError

STANDARD_INPUT = "-"


class Found(str):
    """The path of a file that a folder or a glob brought in."""

    __slots__ = ("by",)
    by: str

    def __new__(cls, path: str, by: str) -> "Found":
        found = super().__new__(cls, path)
        found.by = by
        return found


def named(inputs: Any) -> list[Any]:
    """None, one input or several, as a list in which paths are strings."""
    items = [] if inputs is None else inputs if isinstance(inputs, list | tuple) else [inputs]
    return [os.fspath(item) if isinstance(item, os.PathLike) else item for item in items]


def listed(inputs: Any, optional: bool = False) -> list[Any]:
    """One input or several, as a list with folders and globs replaced by their files."""
    found: list[Any] = []
    for item in named(inputs):
        if isinstance(item, str):
            found += (path if path == item else Found(path, item) for path in _paths(item))
        elif hasattr(item, "__arrow_c_stream__"):
            found.append(item)
        else:
            raise InputError(
                f"Cannot read a {type(item).__name__}. Give a path, or a table that "
                "exports an Arrow stream (pyarrow, pandas, Polars, DuckDB)."
            )
    if not found and not optional:
        raise InputError("No input was given. Name at least one file.")
    return found


def inode(item: Any) -> tuple[int, int] | None:
    """What tells a regular file from all others, whatever its name. None for anything else."""
    if not isinstance(item, str):
        return None
    try:
        status = os.stat(0 if item == STANDARD_INPUT else item)
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _paths(name: str) -> list[str]:
    if name == STANDARD_INPUT:
        return [name]
    if os.path.isdir(name):
        parts = list(_parts(name))
        if not parts:
            raise InputError(f"{name}: this folder holds no data files. Check the path.")
        return parts
    if os.path.lexists(name):
        return [name]
    pattern = os.path.expanduser(name)
    spelt_out = set(pattern.split("/")[:-1])
    matches = (
        match
        for match in sorted(glob.glob(pattern, recursive=True))
        if all(_is_data(part) for part in match.split("/") if part not in spelt_out)
    )
    found = [
        path for match in matches for path in (_parts(match) if os.path.isdir(match) else [match])
    ]
    if not found:
        cure = "Download it first." if "://" in name else "Check the path."
        raise InputError(f"{name}: no such file, and no file matches it. {cure}")
    return list(dict.fromkeys(found))


def _parts(folder: str) -> Iterator[str]:
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}).") from None
    for path in filter(_is_data, (os.path.join(folder, name) for name in names)):
        yield from _parts(path) if os.path.isdir(path) else [path]


def _is_data(path: str) -> bool:
    """Spark and its kin begin the names of markers and checksums with _ or a dot."""
    name = os.path.basename(path.rstrip("/"))
    hidden = name.startswith((".", "_")) and "=" not in name
    return not hidden and not name.endswith(SUFFIX)
