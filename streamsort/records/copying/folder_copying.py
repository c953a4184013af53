"""Records copied to a folder that has a file for each part of the input, in each split."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cached_property
from typing import Any, BinaryIO

import pyarrow as pa

from streamsort.base import compute as pc
from streamsort.base.arrays import Numbers
from streamsort.base.errors import InputError
from streamsort.base.strings import text_array
from streamsort.engine import Engine
from streamsort.records.columns.computed import as_stored
from streamsort.records.copying.columns import AllColumns, held, read_type
from streamsort.records.copying.copier import Copier
from streamsort.records.copying.copiers import copied_tables
from streamsort.records.copying.line_copying import LineCopier
from streamsort.records.copying.parts import as_saved, part_copier, relative_name
from streamsort.storage.folder_destination import OpenFile
from streamsort.tables.table import Rows, Table
from streamsort.tables.writing.output_format import Format
from streamsort.tables.writing.sinks import Sink

SPLIT = "split"


class FolderCopier(Copier):
    """Each part has a copier. The one whose batch was given last gets all the calls that follow.

    So a batch must be written before the next is taken. `empty` parts have not even a header.
    """

    def __init__(
        self,
        engine: Engine,
        tables: Sequence[Table],
        empty: Sequence[Table],
        splits: Sequence[str],
        changes_rows: bool,
    ) -> None:
        self._engine, self._splits, self._empty = engine, splits, empty
        self._tables = [as_stored(table) for table in tables if table.has_names or table.rows]
        self._parts = [part_copier(engine, table, changes_rows) for table in self._tables]
        self._current = 0
        self.format, self.has_header = Format("parquet"), True
        firsts: dict[str, Table] = {}
        for table in (*self._tables, *empty):
            if (first := firsts.setdefault(relative_name(table), table)) is not table:
                raise InputError(
                    f"{first.file.name} and {table.file.name} would be written to one file. Rename "
                    "one, or name the folder that holds both as the input."
                )
        self.file_names = [name for table in firsts.values() for name in self._names_of(table)]

    def check_free(self, names: Sequence[str]) -> None:
        for part in self._parts:
            part.check_free([name for name in names if not (name == SPLIT and self._splits)])

    def retype(self, column: int, kind: pa.DataType) -> None:
        for number, part in enumerate(self._parts):
            if isinstance(part, LineCopier) or (own := self._place(number, column)) is None:
                continue
            part.retype(own, kind)

    def batches(self, total: int, columns: Sequence[int] = ()) -> Iterator[pa.RecordBatch]:
        if columns:
            yield from self._whole.batches(total, columns)
            return
        read = ((at, batch) for at, part in enumerate(self._parts) for batch in part.read())
        counted = self._engine.read_input(read, "copy the records", lambda own: len(own[1]), total)
        for self._current, batch in counted:
            yield batch

    @contextmanager
    def sink(self, open_file: Any, added: pa.Schema) -> Iterator[Sink]:
        """In place of a file, it takes the way to open one."""
        added = self._without_split(added)
        sinks: list[Sink] = []
        opened = 0

        def open_up_to(end: int) -> None:
            nonlocal opened
            for number in range(opened, end):
                files.close()
                sinks[:] = self._sinks(number, open_file, added, files)
            opened = max(opened, end)

        def write(batch: pa.RecordBatch) -> None:
            open_up_to(self._current + 1)
            if not self._splits:
                sinks[0](batch)
            elif len(batch):
                own = batch.remove_column(batch.num_columns - 1)
                for name, sink in zip(self._splits, sinks, strict=True):
                    sink(own.filter(pc.equal(batch.columns[-1], text_array([name])[0])))

        with self._lease(), ExitStack() as files:
            yield write
            open_up_to(len(self._parts))
        for table, name in ((t, name) for t in self._empty for name in self._names_of(t)):
            with open_file(name) as file, as_saved(self._engine, table, file):
                pass

    def extended(
        self, batch: pa.RecordBatch, added: pa.Schema, arrays: Sequence[pa.Array]
    ) -> pa.RecordBatch:
        """The split is no column here. It comes last, for the sink to take off."""
        if own := self._without_split(added):
            batch = self._parts[self._current].extended(batch, own, arrays[: len(own)])
        return batch.append_column(SPLIT, arrays[-1]) if self._splits else batch

    def cells(self, batch: pa.RecordBatch, rows: Numbers, given: Mapping[int, Numbers]) -> pa.Array:
        return self._whole.cells(batch, rows, given)

    def patched(self, batch: pa.RecordBatch, rows: Numbers, cells: pa.Array) -> pa.RecordBatch:
        """A part takes only the cells that it has a column for."""
        if isinstance(self._whole, LineCopier):
            return self._whole.patched(batch, rows, cells)
        table, own = self._tables[self._current], {}
        for name, values in zip(cells.type.names, cells.flatten(), strict=True):
            if (at := self._place(self._current, int(name))) is not None:
                own[str(at)] = held(table, at, values, batch[at].type, Rows([], lambda _: "a row"))
        taken = pa.StructArray.from_arrays([*own.values()], [*own])
        return self._parts[self._current].patched(batch, rows, taken)

    def replaced(self, batch: pa.RecordBatch, column: int, values: pa.Array) -> pa.RecordBatch:
        if isinstance(self._whole, LineCopier):
            return self._whole.replaced(batch, column, values)
        at = self._place(self._current, column)
        return batch if at is None else self._parts[self._current].replaced(batch, at, values)

    def check_alike(self) -> None:
        """Cells go from one part to another unchanged only in one form, and in one type."""
        kinds = ["typed" if not p.format.is_text else p.format.kind for p in self._parts]
        for table, kind in zip(self._tables, kinds, strict=True):
            if kind != kinds[0]:
                raise table.error(
                    f"its format is not that of {self._tables[0].file.name}, so --fill and --merge "
                    "cannot write a folder. Write one file."
                )
        for column in range(len(self._all_columns.names)) if "typed" in kinds else ():
            (first, place), *others = self._all_columns.holders(column)
            for table, at in others:
                if (own := read_type(table, at)) != (wanted := read_type(first, place)):
                    raise table.error(
                        f"column {table.names[at]!r} holds {own} here, and {wanted} in "
                        f"{first.file.name}, so --fill and --merge cannot write a folder. Write "
                        "one file, or cast them to one type."
                    )

    def schema(self, added: pa.Schema) -> pa.Schema:
        return pa.schema([])

    def _encoder(self, file: BinaryIO, schema: pa.Schema) -> AbstractContextManager[Sink]:
        return self._parts[self._current]._encoder(file, schema)

    @cached_property
    def _whole(self) -> Copier:
        """Of all the parts together, in the form that they share."""
        first, tables = self._parts[0], copied_tables(self._tables)
        return type(first)(
            self._engine, tables, Format("arrow") if not first.format.is_text else first.format
        )

    @cached_property
    def _all_columns(self) -> AllColumns:
        return AllColumns(copied_tables(self._tables))

    def _place(self, number: int, column: int) -> int | None:
        """Where a part has a column of the `_whole`."""
        table = self._tables[number]
        if not table.rows:
            name, names = self._all_columns.names[column], self._parts[number].names
            return names.index(name) if name in names else None
        at = self._all_columns.places(table)[column]
        return at if at is not None and at < len(self._parts[number].names) else None

    def _names_of(self, table: Table) -> list[str]:
        name = relative_name(table)
        return [f"{split}/{name}" for split in self._splits] or [name]

    def _without_split(self, added: pa.Schema) -> pa.Schema:
        return pa.schema(list(added)[:-1]) if self._splits else added

    def _sinks(
        self, number: int, open_file: OpenFile, added: pa.Schema, files: ExitStack
    ) -> list[Sink]:
        table, sinks = self._tables[number], []
        for name in self._names_of(table):
            file = files.enter_context(open_file(name))
            saved = files.enter_context(as_saved(self._engine, table, file))
            sinks.append(files.enter_context(self._parts[number].sink(saved, added)))
        return sinks
