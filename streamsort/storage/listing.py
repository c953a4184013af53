"""What the user named, to files that can be read more than once."""

import glob
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import xxhash

from streamsort.engine import Engine
from streamsort.engine.folder import SUFFIX
from streamsort.errors import InputError
from streamsort.tables.compact import compact_field, pieces
from streamsort.tables.table import File

STANDARD_INPUT = "-"
SPOOLED_BYTES, SPOOLED_ROWS = 8 << 20, 1 << 16
_TABLE_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi"}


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


def listed(inputs: Any) -> list[Any]:
    """One input or several, as a list with folders and globs replaced by their files."""
    found: list[Any] = []
    for item in named(inputs):
        if isinstance(item, str):
            found += (path if path == item else Found(path, item) for path in _paths(item))
        elif hasattr(item, "__arrow_c_stream__"):
            found.append(item)
        else:
            raise InputError(
                f"Cannot read edges from a {type(item).__name__}. Give a path, or a table that "
                "exports an Arrow stream (pyarrow, pandas, Polars, DuckDB)."
            )
    if not found:
        raise InputError("No input was given. Name at least one file.")
    return found


def as_file(item: Any, engine: Engine) -> File:
    """What can be read only once is first copied to the work folder."""
    if not isinstance(item, str):
        return _spool_arrow(item, engine)
    if item == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe edges in, or name a file.")
        return spool("standard input", _chunks(sys.stdin.buffer), engine)
    try:
        opened = open(item, "rb")  # noqa: SIM115 - only a failure to open is the user's to mend
    except OSError as error:
        raise InputError(f"{item}: cannot be read ({error.strerror}). Check the path.") from None
    with opened:
        status = os.fstat(opened.fileno())
        if not stat.S_ISREG(status.st_mode):
            return spool(item, _chunks(opened), engine)
    return File(name := str(item), name, identity(item), found_by=getattr(item, "by", None))


def identity(path: str | Path) -> str:
    status = os.stat(path)
    return f"{os.path.realpath(path)} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def spool(name: str, chunks: Iterable[bytes], engine: Engine) -> File:
    path, digest = engine.folder.new_file("spool-{}"), xxhash.xxh3_128()
    engine.progress.start(f"copy {name}", None)
    with path.open("wb") as copy:
        for chunk in chunks:
            copy.write(chunk)
            digest.update(chunk)
            engine.meter.count_disk(len(chunk))
    return File(name, str(path), digest.hexdigest(), is_copy=True)


def spool_batches(
    name: str, schema: pa.Schema, batches: Iterable[pa.RecordBatch], engine: Engine
) -> File:
    def messages() -> Iterator[bytes]:
        written = _Collected()
        with pa.ipc.new_stream(pa.PythonFile(written, "w"), schema) as writer:
            for batch in batches:
                writer.write(batch)
                yield from written.take()
        yield from written.take()

    return spool(name, messages(), engine)


def _spool_arrow(table: Any, engine: Engine) -> File:
    name = f"the {type(table).__name__}"

    @contextmanager
    def reading() -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, TypeError) as error:
            raise InputError(f"{name}: cannot be read as a table of edges ({error}).") from error

    def batches() -> Iterator[pa.RecordBatch]:
        with reading():
            for batch in reader:
                for arrays in pieces(batch.columns, SPOOLED_BYTES, SPOOLED_ROWS):
                    yield pa.RecordBatch.from_arrays(arrays, schema=schema)

    with reading():
        reader = pa.RecordBatchReader.from_stream(table)
    schema = pa.schema(map(compact_field, reader.schema), reader.schema.metadata)
    return spool_batches(name, schema, batches(), engine)


class _Collected:
    closed = False

    def __init__(self) -> None:
        self._chunks: list[bytes] = []

    def write(self, chunk: bytes) -> None:
        self._chunks.append(chunk)

    def take(self) -> list[bytes]:
        chunks, self._chunks = self._chunks, []
        return chunks


def _chunks(source: Any) -> Iterator[bytes]:
    return iter(lambda: source.read(1 << 20), b"")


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
    matches = sorted(glob.glob(os.path.expanduser(name), recursive=True))
    found = [path for match in matches if _is_data(match) for path in _paths(match)]
    if not found:
        cure = "Download it first." if "://" in name else "Check the path."
        raise InputError(f"{name}: no such file, and no file matches it. {cure}")
    return list(dict.fromkeys(found))


def _parts(folder: str) -> Iterator[str]:
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}).") from None
    for log, kind in _TABLE_LOGS.items():
        if log in names:
            raise InputError(
                f"{folder}: a {kind} table keeps files with deleted rows. "
                "Export its current rows to Parquet."
            )
    for path in filter(_is_data, (os.path.join(folder, name) for name in names)):
        yield from _parts(path) if os.path.isdir(path) else [path]


def _is_data(path: str) -> bool:
    """Spark and its kin begin the names of markers and checksums with _ or a dot."""
    name = os.path.basename(path.rstrip("/"))
    hidden = name.startswith((".", "_")) and "=" not in name
    return not hidden and not name.endswith(SUFFIX)
