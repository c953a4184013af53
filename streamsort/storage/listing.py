"""What the user named, to a list of sources."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import product, takewhile
from typing import Any

from streamsort.base.errors import InputError
from streamsort.engine.streams.folder import SUFFIX
from streamsort.options import PathName
from streamsort.storage import held, objects
from streamsort.storage.sources import STANDARD_INPUT, Kind, Search, Source

_MARKS = ("_started_", "_committed_", ".hoodie_partition_metadata")


def named(inputs: Any) -> list[Any]:
    """None, one input or several, as a list in which paths are strings."""
    is_several = isinstance(inputs, list | tuple) and held.lists_inputs(inputs)
    items = [] if inputs is None else inputs if is_several else [inputs]
    return [os.fspath(item) if isinstance(item, os.PathLike) else item for item in items]


def listed(inputs: Any, optional: bool = False) -> list[Source]:
    """One input or several, with folders and globs replaced by their files."""
    sources = [source for item in named(inputs) for source in _sources(item)]
    if not sources and not optional:
        raise InputError("No input was given. Name at least one file.")
    return sources


def is_mark(folder: str, name: str) -> bool:
    """Whether a name in this folder may be one by which a table describes its files."""
    own = folder.rpartition("/")[2]
    if own == "metadata" and name.endswith((".metadata.json", ".metadata.json.gz")):
        return True
    return own in ("_delta_log", "_spark_metadata", ".hoodie") or name.startswith(_MARKS)


def _sources(item: Any) -> list[Source]:
    source = Source.of(item)
    if source.kind is Kind.OBJECT:
        return _objects(item)
    if source.kind is Kind.HELD or item == STANDARD_INPUT:
        return [source]
    if os.path.isdir(item):
        parts = _found(_parts(item), Search(item, item))
        if not parts:
            raise InputError(f"{item}: this folder holds no data files. Check the path.")
        return parts
    return [source] if os.path.lexists(item) else _glob(item)


def _glob(name: str) -> list[Source]:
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


def _found(paths: Iterable[str], search: Search) -> list[Source]:
    return [Source.of(path, search) for path in paths]


def _before_wildcards(parts: list[str]) -> list[str]:
    return list(takewhile(lambda part: not re.search(r"[*?\[]", part), parts))


def _objects(uri: str) -> list[Source]:
    """As for files. One listing holds all that lies below the part that has no wildcard."""
    pattern = uri.rstrip("/").split("/")
    kind = objects.kind_of(uri)
    if kind == "file" and not uri.endswith("/"):
        return [Source.of(uri)]
    fixed = len(pattern if kind else _before_wildcards(pattern))
    top = "/".join(pattern[:fixed])
    found, marks = [], dict[str, list[str]]()
    for path, is_file in objects.entries(top, recursive=True).items():
        folder, _, name = path.rpartition("/")
        if is_mark(folder, name):
            marks.setdefault(folder, []).append(name)
        if is_file and _matches(pattern[fixed:], path.split("/")[fixed:]):
            found.append(path)
    if kind == "file" and not found:  # the slash was a slip, and an object must have one name
        return [Source.of(top)]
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


def check_outside(outputs: Iterable[PathName | None], sources: Sequence[Source]) -> None:
    """Refuse an output that looks like an input, where a folder or glob would find it next time."""
    searches = {source.search.name for source in sources if source.search}
    names = [os.fspath(output) for output in outputs if output is not None]
    for name, search in product(names, searches):
        parts, pattern = (_absolute(path).split("/") for path in (name, search))
        top = len(pattern if os.path.isdir(search) else _before_wildcards(pattern))
        is_below = name != STANDARD_INPUT and parts[:top] == pattern[:top]
        if is_below and _matches(pattern[top:], parts[top:]):
            raise InputError(
                f"{name}: the next run would read it among the files of {search}. "
                "Write it elsewhere."
            )


def _absolute(path: str) -> str:
    return path.rstrip("/") if "://" in path else os.path.abspath(os.path.expanduser(path))


def without_labels(
    sources: list[Source], labels: list[Source], noun: str | None = None
) -> list[Source]:
    """Labels that a folder or glob brought in are left out of the input.

    With a `noun` for that input, it is an error to name the labels as a part of it.
    """
    label_files = set(map(Source.inode, labels)) - {None}
    kept = [source for source in sources if not (source.search and source.inode() in label_files)]
    clashes = [source for source in kept if noun and source.inode() in label_files]
    if clashes or (sources and not kept):
        raise InputError(
            f"{(clashes or sources)[0].name}: these are the labels, so they cannot be the input "
            f"too. Name the {noun or 'edges'} that they were made from."
        )
    return kept
