"""Records that a program holds as dicts. They are read as JSON's objects are, in Python's types."""

import json
import pickle
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

from streamsort.engine import Engine
from streamsort.errors import InputError
from streamsort.storage.files import work_copy
from streamsort.storage.held import kind_of, kind_of_table
from streamsort.tables.json_blocks import Block, Record
from streamsort.tables.json_records import ObjectTable
from streamsort.tables.json_values import as_json

FIRST_ROWS, MOST_ROWS, PIECE_BYTES = 16, 1 << 13, 1 << 20
_encoded = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


class DictTable(ObjectTable):
    """The types are known only after the last row, so the work copy holds the dicts themselves."""

    kind = "dicts"

    def __init__(self, name: str, rows: Iterator[Any], engine: Engine) -> None:
        super().__init__(work_copy(name, _pickled(name, rows, engine), engine))

    def blocks(self) -> Iterator[Block]:
        done = 0
        with open(self.file.location, "rb") as copy:
            while copy.peek(1):
                rows = pickle.load(copy)
                yield _Dicts(self.file.name, rows, done)
                done += len(rows)


def open_dicts(item: Any, engine: Engine) -> Any:
    """A `DictTable` if the item gives dicts. Otherwise what gives the same as the item did."""
    if isinstance(item, str) or kind_of(item) != "iterable":
        return item
    rows = iter(item)
    for first in rows:
        if isinstance(first, Mapping) and not kind_of_table(first):
            return DictTable(f"the {type(item).__name__}", chain([first], rows), engine)
        if not isinstance(item, Sequence):
            return (row for row in chain([first], rows))
        break
    return item


class _Dicts(Block):
    def __init__(self, name: str, rows: list[Record], before: int) -> None:
        self.name, self._rows, self._before = name, rows, before

    def __len__(self) -> int:
        return len(self._rows)

    def records(self) -> list[Record]:
        return self._rows

    def lines(self) -> list[bytes]:
        return [_line(row).encode(errors="backslashreplace") for row in self._rows]

    def place(self, row: int) -> str:
        return f"row {self._before + row + 1:,}"

    def cut(self, rows: int) -> Iterator[Block]:
        for start in range(0, len(self), rows):
            yield _Dicts(self.name, self._rows[start : start + rows], self._before + start)


def _line(row: Record) -> str:
    try:
        return _encoded(row)
    except (TypeError, ValueError):
        return as_json(row, space="")


def _pickled(name: str, rows: Iterator[Any], engine: Engine) -> Iterator[bytes]:
    done, count = 0, FIRST_ROWS
    while piece := list(islice(rows, count)):
        try:
            chunk = pickle.dumps(_plain(name, piece, done), pickle.HIGHEST_PROTOCOL)
        except (pickle.PickleError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(
                f"{name}, from row {done + 1:,} on: a value cannot be copied ({error}). Give "
                "numbers, text, times, lists and dicts."
            ) from None
        yield chunk
        engine.meter.check_memory()
        done += len(piece)
        count = max(1, min(MOST_ROWS, 4 * count, PIECE_BYTES * len(piece) // len(chunk)))


def _plain(name: str, rows: list[Any], before: int) -> list[Record]:
    """As dicts whose keys are text."""
    if set(map(type, rows)) == {dict} and set(map(type, chain.from_iterable(rows))) <= {str}:
        return rows
    for number, row in enumerate(rows, start=before + 1):
        if not isinstance(row, Mapping):
            raise InputError(f"{name}, row {number:,}: this is no dict. Make the rows alike.")
    return [{str(key): value for key, value in row.items()} for row in rows]
