"""One output of a command: where it goes, in which format, and writing it."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from streamsort.base.errors import InputError
from streamsort.base.sizing import Sizes
from streamsort.engine import Engine
from streamsort.engine.streams.batches import gathered
from streamsort.options import PathName, RunOptions
from streamsort.storage.destination import destination_of
from streamsort.storage.folder_destination import OpenFile, folder_of, is_folder
from streamsort.storage.notes import write_note
from streamsort.storage.sources import Source
from streamsort.tables.writing.output_format import Format


class Output:
    """With no `name`, it is a temporary file. It may be none of the `inputs`.

    What is written appears when `pending` is closed, unless that is by an exception.
    """

    def __init__(
        self,
        name: PathName | None,
        inputs: Sequence[Source],
        run: RunOptions,
        for_spreadsheets: bool,
        pending: ExitStack,
        may_be_folder: bool = False,
    ) -> None:
        self.name = None if name is None else os.fspath(name)
        self.is_folder = may_be_folder and is_folder(name)
        self.format = Format.of("" if self.is_folder else self.name or "", for_spreadsheets)
        self.temporary_folder: str | None = None
        self.rows_written = 0
        self._pending = pending
        if name is None:
            within = run.work_dir if run.work_dir and os.path.isdir(run.work_dir) else None
            self.temporary_folder = tempfile.mkdtemp(prefix="streamsort-", dir=within)
            name = Path(self.temporary_folder, "labels.parquet")
        if may_be_folder and not self.is_folder and os.path.isdir(name):
            raise InputError(
                f"{name}: this is a folder. Name a file to write, or end it with a slash to write "
                "a file for each part."
            )
        find = folder_of if self.is_folder else destination_of
        self.destination: Any = find(os.fspath(name), inputs, os.fspath(run.work_dir or ""))
        self._file: BinaryIO | None = None

    @property
    def path(self) -> Path | None:
        return None if self.destination.is_stream else self.destination.path

    def open(self, engine: Engine) -> BinaryIO:
        self._file = self._pending.enter_context(self.destination.open(engine.warn))
        return self._file

    def open_folder(self, engine: Engine, names: Sequence[str]) -> OpenFile:
        return self._pending.enter_context(self.destination.open(engine.warn, names))

    def write(self, engine: Engine, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
        """A whole table of ours, with its record."""

        def counted() -> Iterator[pa.RecordBatch]:
            for batch in batches:
                self.rows_written += len(batch)
                yield batch

        file = self.open(engine)
        # A whole row group is made ready while the last one is encoded.
        groups = engine.ahead(gathered(counted(), Sizes.current().table_batch_bytes // 2))
        self.format.write(file, schema, chain.from_iterable(groups))
        file.flush()
        if self.format.is_text and self.path and schema.metadata:
            write_note(file.fileno(), schema.metadata)

    def flush(self) -> None:
        if self._file:
            self._file.flush()

    def keep_as_long_as(self, result: object) -> None:
        if self.temporary_folder:
            weakref.finalize(result, shutil.rmtree, self.temporary_folder, ignore_errors=True)
