"""Where a command's output and its work files go."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, Self

import pyarrow as pa
import xxhash

from streamsort.engine import Engine
from streamsort.engine.batches import gathered
from streamsort.engine.folder import SUFFIX, FolderInUse, private_folder
from streamsort.errors import InputError
from streamsort.options import PathName, RunOptions
from streamsort.storage.destination import destination_of
from streamsort.storage.listing import Found, inode, is_stored
from streamsort.storage.notes import write_note
from streamsort.storage.objects import is_object
from streamsort.tables.output_format import ROW_GROUP_BYTES, Format


class Workspace:
    """With no `output`, the table goes to a temporary file, which a failed `with` block removes.

    The output may be neither one of the `inputs` nor one of the `side_inputs`.
    """

    def __init__(
        self,
        output: PathName | None,
        inputs: Sequence[Any],
        side_inputs: Sequence[Any],
        run: RunOptions,
        for_spreadsheets: bool = False,
    ) -> None:
        check_work_dir(run)
        self._run, self._temporary = run, None
        self.output_name = None if output is None else os.fspath(output)
        self.format = Format.of(self.output_name or "", for_spreadsheets)
        if output is None:
            within = run.work_dir if run.work_dir and os.path.isdir(run.work_dir) else None
            self._temporary = tempfile.mkdtemp(prefix="streamsort-", dir=within)
            output = Path(self._temporary, "labels.parquet")
        self._destination = destination_of(
            output, [*inputs, *side_inputs], os.fspath(run.work_dir or "")
        )
        self._work_dir = run.work_dir or self._recurring_folder(inputs)
        self.can_resume = False

    @property
    def path(self) -> Path | None:
        return None if self._destination.is_stream else self._destination.path

    def engine(self, may_resume: bool = False) -> Engine:
        """An output file has a locked folder, which keeps out a second writer.

        Runs that write to streams may be parts of one pipeline, and never keep each other out.
        """
        run, is_stream, folder = self._run, self._destination.is_stream, self._work_dir
        if run.work_dir and not may_resume:
            folder = Path(run.work_dir, _folder_named_after(str(self.path or self.output_name)))
        if folder is not None and (may_resume or not is_stream):
            try:
                self.can_resume = may_resume
                return start_engine(folder, run)
            except FolderInUse:
                if not is_stream:
                    raise
        self.can_resume = False
        parent = run.work_dir or (tempfile.gettempdir() if self._temporary else ".")
        return start_engine(private_folder(parent), run)

    def write(self, engine: Engine, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> int:
        """Gives the number of rows."""
        with self.writing(engine, schema, batches) as written:
            return written

    @contextmanager
    def writing(
        self, engine: Engine, schema: pa.Schema, batches: Iterable[pa.RecordBatch]
    ) -> Iterator[int]:
        """Writes the table at once, and puts it in place when the block ends."""
        written = 0

        def counted() -> Iterator[pa.RecordBatch]:
            nonlocal written
            for batch in batches:
                written += len(batch)
                yield batch

        with self.open(engine) as file:
            # A whole row group is made ready while the last one is encoded.
            groups = engine.ahead(gathered(counted(), ROW_GROUP_BYTES // 2))
            self.format.write(file, schema, chain.from_iterable(groups))
            file.flush()
            if self.format.is_text and self.path and schema.metadata:
                write_note(file.fileno(), schema.metadata)
            yield written

    @contextmanager
    def open(self, engine: Engine) -> Iterator[BinaryIO]:
        """The output, which appears only if the block ends well and within the budget."""
        with self._destination.open(engine.warn) as file:
            yield file
            engine.meter.sample()
            engine.meter.check_memory()

    def is_named(self, name: str) -> bool:
        return self._destination.is_named(name)

    def keep_as_long_as(self, result: object) -> None:
        if self._temporary:
            weakref.finalize(result, shutil.rmtree, self._temporary, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind and self._temporary:
            shutil.rmtree(self._temporary, ignore_errors=True)

    def _recurring_folder(self, inputs: Sequence[Any]) -> Path | None:
        """A folder that the same command finds again. None if nothing tells it from another."""
        if self._temporary:
            return None
        if is_object(name := self._destination.name):
            return _folder_named_after(name)
        if self.path:
            whole = os.fsencode(self.path.name)
            short = self.path.name if len(whole) < 200 else xxhash.xxh32_hexdigest(whole)
            return self.path.with_name(f"{short}.{SUFFIX}")
        if all(map(is_stored, inputs)):
            return _folder_named_after(repr(list(inputs)))
        return None


def _folder_named_after(text: str) -> Path:
    return Path(f"{xxhash.xxh32_hexdigest(os.fsencode(text))}.{SUFFIX}")


def paired_workspaces(
    output: PathName | None,
    second: PathName | None,
    items: tuple[Sequence[Any], Sequence[Any]],
    run: RunOptions,
    is_guarded: bool,
) -> tuple[Workspace, Workspace | None]:
    """For a command with a further output. --spreadsheet-safe needs only one to be CSV or TSV."""
    other = None
    if second is not None:
        is_delimited = Format.of(os.fspath(second)).is_delimited
        other = Workspace(second, *items, run, is_guarded and is_delimited)
        if output is not None and other.is_named(os.fspath(output)):
            raise InputError(f"{second}: the main output goes there. Name another file.")
        is_guarded &= not is_delimited or Format.of(os.fspath(output or "")).is_delimited
    return Workspace(output, *items, run, is_guarded), other


def check_work_dir(run: RunOptions) -> None:
    if is_object(run.work_dir):
        raise InputError("--work-dir must be on this machine. Name a local folder.")


def start_engine(folder: PathName, run: RunOptions) -> Engine:
    return Engine(folder, memory=run.memory, threads=run.threads, progress=run.progress)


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
