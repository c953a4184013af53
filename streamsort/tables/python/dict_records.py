"""Records that a program holds as dicts. They are read as JSON's objects are, in Python's types."""

import json
import pickle
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

import pyarrow as pa

from streamsort.base.errors import InputError
from streamsort.base.sizing import Sizes
from streamsort.engine import Engine
from streamsort.storage.files import work_copy
from streamsort.storage.held import kind_of, kind_of_table
from streamsort.storage.sources import Source
from streamsort.tables.json.blocks import CONVERSION_ERRORS, Block, Record
from streamsort.tables.json.records import ObjectTable
from streamsort.tables.json.shapes import Fields, is_name, shape_of
from streamsort.tables.json.values import as_json
from streamsort.tables.python.python_values import array_of, check_dicts

SPARSEST = 4  # columns are made beforehand unless they have so many cells for each value
_encoded = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


class DictTable(ObjectTable):
    """The types are known only after the last row, so the work copy holds the dicts too."""

    kind = "dicts"

    def __init__(self, source: Source, rows: Iterator[Any], engine: Engine) -> None:
        name = source.name
        super().__init__(work_copy(name, _pickled(name, rows, engine), engine, source))

    def blocks(self) -> Iterator[Block]:
        done = 0
        with open(self.file.location, "rb") as copy:
            while copy.peek(1):
                piece = pickle.load(copy)
                yield _Dicts(self.file.name, piece, done)
                done += piece.rows


def open_dicts(source: Source, engine: Engine) -> DictTable | Source:
    """A table if the source gives dicts. Otherwise a source that gives the same as this one did."""
    item = source.value
    if item is None or kind_of(item) != "iterable":
        return source
    rows = iter(item)
    for first in rows:
        if isinstance(first, Mapping) and not kind_of_table(first):
            return DictTable(source, chain([first], rows), engine)
        if not isinstance(item, Sequence):
            return replace(source, value=(row for row in chain([first], rows)))
        break
    return source


class _Piece(NamedTuple):
    rows: int
    pickled: bytes  # the dicts, which are slow to load
    arrays: dict[str, pa.Array]  # of the keys whose values have one type
    is_complete: bool  # there is no other key


class _Dicts(Block):
    def __init__(self, name: str, piece: _Piece, before: int) -> None:
        self.name, self._piece, self._before = name, piece, before

    def __len__(self) -> int:
        return self._piece.rows

    def records(self) -> list[Record]:
        return pickle.loads(self._piece.pickled)

    def lines(self) -> list[bytes]:
        return [_line(row).encode(errors="backslashreplace") for row in self.records()]

    def place(self, row: int) -> str:
        return f"row {self._before + row + 1:,}"

    def cut(self, rows: int) -> Iterator[Block]:
        if len(self) <= rows:
            yield self
            return
        records = self.records()
        for start in range(0, len(self), rows):
            yield _Dicts(self.name, _piece(records[start : start + rows]), self._before + start)

    def parsed(self, schema: pa.Schema) -> list[pa.Array] | None:
        own = self._piece.arrays
        fits = all(field.name in own and own[field.name].type == field.type for field in schema)
        return [own[name] for name in schema.names] if fits else None

    def all_columns(self, known: Fields) -> Mapping[str, pa.Array] | None:
        return self._piece.arrays if self._piece.is_complete else None


def _piece(rows: list[Record]) -> _Piece:
    keys, arrays = dict.fromkeys(chain.from_iterable(rows)), {}
    if len(keys) * len(rows) <= SPARSEST * sum(map(len, rows)):
        for key in filter(is_name, keys):
            values = [row.get(key) for row in rows]
            with suppress(*CONVERSION_ERRORS):  # these are reported when the dicts are read
                shape = shape_of(values)
                if shape.is_regular and (array := array_of(values)).type == shape.type:
                    arrays[key] = array
    return _Piece(len(rows), pickle.dumps(rows), arrays, len(arrays) == len(keys))


def _line(row: Record) -> str:
    try:
        return _encoded(row)
    except (TypeError, ValueError):
        return as_json(row, space="")


def _pickled(name: str, rows: Iterator[Any], engine: Engine) -> Iterator[bytes]:
    sizes = Sizes.current()
    done, count = 0, max(1, sizes.first_rows // 64)  # a dict may hold a whole document
    while piece := list(islice(rows, count)):
        try:
            chunk = pickle.dumps(_piece(_plain(name, piece, done)))
        except (pickle.PickleError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(
                f"{name}, from row {done + 1:,} on: a value cannot be copied ({error}). Give "
                "numbers, text, times, lists and dicts."
            ) from None
        yield chunk
        engine.meter.check_memory()
        done += len(piece)
        fitting = sizes.block_bytes * len(piece) // len(chunk)
        count = max(1, min(sizes.batch_records // 16, 4 * count, fitting))


def _plain(name: str, rows: list[Any], before: int) -> list[Record]:
    """As dicts whose keys are text."""
    if set(map(type, rows)) == {dict} and set(map(type, chain.from_iterable(rows))) <= {str}:
        return rows
    check_dicts(name, rows, before)
    return [{str(key): value for key, value in row.items()} for row in rows]
