"""Telling whether a file is a part of a Delta Lake, Hudi or Iceberg table.

Such a table may put its files in any folder below its own, and other data may lie there too. So its
metadata is looked for in every folder above the file, and then asked.
"""

import os
import re
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple
from urllib.parse import unquote

from streamsort.storage.objects import AccessDenied, is_object
from streamsort.storage.sources import Search
from streamsort.storage.surroundings import (
    Surroundings,
    is_within,
    read_start,
    real_folder,
    upwards,
)

DELTA, HUDI, ICEBERG = "a Delta Lake", "a Hudi", "an Iceberg"
ICEBERG_KEY = b"iceberg.schema"  # in the footer of its files
SAMPLED_LOGS, SAMPLED_BYTES = 6, 1 << 20
_UUID = r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
ICEBERG_NAME = re.compile(rf"\d{{5}}-\d+-{_UUID}.*\.parquet")
_COLUMNAR_NAME = re.compile(r"[^.]*|.*\.(parquet|orc|avro)")
_HAS_UUID = re.compile(_UUID)
_ICEBERG_FOLDERS = (["data"], ["metadata"])


class Looks(NamedTuple):
    """What a file's name suggests."""

    is_columnar: bool
    has_uuid: bool
    is_icebergs: bool


class Sample(NamedTuple):
    """The start of a table's first log, and of its newest ones."""

    text: str
    is_whole: bool


class Lakes:
    def __init__(self, surroundings: Surroundings) -> None:
        self._surroundings = surroundings
        self._samples: dict[str, Sample] = {}
        self._found = cache(self._find)

    def kind_of(self, folder: str, name: str, search: Search | None) -> str | None:
        """The kind of table that a file of this real folder belongs to, if any."""
        signs = _COLUMNAR_NAME.fullmatch(name), _HAS_UUID.search(name), ICEBERG_NAME.fullmatch(name)
        return self._found(folder, Looks(*map(bool, signs)), search)

    def _find(self, folder: str, looks: Looks, search: Search | None) -> str | None:
        def marks(place: str) -> Sequence[str]:
            return self._surroundings.marks(place, search)

        if any(name.startswith(".hoodie_partition_metadata") for name in marks(folder)):
            return HUDI
        top = real_folder(search.top) if search else None
        for root, down in upwards(folder):
            plain = [name for name in down if not _is_partition(name)]
            words = [name for name in plain if not name.isdigit()]
            is_likely = (
                not words
                or (top is not None and is_within(root, top))
                or (looks.is_columnar and len(words) == 1)
            )
            is_possible = is_likely or looks.has_uuid or down[:1] in _ICEBERG_FOLDERS
            if is_object(root) and not is_possible:
                continue  # which spares its requests
            # The metadata's answer, or None where it gives none.
            answers: dict[str, bool | None] = {}
            if names := marks(logs := f"{root}/_delta_log"):
                commits = [name for name in names if re.fullmatch(r"\d+\.json", name)]
                answers[DELTA] = not plain or _delta_holds(self._sample(logs, commits), down)
            if names := marks(f"{root}/.hoodie"):
                # Each of its partitions has a mark, and this folder has none.
                answers[HUDI] = not plain or (False if "hoodie.properties" in names else None)
            if names := marks(logs := f"{root}/metadata"):
                text = self._sample(logs, names).text
                if "format-version" in text or any(re.match(r"v?\d", name) for name in names):
                    answers[ICEBERG] = looks.is_icebergs or _iceberg_holds(text, root, down)
            for kind, answer in answers.items():
                if answer or (answer is None and is_likely):
                    return kind
        return None

    def _sample(self, folder: str, names: Sequence[str]) -> Sample:
        if folder not in self._samples:
            ordered = sorted(names, key=_version)
            chosen = ordered[:1] + ordered[1:][1 - SAMPLED_LOGS :]
            starts = [_start_of_log(f"{folder}/{name}") for name in chosen]
            is_whole = list(map(_version, chosen)) == list(range(len(ordered)))
            is_whole &= all(0 < len(start) < SAMPLED_BYTES for start in starts)
            text = b"\n".join(starts).decode(errors="replace").replace("\\/", "/")
            self._samples[folder] = Sample(text, is_whole)
        return self._samples[folder]


def _is_partition(folder: str) -> bool:
    return "=" in folder or folder == "_change_data"


def _version(log: str) -> int:
    return int(found[1]) if (found := re.match(r"v?(\d+)", log)) else 0


def _start_of_log(path: str) -> bytes:
    with suppress(OSError, AccessDenied, zlib.error):
        start = read_start(path, SAMPLED_BYTES)
        is_gzip = start.startswith(b"\x1f\x8b")
        return zlib.decompressobj(31).decompress(start, SAMPLED_BYTES) if is_gzip else start
    return b""


def _values(text: str, key: str) -> list[str]:
    """Those of a key in JSON, which may be cut off."""
    return re.findall(rf'"{key}"\s*:\s*"([^"]*)"', text)


def _delta_holds(log: Sample, down: list[str]) -> bool | None:
    """Whether the log has files in this folder. Of a long log: in one with as long a name."""
    mark: Callable[[str], object] = str if log.is_whole else len

    def key(folders: list[str]) -> tuple[object, ...]:
        return tuple(mark(name) for name in folders if not _is_partition(name))

    paths = (unquote(path) for path in _values(log.text, "path") if ":/" not in path)
    used = {key(path.split("/")[:-1]) for path in paths}
    if key(down) in used:
        return True
    # A table that has random prefixes may have had others in the commits that were not read.
    return False if used and (log.is_whole or not any(used)) else None


def _iceberg_holds(metadata: str, root: str, down: list[str]) -> bool | None:
    """Whether the table writes to this folder. It may have been moved since it was written."""
    if down[:1] in _ICEBERG_FOLDERS:
        return True
    here = _bare(root)
    locations = [*map(_bare, _values(metadata, "location"))]
    for path in map(
        _bare, _values(metadata, r"write\.(?:data|object-storage|folder-storage)\.path")
    ):
        for location in (here, *locations):
            if is_within("/".join([location, *down]), path):
                return True
    return False if locations or not down else None


def _bare(place: str) -> str:
    """A path or URI without its scheme, of which one storage may have several."""
    return os.path.normpath("/" + re.sub(r"^([\w+.-]+:)?/*", "", place))
