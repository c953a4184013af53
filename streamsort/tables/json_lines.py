"""JSON Lines: an object on each line. Values come as text, so that no number is rounded."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

import pyarrow as pa

from streamsort.progress import Warn
from streamsort.storage.files import File
from streamsort.tables.table import Rows, Table
from streamsort.tables.text.decoding import Undecodable, estimate_rows, utf8_blocks
from streamsort.tables.text.fields import LONGEST_LINE, place, undecodable
from streamsort.tables.text.sample import SAMPLE_ROWS

_TYPES = {int: pa.int64(), float: pa.float64(), str: pa.string(), bool: pa.bool_()}
_NESTED = {list: pa.list_(pa.null()), dict: pa.struct([])}


def looks_like_json_lines(sample: bytes) -> bool:
    """A whole document on one line is no table: it has its data in lists and objects."""
    lines = re.split(rb"\r\n?|\n", sample.strip(), maxsplit=2)
    for line in lines[:2]:  # a bad first line is then refused as such
        with suppress(ValueError, RecursionError):
            if isinstance(record := json.loads(line), dict):
                scalars = sum(type(value) in (int, str, float) for value in record.values())
                return not lines[0].startswith(b"[") and (len(lines) > 1 or scalars >= 2)
    return False


class JsonLinesTable(Table):
    kind = "JSON Lines"
    is_text = True
    rows_exact = False

    def __init__(self, file: File, sample: bytes, encoding: str | None, warn: Warn) -> None:
        super().__init__(file)
        self._encoding, self._warn, self.metadata = encoding, warn, file.note()
        lines = Lines(sample, 1)
        records = [self._parse(lines, row) for row in range(min(len(lines), 5 * SAMPLE_ROWS))]
        self.names = list(dict.fromkeys(chain.from_iterable(records)))
        self.types = [_type({type(record.get(name)) for record in records}) for name in self.names]
        self.rows = estimate_rows(file, sample) if records else 0
        self.has_names = bool(records)
        if not records:
            self.names, self.types = ["column 1", "column 2"], [pa.null()] * 2

    def holds_text_in(self, column: int) -> bool:
        return self.types[column] == pa.string()

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        for lines in self._blocks():
            arrays = self._by_pyarrow(lines, columns) or self._by_python(lines, columns)
            yield Rows(arrays, lines.place)

    def _blocks(self) -> Iterator["Lines"]:
        rest, line = b"", 1
        try:
            for block in chain(utf8_blocks(self.file, self._encoding, self._warn), [b"\n"]):
                text = rest + block
                cut = text.rfind(b"\n") + 1
                if lines := Lines(text[:cut], line):
                    yield lines
                rest, line = text[cut:], line + text.count(b"\n")
                if len(rest) > LONGEST_LINE:
                    problem = f"the line is longer than the limit of {LONGEST_LINE >> 20} MiB."
                    raise self.error(f"{problem} Put each object on its own.", place(rest, 0, line))
        except Undecodable as problem:
            raise undecodable(self.file.name, rest, line, problem) from None

    def _by_pyarrow(self, lines: "Lines", columns: Sequence[int]) -> list[pa.Array] | None:
        """Quick, where every value has the type that the first ones have."""
        from pyarrow import json as reader

        if any(self.types[column] not in _TYPES.values() for column in columns):
            return None
        schema = pa.schema({self.names[column]: self.types[column] for column in columns})
        try:
            table = reader.read_json(
                pa.BufferReader(lines.text),
                reader.ReadOptions(use_threads=False, block_size=len(lines.text) + 1),
                reader.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
            )
            arrays = [table[self.names[column]].combine_chunks() for column in columns]
            if len(table) == len(lines) and not any(map(_may_be_rounded, arrays)):
                table.validate(full=True)
                return [array.cast(pa.string()) for array in arrays]
        except pa.ArrowException:
            pass
        return None

    def _by_python(self, lines: "Lines", columns: Sequence[int]) -> list[pa.Array]:
        as_spelt = {"parse_int": str, "parse_float": str, "parse_constant": str}
        records = [self._parse(lines, row, **as_spelt) for row in range(len(lines))]
        return [
            pa.array(map(partial(self._text, lines, name), range(len(lines)), records), pa.string())
            for name in (self.names[column] for column in columns)
        ]

    def _parse(self, lines: "Lines", row: int, **options: Any) -> dict[str, Any]:
        try:
            record = json.loads(lines.filled[row], **options)
        except (ValueError, RecursionError) as error:
            problem = f"this is not JSON ({getattr(error, 'msg', error)}). Mend the line."
            if b"}\r{" in bytes(lines.filled[row]):
                problem = "its lines end with CR alone, which JSON Lines does not allow. Use LF."
            raise self.error(problem, lines.place(row)) from None
        if not isinstance(record, dict):
            raise self.error("each line must be a JSON object. Mend it.", lines.place(row))
        return record

    def _text(self, lines: "Lines", name: str, row: int, record: dict[str, Any]) -> bytes | None:
        value = record.get(name)
        with suppress(UnicodeError):
            if not isinstance(value, list | dict):
                return (
                    None
                    if value is None
                    else (json.dumps(value) if isinstance(value, bool) else value).encode()
                )
        raise self.error(f"{name!r} is neither a number nor valid text. Mend it.", lines.place(row))


class Lines:
    def __init__(self, text: bytes, first: int) -> None:
        self.text, self._first = text, first
        self.filled = list(filter(bytes.strip, text.split(b"\n")))

    def __len__(self) -> int:
        return len(self.filled)

    def place(self, row: int) -> str:
        numbers = [at for at, line in enumerate(self.text.split(b"\n")) if line.strip()]
        return place(self.filled[row], 0, self._first + numbers[row])


def _type(found: set[type]) -> pa.DataType:
    for kind in (list, dict, str, float, int, bool):
        if kind in found:
            return (_TYPES | _NESTED)[kind]
    return pa.null()


def _may_be_rounded(array: pa.Array) -> bool:
    import pyarrow.compute as pc

    return pa.types.is_floating(array.type) and (pc.max(pc.abs(array)).as_py() or 0) >= 1e6
