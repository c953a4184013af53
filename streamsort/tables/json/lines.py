"""JSON Lines: an object on each line. Values come as text, so that no number is rounded."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain

import pyarrow as pa

from streamsort.tables.json.blocks import Lines, Record, decode, line_blocks
from streamsort.tables.json.numbers import greatest_floats
from streamsort.tables.json.values import Spelt
from streamsort.tables.opening.unsupported import refuse_text
from streamsort.tables.table import Rows, Table
from streamsort.tables.text.decoding import TextFile, estimate_rows, utf8_blocks
from streamsort.tables.text.sample import SAMPLE_ROWS

_TYPES = {
    str: pa.string(),
    Spelt: pa.float64(),
    float: pa.float64(),
    int: pa.int64(),
    bool: pa.bool_(),
}
_NESTED = {list: pa.list_(pa.null()), dict: pa.struct([])}
_VERTICES, _EDGES = {"nodes", "vertices"}, {"edges", "links", "adjacency"}
_GRAPHS = _VERTICES | _EDGES | {"graph", "graphs", "elements"}


def looks_like_json_lines(sample: bytes) -> bool:
    lines = re.split(rb"\r\n?|\n", sample.strip(), maxsplit=2)
    for line in lines[:2]:  # a bad first line is then refused as such
        with suppress(ValueError, RecursionError):
            if isinstance(decode(line.decode()), dict):
                return not lines[0].startswith(b"[")
    return False


class JsonLinesTable(Table):
    """Of edges, vertices or labels."""

    kind = "JSON Lines"
    is_text = True
    rows_exact = False

    def __init__(self, source: TextFile, sample: bytes) -> None:
        super().__init__(file := source.file)
        self._source, self.metadata = source, file.note()
        lines = Lines(file.name, sample)
        records = list(map(lines.record, range(min(len(lines), 5 * SAMPLE_ROWS))))
        if len(records) == 1 and _is_document(records[0]):
            refuse_text(file, sample)
        self.names = list(dict.fromkeys(chain.from_iterable(records)))
        self.types = [_type({type(record.get(name)) for record in records}) for name in self.names]
        self.rows = estimate_rows(file, sample) if records else 0
        self.has_names = bool(records)
        if not records:
            self.names, self.types = ["column 1", "column 2"], [pa.null()] * 2

    def holds_text_in(self, column: int) -> bool:
        return self.types[column] == pa.string()

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        schema = pa.schema({self.names[column]: self.types[column] for column in columns})
        is_flat = all(kind in _TYPES.values() for kind in schema.types)
        for lines in line_blocks(self.file.name, utf8_blocks(self._source)):
            arrays = lines.parsed(schema) if is_flat else None
            if arrays is None or max(greatest_floats(arrays), default=0) >= 1e6:
                arrays = _as_spelt(lines, schema)
            texts = dict(zip(schema.names, (a.cast(pa.string()) for a in arrays), strict=True))
            yield Rows([texts[self.names[column]] for column in columns], lines.place)


def _as_spelt(lines: Lines, schema: pa.Schema) -> list[pa.Array]:
    records, names = lines.records(), schema.names
    for row, record in enumerate(records):
        for name in names:
            if type(record.get(name)) in _NESTED:
                raise lines.error(f"{name!r} is neither a number nor text. Mend it.", row)
    return [lines.column(field, records, as_spelt=True) for field in schema]


def _is_document(only: Record) -> bool:
    """Whether a file's only object holds a whole graph, in lists and objects."""
    nested = {key.lower() for key, value in only.items() if type(value) in _NESTED}
    scalars = sum(type(value) in (int, float, str, Spelt) for value in only.values())
    if nested & _VERTICES and nested & _EDGES:
        return True
    return bool(nested) if not scalars else scalars == 1 and bool(nested & _GRAPHS)


def _type(found: set[type]) -> pa.DataType:
    return next((kind for cls, kind in (_NESTED | _TYPES).items() if cls in found), pa.null())
