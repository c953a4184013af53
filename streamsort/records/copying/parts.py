"""One part of the input, copied to a file of its own name, format and columns."""

import codecs
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any, BinaryIO

import pyarrow as pa

from streamsort.base.strings import all_bytes
from streamsort.engine import Engine
from streamsort.records.copying.copier import Copier
from streamsort.records.copying.line_copying import LineCopier
from streamsort.records.copying.text_copying import TextCopier
from streamsort.records.copying.typed_copying import TypedCopier
from streamsort.storage.sources import Kind
from streamsort.tables.columnar.arrow import ArrowTable
from streamsort.tables.columnar.parquet import ParquetTable
from streamsort.tables.compression import compressing_on, compression_of, raw_blocks
from streamsort.tables.json.records import JsonRecordsTable
from streamsort.tables.opening.added_columns import stored_and_added, with_columns
from streamsort.tables.table import Rows, Table
from streamsort.tables.text.decoding import AS_WINDOWS
from streamsort.tables.text.delimited import DelimitedTable
from streamsort.tables.writing.output_format import Format
from streamsort.tables.writing.sinks import Sink

_OUTER = {".gz": "gzip", ".zst": "zstd", ".bz2": "bz2", ".xz": "xz"}
_MARKS = codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE


def relative_name(table: Table) -> str:
    """Below the folder or glob that brought the part in."""
    source = table.file.source
    if source is None or source.kind not in (Kind.FILE, Kind.OBJECT):
        raise table.error("it has no name that a file in a folder could take. Write one file.")
    if source.search is None:
        return os.path.basename(source.name)
    if source.kind is Kind.OBJECT:
        return source.name.removeprefix(source.search.top).lstrip("/")
    name = os.path.relpath(source.name, source.search.top or ".")
    return os.path.basename(name) if name.split("/")[0] in (".", "..") else name


def part_copier(engine: Engine, table: Table, changes_rows: bool) -> Copier:
    """The values of partitions stay in the names of their folders."""
    stored, added = stored_and_added(table)
    if isinstance(stored, JsonRecordsTable):
        return LineCopier(engine, [stored], Format("jsonl"))
    if isinstance(stored, DelimitedTable):
        if not stored.layout.has_rules and not changes_rows:
            return _RowCopier(engine, stored)
        if not stored.is_usual or str(stored.delimiter) not in ",;|\t":
            raise table.error(
                "rows of this kind of text cannot be changed in place. Write one file."
            )
        ending = "\r\n" if stored.ends_lines_with_pairs else "\n"
        delimiter, named = str(stored.delimiter), Format.of(stored.file.name)
        if len(stored.names) == 1 and named.is_delimited:  # one column shows no delimiter
            delimiter = named.kind
        return TextCopier(engine, [stored], Format(delimiter), ending)
    own = with_columns(stored, {name: v for name, v in added.items() if isinstance(v, range)})
    if isinstance(stored, ParquetTable):
        return TypedCopier(engine, [own], Format("parquet", codec=stored.codec()))
    if isinstance(stored, ArrowTable):
        codec, is_stream = stored.layout()
        return TypedCopier(engine, [own], Format("arrow", codec=codec, is_stream=is_stream))
    raise table.error(f"a folder cannot be written from {table.kind}. Write one file.")


@contextmanager
def as_saved(engine: Engine, table: Table, file: BinaryIO) -> Iterator[Any]:
    """A file that gives what it is written the part's own encoding and compression."""
    text = table.text_file
    suffix = os.path.splitext(table.file.name)[1]
    compression = compression_of(table.file) if text else _OUTER.get(suffix)
    if not (text or compression):
        yield file
        return
    start = next(raw_blocks(table.file, 4096), b"") if text else b""
    mark = next((mark for mark in (*_MARKS, codecs.BOM_UTF8) if start.startswith(mark)), b"")
    with compressing_on(engine.pool, file, compression) as write:

        def encode(data: Any) -> None:
            if text is None or text.found == "utf-8":
                write(data)
                return
            order = "-be" if mark.endswith(b"\xfe\xff") else "-le"
            encoding = text.found + order * (text.found in ("utf-16", "utf-32"))
            is_windows = encoding == "cp1252"
            try:
                write(bytes(data).decode().encode(encoding, AS_WINDOWS if is_windows else "strict"))
            except UnicodeError:
                problem = f"a value that it gets cannot be written in {encoding}. Write one file."
                raise table.error(problem) from None

        write(mark)
        yield SimpleNamespace(write=encode, closed=False, flush=lambda: None)


class _RowCopier(Copier):
    """Its batches have one column, of the bytes of whole rows."""

    def __init__(self, engine: Engine, table: DelimitedTable) -> None:
        super().__init__(engine, [_RowTable(table)], Format(str(table.delimiter)))
        self._head = table.head

    def schema(self, added: pa.Schema) -> pa.Schema:
        return pa.schema({"row": pa.binary()})

    @contextmanager
    def _encoder(self, file: BinaryIO, schema: pa.Schema) -> Iterator[Sink]:
        def write(batch: pa.RecordBatch) -> None:
            file.write(all_bytes(batch[0]).data)

        file.write(self._head)
        yield write


class _RowTable(Table):
    names, types = ("row",), (pa.binary(),)

    def __init__(self, source: DelimitedTable) -> None:
        super().__init__(source.file)
        self.rows, self._source = source.rows, source

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        return (Rows([fields.as_lines()], fields.place) for fields in self._source.blocks())
