"""A few objects at a time, as Python's values or as columns. All JSON input is parsed here."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.base.errors import InputError
from streamsort.base.sizing import Sizes
from streamsort.base.strings import text_array
from streamsort.tables.json.numbers import may_be_rounded
from streamsort.tables.json.shapes import Fields
from streamsort.tables.json.values import Spelt, as_text, to_array
from streamsort.tables.text.documents import Documents
from streamsort.tables.text.lines import Cutter, place

CONVERSION_ERRORS = (pa.ArrowException, TypeError, ValueError, OverflowError, RecursionError)
_TOO_LONG = "the line is longer than the limit of {limit}. Put each object on its own."

Record = dict[str, Any]


def _integer(text: str) -> int | Spelt:
    return int(text) if len(text) < 100 and text != "-0" else Spelt(text)


def _float(text: str) -> float | Spelt:
    """A float takes a quarter of the memory, and will do if it prints as it was spelt."""
    return number if repr(number := float(text)) == text else Spelt(text)


decode = json.JSONDecoder(parse_int=_integer, parse_float=_float, parse_constant=Spelt).decode


class Block(ABC):
    name: str  # of the input

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def records(self) -> list[Record]: ...

    @abstractmethod
    def lines(self) -> list[bytes]:
        """Each object as a line of JSON, without its line feed."""

    @abstractmethod
    def place(self, row: int) -> str: ...

    @abstractmethod
    def cut(self, rows: int) -> Iterator["Block"]:
        """Blocks of at most so many objects."""

    @abstractmethod
    def parsed(self, schema: pa.Schema) -> list[pa.Array] | None:
        """These columns, if there is a quick way to them."""

    @abstractmethod
    def all_columns(self, known: Fields) -> Mapping[str, pa.Array] | None:
        """Every value unchanged, if there is a quick way. `known` describes the earlier blocks."""

    def columns(self, schema: pa.Schema, as_spelt: bool = False) -> list[pa.Array]:
        """In types that hold all their values. Text `as_spelt` keeps a file's NaN."""
        if (arrays := self.parsed(schema)) is not None:
            return arrays
        records = self.records()
        return [self.column(field, records, as_spelt) for field in schema]

    def column(self, field: pa.Field, records: Sequence[Record], as_spelt: bool) -> pa.Array:
        def convert(values: list[Any]) -> pa.Array:
            if as_spelt:
                return text_array([None if value is None else as_text(value) for value in values])
            return to_array(values, field.type)

        name = field.name
        values = [record.get(name) for record in records]
        try:
            return convert(values)
        except CONVERSION_ERRORS:
            for row, value in enumerate(values):
                try:
                    convert([value])
                except UnicodeError:
                    problem = f"{name!r} holds half of a surrogate pair. Mend it."
                    raise self.error(problem, row) from None
                except CONVERSION_ERRORS as error:
                    problem = f"{name!r} cannot be read as {field.type} ({error}). Mend it."
                    raise self.error(problem, row) from None
            raise

    def error(self, problem: str, row: int) -> InputError:
        return InputError(f"{self.name}, {self.place(row)}: {problem}")


class Lines(Block):
    """Whole lines of UTF-8, of which the first has the number `first`. A blank one is no object."""

    def __init__(
        self, name: str, text: bytes, first: int = 1, documents: Documents | None = None
    ) -> None:
        self.name, self._text, self._first, self._documents = name, text, first, documents
        data = np.frombuffer(text, np.uint8)
        ends = np.flatnonzero(data == ord("\n"))
        self.line_feeds = len(ends)
        # If a brace ends each line then none is blank, so the slow splitting is seldom needed.
        self._is_closed = text.endswith(b"\n") and bool((data[ends - 1] == ord("}")).all())

    def __len__(self) -> int:
        return self.line_feeds if self._is_closed else len(self._filled)

    @cached_property
    def _filled(self) -> list[bytes]:
        return list(filter(bytes.strip, self._text.split(b"\n")))

    def records(self) -> list[Record]:
        return list(map(self.record, range(len(self))))

    def record(self, row: int) -> Record:
        line = self._filled[row]
        try:
            record = decode(
                (self._documents.mended_line(line) if self._documents else line).decode()
            )
        except RecursionError:
            raise self.error("this is nested too deeply. Flatten it.", row) from None
        except ValueError as error:
            problem = f"this is not JSON ({getattr(error, 'msg', error)}). Mend the line."
            if b"}\r{" in self._filled[row]:
                problem = "its lines end with CR alone, which JSON Lines does not allow. Use LF."
            raise self.error(problem, row) from None
        if not isinstance(record, dict):
            raise self.error("each line must be a JSON object. Mend it.", row)
        return record

    def lines(self) -> list[bytes]:
        return self._filled

    def place(self, row: int) -> str:
        numbers = [at for at, line in enumerate(self._text.split(b"\n")) if line.strip()]
        return place(self._filled[row], 0, self._first + numbers[row])

    def cut(self, rows: int) -> Iterator[Block]:
        if len(self) <= rows:
            yield self
            return
        lines = self._text.split(b"\n")
        for start in range(0, len(lines), rows):
            text = b"\n".join(lines[start : start + rows])
            if piece := Lines(self.name, text, self._first + start, self._documents):
                yield piece

    def parsed(self, schema: pa.Schema, other_keys: str = "ignore") -> list[pa.Array] | None:
        """pyarrow's way works where every value is of its column's type."""
        from pyarrow import json as reader

        if not re.match(rb"\s*\{", self._text):  # a first line of null would crash it
            return None
        try:
            table = reader.read_json(
                pa.BufferReader(self._text),
                reader.ReadOptions(use_threads=False, block_size=len(self._text) + 1),
                reader.ParseOptions(explicit_schema=schema, unexpected_field_behavior=other_keys),
            )
            table.validate(full=True)
        except (pa.ArrowException, UnicodeError):
            return None
        arrays = [table[name].combine_chunks() for name in schema.names]
        return arrays if len(table) == len(self) else None

    def all_columns(self, known: Fields) -> Mapping[str, pa.Array] | None:
        """Only for lines that fit the known types, and that have many of the known keys."""
        cells = len(self) * sum(shape.leaves for shape in known.values())
        if not 0 < cells <= Sizes.current().batch_cells:
            return None
        is_closed = self._is_closed or all(line.rstrip().endswith(b"}") for line in self._filled)
        schema = pa.schema({key: shape.type for key, shape in known.items()})
        arrays = self.parsed(schema, "error") if is_closed else None
        if arrays is None or may_be_rounded(arrays, self._text):
            return None
        return dict(zip(known, arrays, strict=True))


def line_blocks(
    name: str, blocks: Iterable[bytes], limited: bool = True, documents: Documents | None = None
) -> Iterator[Lines]:
    """Blocks of UTF-8, cut anew at the ends of lines. If `limited`, a long line is refused."""
    cutter = Cutter(name, chain(blocks, [b"\n"]), _TOO_LONG if limited else "", documents)
    for text in cutter:
        lines = Lines(name, cutter.cut(text.rfind(b"\n") + 1), cutter.line, documents)
        cutter.line += lines.line_feeds
        if lines:
            yield lines
