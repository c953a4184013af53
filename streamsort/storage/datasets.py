"""What a folder says of its files: which of them are the data."""

import json
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from urllib.parse import unquote

from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.storage.lakes import ICEBERG, ICEBERG_KEY, ICEBERG_NAME, Lakes
from streamsort.storage.sources import Kind, Search, Source
from streamsort.storage.surroundings import Surroundings, read_start, real_folder

_SIDE_FILE = re.compile(
    r"(md5|sha\d*|b2|check)_?sums?(\.\w+)?|.*\.(md5|sha\d+|crc|md)|(readme|licen[cs]e)(\.\w+)?",
    re.I,
)
_HADOOP_TASK = re.compile(r"(?:^|/)_temporary/(?:\d+/(?:_temporary/|task_)|_?attempt_)")
_TRANSACTION = re.compile(r"\btid-(\d+)")


class Dataset:
    """The files of an input.

    A shell may have expanded a glob, so only a file that is named alone is read in any case.
    """

    def __init__(self, sources: Sequence[Source], warn: Warn) -> None:
        self._sources, self._warn = sources, warn
        self._paths = [source.name for source in sources if source.kind is not Kind.HELD]
        self._named = Counter(map(_table_folder, self._paths))
        self._surroundings = Surroundings()
        self._lakes = Lakes(self._surroundings)
        self._real_folder = lru_cache(64)(real_folder)
        self._streamed_into = cache(self._find_streamed)
        self._committed_in = lru_cache(64)(self._find_committed)
        self._has_data_beside = cache(self._find_data_beside)
        self._doubted: set[str] = set()

    def current_parts(self) -> Iterator[Source]:
        """The sources, without the files that are no part of their table."""
        is_empty = True
        for source in self._sources:
            if source.is_stored and (reason := self._why_not_current(source)):
                if not self._is_alone(source):
                    self._warn(f"{source.name}: skipped, as {reason}.")
                    continue
                self._warn(f"{source.name}: read as it is, but {reason}.")
            is_empty = False
            yield source
        if self._sources and is_empty:
            first = self._sources[0].found_by or self._sources[0].name
            raise InputError(f"{first}: no file of data is there. Check the path.")

    def check_footer(self, file: Source, metadata: Mapping[bytes, bytes]) -> None:
        """Iceberg's files may lie far from their table. Most of them say what they are."""
        is_icebergs = ICEBERG_KEY in metadata
        is_suspect = is_icebergs or ICEBERG_NAME.fullmatch(os.path.basename(file.name))
        if not (is_suspect and file.is_stored) or self._lake(file):
            return
        if is_icebergs:
            self._warn(f"{file.name}: read as it is, but {self._in_lake(file, ICEBERG)}.")
        elif (group := file.found_by or _table_folder(file.name)) not in self._doubted:
            self._doubted.add(group)
            self._warn(
                f"{file.name}: this is named like a part of an Iceberg table. If it is one, "
                "deleted rows are read too, so export the table's current rows to Parquet."
            )

    def _is_alone(self, file: Source) -> bool:
        return not file.search and self._named[_table_folder(file.name)] == 1

    def _why_not_current(self, file: Source) -> str | None:
        if lake := self._lake(file):
            return self._in_lake(file, lake)
        folder, name = self._place(file)
        if self._is_unfinished(file):
            return "it lies under _temporary, where unfinished tasks write"
        if _SIDE_FILE.fullmatch(name) and not self._is_alone(file):
            return "its name says that it is no data"
        streamed = self._streamed_into(folder, file.search)
        if streamed is not None and name not in streamed:
            return "_spark_metadata does not list it"
        if not self._committed_in(folder, file.search)(name):
            return "the _committed files do not list it as current"
        return None

    def _place(self, file: Source) -> tuple[str, str]:
        folder, name = os.path.split(file.name)
        return self._real_folder(folder), name

    def _lake(self, file: Source) -> str | None:
        return self._lakes.kind_of(*self._place(file), file.search)

    def _in_lake(self, file: Source, lake: str) -> str:
        """The doubt about a part of such a table. Several parts are refused."""
        if self._is_alone(file):
            return f"it is a part of {lake} table, and may hold deleted rows"
        raise InputError(
            f"{file.name}: this is a part of {lake} table, whose files also hold deleted rows. "
            "Export its current rows to Parquet."
        )

    def _is_unfinished(self, file: Source) -> bool:
        """A folder far above may be called _temporary by chance."""
        above, found, below = f"/{file.name}".rpartition("/_temporary/")
        if not found:
            return False
        if _HADOOP_TASK.search(file.name):
            return True
        # A shell may have expanded t/**/*. Files of the current folder need not belong together.
        may_be_expanded = not file.search and bool(above or re.match(r"\d+/", below))
        return may_be_expanded and self._has_data_beside(above)

    def _find_data_beside(self, above: str) -> bool:
        """Whether files were named both in this folder's _temporary and elsewhere in it."""
        paths = (f"/{path}" for path in self._paths)
        rests = (path.removeprefix(above) for path in paths if path.startswith(f"{above}/"))
        return any(not rest.startswith("/_temporary/") for rest in rests)

    def _find_streamed(self, folder: str, search: Search | None) -> set[str] | None:
        """The files that Spark's structured streaming has committed, if it writes here."""
        logs = f"{folder}/_spark_metadata"
        if names := self._surroundings.marks(logs, search):
            return _streamed(logs, names)
        above, _, name = folder.rpartition("/")
        return self._streamed_into(above, search) if "=" in name else None

    def _find_committed(self, folder: str, search: Search | None) -> Callable[[str], bool]:
        return _committed(folder, self._surroundings.marks(folder, search))


def _table_folder(path: str) -> str:
    """A file's folder, without its partitions."""
    return re.sub(r"(?:(?:^|/)[^/=]*=[^/]*)+$", "", os.path.dirname(path))


def _streamed(folder: str, names: Sequence[str]) -> set[str]:
    files = set[str]()
    logs = [name for name in names if re.fullmatch(r"\d+(\.compact)?", name)]
    for log in sorted(logs, key=lambda name: int(name.partition(".")[0])):
        try:
            lines = read_start(f"{folder}/{log}").splitlines()[1:]
            for entry in map(json.loads, filter(bytes.strip, lines)):
                name = unquote(entry["path"].rpartition("/")[2])
                (files.discard if entry.get("action") == "delete" else files.add)(name)
        except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            raise _unreadable(f"{folder}/{log}") from error
    return files


def _committed(folder: str, marks: Sequence[str]) -> Callable[[str], bool]:
    """By the commit protocol of Databricks, whose files have their transaction in their name.

    Its vacuum removes the markers of old transactions, so a file without any is valid.
    """
    added, removed, transactions = set[str](), set[str](), set[str]()
    for mark in marks:
        if mark.startswith(("_started_", "_committed_")):
            transactions.add(mark.split("_", 2)[2])
        if mark.startswith("_committed_"):
            try:
                entry = json.loads(read_start(f"{folder}/{mark}"))
                added.update(entry["added"])
                removed.update(entry.get("removed", ()))
            except (OSError, ValueError, LookupError, TypeError) as error:
                raise _unreadable(f"{folder}/{mark}") from error

    def is_valid(name: str) -> bool:
        is_tracked = (own := _TRANSACTION.search(name)) and own[1] in transactions
        return name not in removed and (name in added or not is_tracked)

    return is_valid


def _unreadable(log: str) -> InputError:
    return InputError(
        f"{log}: this says which files are valid, and cannot be read. Copy the valid ones "
        "elsewhere."
    )
