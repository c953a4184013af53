"""Folders such as day=2024-01-01, which give a column to the files below them."""

import os
from collections import defaultdict
from collections.abc import Iterable
from itertools import dropwhile
from urllib.parse import unquote

from streamsort.storage.sources import Source

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"

Pairs = list[tuple[str, str | None]]


def differing_keys(sources: Iterable[Source]) -> set[str]:
    """The keys that have several values in what was named, as where a shell expanded t/day=*."""
    values = defaultdict[str, set[str | None]](set)
    for source in (source for source in sources if "=" in source.name):
        for key, value in dict(_named_and_found(source)[0]).items():
            values[key].add(value)
    return {key for key, seen in values.items() if len(seen) > 1}


def partition_values(source: Source, differing: set[str]) -> dict[str, str | None]:
    """A file's partitions: those below what was named, and from the first that differs in it."""
    if "=" not in source.name:
        return {}
    named, found = _named_and_found(source)
    return dict([*dropwhile(lambda pair: pair[0] not in differing, named), *found])


def _named_and_found(source: Source) -> tuple[Pairs, Pairs]:
    """The folders that the user spelt out, and those that a folder or a wildcard led to."""
    folders = os.path.normpath(source.name).split("/")[:-1]
    count = len(folders)
    if source.search:
        count = len(os.path.normpath(f"{source.search.top or '.'}/file").split("/")) - 1
    return _pairs(folders[:count]), _pairs(folders[count:])


def _pairs(folders: list[str]) -> Pairs:
    pairs = (folder.split("=", 1) for folder in folders if "=" in folder[1:])
    return [
        (unquote(k), None if value in (_NO_VALUE, "") else unquote(value)) for k, value in pairs
    ]
