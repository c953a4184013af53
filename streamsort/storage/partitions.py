"""Folders such as day=2024-01-01, which give a column to the files below them."""

import os
from collections import defaultdict
from collections.abc import Iterable
from itertools import dropwhile
from typing import Any
from urllib.parse import unquote

from streamsort.storage.listing import Found

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"

Pairs = list[tuple[str, str | None]]


def differing_keys(items: Iterable[Any]) -> set[str]:
    """The keys that have several values in what was named, as where a shell expanded t/day=*."""
    values = defaultdict[str, set[str | None]](set)
    for path in (item for item in items if isinstance(item, str) and "=" in item):
        for key, value in dict(_named_and_found(path)[0]).items():
            values[key].add(value)
    return {key for key, seen in values.items() if len(seen) > 1}


def partition_values(item: Any, differing: set[str]) -> dict[str, str | None]:
    """A file's partitions: those below what was named, and from the first that differs in it."""
    if not isinstance(item, str) or "=" not in item:
        return {}
    named, found = _named_and_found(item)
    return dict([*dropwhile(lambda pair: pair[0] not in differing, named), *found])


def _named_and_found(path: str) -> tuple[Pairs, Pairs]:
    """The folders that the user spelt out, and those that a folder or a wildcard led to."""
    folders = os.path.normpath(path).split("/")[:-1]
    count = len(folders)
    if isinstance(path, Found):
        count = len(os.path.normpath(f"{path.search.top or '.'}/file").split("/")) - 1
    return _pairs(folders[:count]), _pairs(folders[count:])


def _pairs(folders: list[str]) -> Pairs:
    pairs = (folder.split("=", 1) for folder in folders if "=" in folder[1:])
    return [
        (unquote(k), None if value in (_NO_VALUE, "") else unquote(value)) for k, value in pairs
    ]
