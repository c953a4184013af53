"""What the user named, to a list of files."""

import glob
import os
import re
import stat
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import takewhile
from typing import Any

from streamsort.engine.folder import SUFFIX
from streamsort.errors import InputError
from streamsort.storage import held, objects

STANDARD_INPUT = "-"
_MARKS = ("_started_", "_committed_", ".hoodie_partition_metadata")


@dataclass(frozen=True, eq=False)
class Search:
    """A folder or a glob that the user named."""

    name: str
    top: str  # the folder, or as much of the glob as has no wildcard
    marks: dict[str, list[str]] | None = None  # of objects: see `is_mark`, by folder


class Found(str):
    """The path of a file that a folder or a glob brought in."""

    __slots__ = ("search",)
    search: Search

    def __new__(cls, path: str, search: Search) -> "Found":
        found = super().__new__(cls, path)
        found.search = search
        return found

    @property
    def by(self) -> str:
        return self.search.name


def named(inputs: Any) -> list[Any]:
    """None, one input or several, as a list in which paths are strings."""
    is_several = isinstance(inputs, list | tuple) and held.lists_inputs(inputs)
    items = [] if inputs is None else inputs if is_several else [inputs]
    return [os.fspath(item) if isinstance(item, os.PathLike) else item for item in items]


def listed(inputs: Any, optional: bool = False) -> list[Any]:
    """One input or several, as a list with folders and globs replaced by their files."""
    found: list[Any] = []
    for item in named(inputs):
        if isinstance(item, str):
            found += _paths(item)
        else:
            held.kind_of(item)  # which refuses what cannot be read, before any work
            found.append(item)
    if not found and not optional:
        raise InputError("No input was given. Name at least one file.")
    return found


def is_stored(item: Any) -> bool:
    """Whether it is a regular file or an object, and so can be found again by its name."""
    return objects.is_object(item) or (isinstance(item, str) and os.path.isfile(item))


def inode(item: Any) -> tuple[int, int] | str | None:
    """What tells a regular file or an object from all others. None for anything else."""
    if objects.is_object(item):
        return str(item)
    if not isinstance(item, str):
        return None
    try:
        status = os.stat(0 if item == STANDARD_INPUT else item)
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def is_mark(folder: str, name: str) -> bool:
    """Whether a name in this folder may be one by which a table describes its files."""
    own = folder.rpartition("/")[2]
    if own == "metadata" and name.endswith((".metadata.json", ".metadata.json.gz")):
        return True
    return own in ("_delta_log", "_spark_metadata", ".hoodie") or name.startswith(_MARKS)


def _paths(name: str) -> list[str]:
    if name == STANDARD_INPUT:
        return [name]
    if objects.is_object(name):
        return _object_paths(name)
    if os.path.isdir(name):
        parts = list(_parts(name))
        if not parts:
            raise InputError(f"{name}: this folder holds no data files. Check the path.")
        return _found(parts, Search(name, name))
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
        is_uri = "://" in name
        cure = "Only s3:// and gs:// are read: download it first." if is_uri else "Check the path."
        raise InputError(f"{name}: no such file, and no file matches it. {cure}")
    top = "/".join([*_before_wildcards(pattern.split("/")), ""])
    return _found(dict.fromkeys(found), Search(name, top))


def _found(paths: Iterable[str], search: Search) -> list[str]:
    return [Found(path, search) for path in paths]


def _before_wildcards(parts: list[str]) -> list[str]:
    return list(takewhile(lambda part: not re.search(r"[*?\[]", part), parts))


def _object_paths(uri: str) -> list[str]:
    """As for files. One listing holds all that lies below the part that has no wildcard."""
    pattern, kind = uri.rstrip("/").split("/"), objects.kind_of(uri)
    if kind == "file" and not uri.endswith("/"):
        return [uri]
    fixed = len(pattern if kind else _before_wildcards(pattern))
    top, found, marks = "/".join(pattern[:fixed]), [], dict[str, list[str]]()
    for path, is_file in objects.entries(top, recursive=True).items():
        folder, _, name = path.rpartition("/")
        if is_mark(folder, name):
            marks.setdefault(folder, []).append(name)
        if is_file and _matches(pattern[fixed:], path.split("/")[fixed:]):
            found.append(path)
    if kind == "file" and not found:  # the slash was a slip, and an object must have one name
        return [top]
    if not found:
        objects.check_bucket(uri)
        raise InputError(f"{uri}: no object of data is there, and none matches it. Check the URI.")
    return _found(sorted(found, key=lambda path: path.split("/")), Search(uri, top, marks))


def _matches(pattern: list[str], parts: list[str]) -> bool:
    """Whether the parts of a path are data that the pattern matches, or that lie below a match."""
    if not pattern:
        return all(_is_data(part) and not part.endswith("_$folder$") for part in parts)
    if not parts or not (_is_data(parts[0]) or (parts[0] == pattern[0] and len(pattern) > 1)):
        return False
    if pattern[0] == "**":
        return _matches(pattern[1:], parts) or _matches(pattern, parts[1:])
    return fnmatchcase(parts[0], pattern[0]) and _matches(pattern[1:], parts[1:])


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


def without_labels(items: list[Any], labels: list[Any], noun: str | None = None) -> list[Any]:
    """Labels that a folder or glob brought in are left out of the input.

    With a `noun` for that input, it is an error to name the labels as a part of it.
    """
    label_files = set(map(inode, labels)) - {None}
    kept = [item for item in items if not (isinstance(item, Found) and inode(item) in label_files)]
    clashes = [item for item in kept if noun and inode(item) in label_files]
    if clashes or (items and not kept):
        raise InputError(
            f"{(clashes or items)[0]}: these are the labels, so they cannot be the input too. "
            f"Name the {noun or 'edges'} that they were made from."
        )
    return kept
