"""CSV and TSV that we wrote ourselves, read back exactly: nothing in them is guessed."""

import codecs
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from streamsort._kernels.text import Doubt
from streamsort.base.progress import Warn
from streamsort.storage.files import File
from streamsort.tables.compression import raw_blocks
from streamsort.tables.table import Expected, Rows, Table
from streamsort.tables.text.decoding import estimate_rows
from streamsort.tables.text.fields import Dialect, Fields, split_blocks


def exact_header(start: bytes, expected: Expected) -> re.Match[bytes] | None:
    """A match with the groups `mark` (of byte order), `names` and `delimiter`."""
    try:
        codecs.utf_8_decode(start)
    except UnicodeError:
        return None
    return expected.exact_header.match(start) if expected.exact_header else None


class VerbatimTable(Table):
    kind = "text that streamsort wrote"
    is_text = True
    rows_exact = False

    def __init__(self, file: File, header: re.Match[bytes], warn: Warn) -> None:
        super().__init__(file)
        self._header, self.delimiter, self._warn = header, header["delimiter"].decode(), warn
        self.has_byte_order_mark = bool(header["mark"])
        self.names = header["names"].decode().split(self.delimiter)
        self.types = [pa.string()] * len(self.names)
        self.metadata = file.note()
        first = next((fields for fields in self._blocks() if len(fields)), None)
        self.rows = estimate_rows(file, first.text) if first else 0
        self.holds_text = first is not None and first.text[first.positions[0]] == ord('"')

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        for fields in self._blocks():
            yield Rows([self._column(fields, column) for column in columns], fields.place)

    def _blocks(self) -> Iterator[Fields]:
        dialect, width = Dialect(self.delimiter or ",", keeps_empty=True), len(self.names)
        blocks = raw_blocks(self.file)
        for fields in split_blocks(self.file.name, blocks, dialect, (width, width), skip=1):
            fields = self._without_headers(fields)
            if where := fields.first_place(fields.doubts == Doubt.COMMENT):
                problem = "this line could be a comment or a row. Remove it, or quote its ids."
                raise self.error(problem, where)
            if where := fields.first_place(fields.counts != width):
                problem = f"the header has {width} fields, and this row has not. Mend it."
                raise self.error(problem, where)
            yield fields

    def _without_headers(self, fields: Fields) -> Fields:
        """Outputs that were joined end to end repeat their header."""
        if self._header["names"] not in fields.text:
            return fields
        starts = [header.start() for header in self._header.re.finditer(fields.text)]
        repeats = np.isin(fields.positions, starts)
        if first := fields.first_place(repeats):
            self._warn(f"{self.file.name}, {first}: skipped as a repeat of the header.")
        return fields[~repeats]

    def _column(self, fields: Fields, column: int) -> pa.Array:
        values = fields.column(column)
        try:
            values.validate(full=True)
        except pa.ArrowInvalid:
            problem = "the text is not valid UTF-8, as an output is. Save it as UTF-8."
            raise self.error(problem, f"{fields.place(0)} or soon after") from None
        return values
