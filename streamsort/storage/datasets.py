"""What a folder says of its files: which of them are the data."""

import json
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from streamsort.errors import InputError
from streamsort.progress import Warn
from streamsort.storage.listing import Found, is_stored
from streamsort.storage.object_paths import Known, ObjectPath
from streamsort.storage.objects import is_object

_SIDE_FILE = re.compile(
    r"(md5|sha\d*|b2|check)_?sums?(\.\w+)?|.*\.(md5|sha\d+|crc|md)|(readme|licen[cs]e)(\.\w+)?",
    re.I,
)
_WITHIN_TABLE = re.compile(r".*=.*|\w\w|_change_data")  # Delta may add two random characters

Place = Path | ObjectPath


def current_parts(items: Sequence[Any], warn: Warn) -> Iterator[Any]:
    """The items, without the files that are no part of their table.

    A shell may have expanded a glob, so only a file that is named alone is read in any case.
    """
    folders = Counter(_table_folder(item) for item in items if isinstance(item, str))
    judge, is_empty = cache(partial(_judge, cache(_streamed), Known())), True
    for item in items:
        if is_stored(item):
            is_alone = folders[_table_folder(item)] == 1 and not isinstance(item, Found)
            if reason := judge(os.path.dirname(item))(item, is_alone):
                warn(f"{item}: {'read as it is, but' if is_alone else 'skipped, as'} {reason}.")
                if not is_alone:
                    continue
        is_empty = False
        yield item
    if items and is_empty:
        raise InputError(
            f"{getattr(items[0], 'by', items[0])}: no file of data is there. Check the path."
        )


def _table_folder(path: str) -> str:
    return re.sub(r"(?:^|/)[^/]*=.*", "", os.path.dirname(path))


def _judge(
    streamed_in: Callable[[Place], set[str]], known: Known, folder: str
) -> Callable[[str, bool], str | None]:
    """Gives, for a file of this folder, why it is no current data."""
    path = ObjectPath(folder, known) if is_object(folder) else Path(os.path.realpath(folder))
    is_committed = _committed(path)  # first, as its listing answers later questions of objects
    roots = _roots(path)
    lake = _lake_format(path, roots)
    streamed = next(
        (streamed_in(root) for root in roots if (root / "_spark_metadata").is_dir()), None
    )

    def reason(file: str, is_alone: bool) -> str | None:
        name = os.path.basename(file)
        if lake and not is_alone:
            raise InputError(
                f"{file}: this is a part of {lake} table, whose files also hold deleted rows. "
                "Export its current rows to Parquet."
            )
        if lake:
            return f"it is a part of {lake} table, and may hold deleted rows"
        if "_temporary" in file.split("/")[:-1]:
            return "it lies under _temporary, where unfinished tasks write"
        if _SIDE_FILE.fullmatch(name) and not is_alone:
            return "its name says that it is no data"
        if streamed is not None and name not in streamed:
            return "_spark_metadata does not list it"
        return None if is_committed(name) else "the _committed files do not list it as current"

    return reason


def _roots(folder: Place) -> list[Place]:
    """The folders that could be the top of the table."""
    roots = [folder]
    while _WITHIN_TABLE.fullmatch(roots[-1].name):
        roots.append(roots[-1].parent)
    return roots


def _lake_format(folder: Place, roots: list[Place]) -> str | None:
    if any((root / "_delta_log").is_dir() for root in roots):
        return "a Delta Lake"
    higher: list[Place] = [*roots[-1].parents]
    hudi_roots = roots + higher[:3]  # its partitions may be 2024/01/31
    if any((root / ".hoodie").is_dir() for root in hudi_roots):
        return "a Hudi"
    above: list[Place] = [folder, *folder.parents]
    tops: list[Place] = [f.parent for f in above if f.name in ("data", "metadata")]
    is_iceberg = any(list((top / "metadata").glob("*.metadata.json")) for top in tops)
    return "an Iceberg" if is_iceberg else None


def _streamed(root: Place) -> set[str]:
    """The files that Spark's structured streaming has committed."""
    names = set[str]()
    logs = [
        log
        for log in (root / "_spark_metadata").glob("*")
        if re.fullmatch(r"\d+(\.compact)?", log.name)
    ]
    for log in sorted(logs, key=lambda log: int(log.name.partition(".")[0])):
        try:
            for entry in map(json.loads, filter(str.strip, log.read_text().splitlines()[1:])):
                name = unquote(entry["path"].rpartition("/")[2])
                (names.discard if entry.get("action") == "delete" else names.add)(name)
        except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            raise _unreadable(log) from error
    return names


def _committed(folder: Place) -> Callable[[str], bool]:
    """By the commit protocol of Databricks, whose files have their transaction in their name."""
    added, removed, started = set[str](), set[str](), list(folder.glob("_started_*"))
    logs: list[Place] = list(folder.glob("_committed_*"))
    for log in logs:
        try:
            entry = json.loads(log.read_text())
            added.update(entry["added"])
            removed.update(entry.get("removed", ()))
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise _unreadable(log) from error
    is_tracked = bool(logs or started)
    return lambda name: not is_tracked or (name in added and name not in removed)


def _unreadable(log: Place) -> InputError:
    return InputError(
        f"{log}: this says which files are valid, and cannot be read. Copy the valid ones "
        "elsewhere."
    )
