"""JSON Lines copied to JSON Lines. A line keeps its bytes, and added keys go before its brace."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import chain
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streamsort.base.arrays import (
    Numbers,
    from_bytes,
    from_offsets,
    offsets_and_data,
    take,
    to_arrow,
    to_numpy,
)
from streamsort.base.strings import all_bytes, lengths
from streamsort.engine import Engine
from streamsort.records.copying.copier import Copier, columns_of, overwritten
from streamsort.records.copying.typed_copying import TypedCopier
from streamsort.tables.json.blocks import Block, Record, decode
from streamsort.tables.json.records import objects_of
from streamsort.tables.json.values import as_json
from streamsort.tables.json.writer import INCOMPLETE_KEY, json_lines, stored_schema
from streamsort.tables.opening.added_columns import stored_and_added
from streamsort.tables.table import Rows, Table
from streamsort.tables.writing.output_format import Format
from streamsort.tables.writing.sinks import Sink

_SPACE = " \t\r"
_NOTHING, _COMMA, _LINE_FEED = from_bytes([b"", b",", b"\n"])


class LineCopier(Copier):
    """Its batches have one column, of lines. The rows of other formats are first made lines."""

    def __init__(self, engine: Engine, tables: Sequence[Table], format: Format) -> None:
        self._records = tables
        self._retyped: dict[str, pa.DataType] = {}
        self._others = {t: TypedCopier(engine, [t], format) for t in tables if not objects_of(t)}
        lines = [_LineTable(table, self._others.get(table)) for table in tables]
        super().__init__(engine, lines, format)

    def check_free(self, names: Sequence[str]) -> None:
        for table in self._records:
            taken, objects = set(names).intersection(table.names), objects_of(table)
            if objects and names and (taken or objects.has_other_keys or objects.is_brief):
                for block in objects.blocks():
                    _check_free(block, names)
            # Another part's key is a column of this one too, and is refused at its line.
            added = stored_and_added(table)[1] if objects else table.names
            for name in taken.intersection(added):
                raise overwritten(table, name)

    def retype(self, column: int, kind: pa.DataType) -> None:
        self._retyped[self._keys[column]] = kind

    def read(self, columns: Sequence[int] = ()) -> Iterator[pa.RecordBatch]:
        return super().read()

    def cells(self, batch: pa.RecordBatch, rows: Numbers, given: Mapping[int, Numbers]) -> pa.Array:
        """They are objects of just the given keys."""
        records = [
            decode(line.decode(errors="replace"))
            for line in batch[0].take(to_arrow(rows)).to_pylist()
        ]
        objects: list[Record] = [{} for _ in records]
        for column, is_given in given.items():
            key = self._keys[column]
            for row in np.flatnonzero(is_given).tolist():
                objects[row][key] = records[row][key]
        return from_bytes([_line(each, space="") for each in objects])

    def patched(self, batch: pa.RecordBatch, rows: Numbers, cells: pa.Array) -> pa.RecordBatch:
        """Only a line whose values change is written anew."""
        lines = batch[0].to_pylist()
        for row, cell in zip(rows.tolist(), cells.to_pylist(), strict=True):
            record, new = decode(lines[row].decode(errors="replace")), decode(cell.decode())
            if any(as_json(record.get(key)) != as_json(new[key]) for key in new):
                line = _line(record | new, space=" " if b'": ' in lines[row] else "")
                lines[row] = line + b"\r" * lines[row].endswith(b"\r")
        return pa.RecordBatch.from_arrays([from_bytes(lines)], self.names)

    def replaced(self, batch: pa.RecordBatch, column: int, values: pa.Array) -> pa.RecordBatch:
        cells = _as_lines(pa.RecordBatch.from_arrays([values], [self._keys[column]]))
        return self.patched(batch, np.arange(len(batch)), cells)

    @cached_property
    def _keys(self) -> list[str]:
        """For each column of the records."""
        return columns_of(self._records).distinct_names(lambda message: None)

    def extended(
        self, batch: pa.RecordBatch, added: pa.Schema, arrays: Sequence[pa.Array]
    ) -> pa.RecordBatch:
        objects = _as_lines(pa.RecordBatch.from_arrays(list(arrays), added.names))
        lines = _spliced(batch[0], pc.binary_slice(objects, 1, -1))
        return pa.RecordBatch.from_arrays([lines], self.names)

    def schema(self, added: pa.Schema) -> pa.Schema:
        """Of every input's columns. One that they have in several types is text."""
        kinds: dict[str, set[pa.DataType]] = {}
        for schema in chain(map(self._schema_of, self._records), [added]):
            for field in stored_schema(schema):
                kinds.setdefault(field.name, set()).add(field.type)
        lacks_keys = any(part and part.has_other_keys for part in map(objects_of, self._records))
        fields = {name: _one_type(found) for name, found in kinds.items()}
        fields |= {field.name: field.type for field in stored_schema(pa.schema(self._retyped))}
        return pa.schema(fields, {INCOMPLETE_KEY: b""} if lacks_keys else None)

    @contextmanager
    def _encoder(self, file: BinaryIO, schema: pa.Schema) -> Iterator[Sink]:
        def write(batch: pa.RecordBatch) -> None:
            ended = pc.binary_join_element_wise(batch[0], _LINE_FEED, _NOTHING)
            file.write(all_bytes(ended).data)

        yield write

    def _schema_of(self, table: Table) -> pa.Schema:
        if table in self._others:
            return self._others[table].schema(pa.schema([]))
        kinds = [pa.string() if table.is_spelt(at) else t for at, t in enumerate(table.types)]
        return pa.schema(zip(table.names, kinds, strict=True) if table.has_names else [])


class _LineTable(Table):
    """A table's lines, with any partitions' keys. `writer` makes them if it holds no objects."""

    names, types = ("line",), (pa.binary(),)

    def __init__(self, source: Table, writer: TypedCopier | None) -> None:
        super().__init__(source.file)
        self.rows, self._source, self._writer = source.rows, source, writer

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        if self._writer:
            yield from (Rows([_as_lines(batch)], str) for batch in self._writer.read())
        elif objects := objects_of(self._source):
            partitions = as_json(stored_and_added(self._source)[1], space="")[1:-1]
            keys = from_bytes([partitions.encode(errors="replace")])[0]
            for block in objects.blocks():
                lines = from_bytes(block.lines())
                yield Rows([_spliced(lines, keys) if partitions else lines], block.place)


def _as_lines(batch: pa.RecordBatch) -> pa.Array:
    """The rows as they would be written, without their line feeds."""
    return from_bytes(bytes(json_lines(batch)).split(b"\n")[:-1])


def _line(record: Record, space: str) -> bytes:
    return as_json(record, space).encode(errors="backslashreplace")


def _check_free(block: Block, names: Sequence[str]) -> None:
    # A name in quotes is far quicker to find than the keys are. An escape could hide any letter.
    sign = re.compile("|".join([*(f'"{name}"' for name in names), r"\\u00[4-7]"]).encode())
    for row, record in enumerate(block.records() if any(map(sign.search, block.lines())) else ()):
        for name in record.keys() & names:
            problem = f"it has a key {name!r}, which would be overwritten. Rename or remove it."
            raise block.error(problem, row)


def _one_type(kinds: set[pa.DataType]) -> pa.DataType:
    kinds = kinds - {pa.null()} or kinds
    return kinds.pop() if len(kinds) == 1 else pa.string()


def _spliced(lines: pa.Array, keys: pa.Array | pa.Scalar) -> pa.Array:
    """Each line with the text of further keys after its last value."""
    closed = pc.ascii_rtrim(lines.view(pa.string()), _SPACE).view(pa.binary())
    offsets, data = offsets_and_data(lines)
    cuts = np.repeat(offsets, 2)[:-1]
    cuts[1::2] += lengths(closed) - 1
    halves, rows = from_offsets(cuts, data), np.arange(0, 2 * len(lines), 2, dtype=np.uint32)
    heads, tails = take(halves, rows), take(halves, rows + 1)
    is_empty = to_numpy(pc.ends_with(pc.ascii_rtrim(heads.view(pa.string()), _SPACE), "{"))
    commas = pc.if_else(to_arrow(is_empty), _NOTHING, _COMMA)
    return pc.binary_join_element_wise(heads, commas, keys, tails, _NOTHING)
