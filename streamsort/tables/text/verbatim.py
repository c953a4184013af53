"""Our own CSV and TSV outputs, read back exactly: nothing in them is guessed."""

import codecs
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from streamsort._kernels.text import integers
from streamsort.arrays import Numbers, offsets_and_data
from streamsort.progress import Warn
from streamsort.storage.notes import read_note
from streamsort.tables.table import File, Rows, Table
from streamsort.tables.text.decoding import raw_blocks
from streamsort.tables.text.delimited import estimate_rows, without_apostrophe
from streamsort.tables.text.fields import Fields, split_blocks

_HEADER = re.compile(
    rb"(?:\xef\xbb\xbf)?(vertex([,\t])component(?:\2space\2component_space)?(?:\2size)?)\r?\n"
)


def is_label_text(start: bytes) -> bool:
    try:
        codecs.utf_8_decode(start)
    except UnicodeError:
        return False
    return bool(_HEADER.match(start))


class LabelTextTable(Table):
    untyped = True
    rows_exact = False

    def __init__(self, file: File, start: bytes, warn: Warn) -> None:
        super().__init__(file)
        header = _HEADER.match(start)
        assert header
        self._header, self._delimiter, self._warn = header[1], header[2].decode(), warn
        self.names = header[1].decode().split(self._delimiter)
        self.types = [pa.int64() if name == "size" else pa.string() for name in self.names]
        self.metadata = read_note(file.location)
        first = next((fields for fields in self._blocks() if len(fields)), None)
        self.rows = max(1, estimate_rows(file, first.text)) if first else 0
        self._for_spreadsheets = False
        if first:
            self._for_spreadsheets = self._has_apostrophes(first, start)
            self.holds_text = self._is_quoted(first) or self._is_in_text_order()

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        for fields in self._blocks():
            if fields.doubt:
                raise self.error(
                    "this line could be a comment or a row. Remove it, or quote its ids.",
                    f"line {fields.doubt[1]}",
                )
            yield Rows([self._column(fields, column) for column in columns], fields.place)

    def _blocks(self) -> Iterator[Fields]:
        blocks, width = raw_blocks(self.file), len(self.names)
        for fields in split_blocks(self.file.name, blocks, self._delimiter, True, width, 1, True):
            fields = self._without_headers(fields)
            if len(uneven := np.flatnonzero(fields.counts != width)):
                problem = f"the header has {width} fields, and this row has not. Mend it."
                raise self.error(problem, fields.place(int(uneven[0])))
            yield fields

    def _without_headers(self, fields: Fields) -> Fields:
        """Outputs that were joined end to end repeat their header."""
        if self._header not in fields.text:
            return fields
        repeats = np.isin(fields.positions, [m.start() for m in _HEADER.finditer(fields.text)])
        if repeats.any():
            first = fields.place(int(repeats.argmax()))
            self._warn(f"{self.file.name}, {first}: skipped as a repeat of the header.")
        return fields[~repeats]

    def _column(self, fields: Fields, column: int) -> pa.Array:
        values = fields.column(column, quoted_is_present=True)
        try:
            values.validate(full=True)
        except pa.ArrowInvalid:
            problem = "the text is not valid UTF-8, as an output is. Save it as UTF-8."
            raise self.error(problem, f"{fields.place(0)} or soon after") from None
        return without_apostrophe(values) if self._for_spreadsheets else values

    def _has_apostrophes(self, first: Fields, start: bytes) -> bool:
        """Only --spreadsheet-safe writes a byte-order mark."""
        offsets, data = offsets_and_data(first.column(0))
        if not (np.diff(offsets).all() and (data[offsets[:-1]] == ord("'")).all()):
            return False
        if not start.startswith(codecs.BOM_UTF8) and not self.provenance:
            self._warn(
                f"{self.file.name}: the apostrophes are kept as a part of the ids. If "
                "--spreadsheet-safe added them, save the file as UTF-8 with a byte-order mark."
            )
        return start.startswith(codecs.BOM_UTF8)

    def _is_quoted(self, first: Fields) -> bool:
        return first.text[first.positions[0]] == ord('"')

    def _is_in_text_order(self) -> bool:
        """Whether unquoted digits are an output as text ("10" before "9"), and not as numbers."""
        import pyarrow.compute as pc

        if made := self.provenance:
            return "int" not in made.id_type
        as_numbers, last = True, pa.array([], pa.string())
        for rows in self.read([0, 1]):
            vertex, component = rows.columns
            run = pa.concat_arrays([last, vertex])
            if vertex.null_count or component.null_count:
                return False
            faults = pc.less(run[1:], run[:-1]), pc.less(vertex, component)
            if any(pc.any(fault).as_py() for fault in faults):
                return False
            numbers = [_integers(array) for array in (run, component)]
            if numbers[0] is None or numbers[1] is None:
                return False
            as_numbers &= bool((numbers[0][1:] >= numbers[0][:-1]).all())
            as_numbers &= bool((numbers[0][len(last) :] >= numbers[1]).all())
            last = run[-1:]
        return not as_numbers


def _integers(text: pa.Array) -> Numbers | None:
    for unsigned in (False, True):
        values, failed = integers(*offsets_and_data(text), unsigned, True)
        if failed < 0:
            return values if unsigned else values.view(np.int64)
    return None
