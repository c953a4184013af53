"""Delimited text: CSV, TSV, and the edge lists of SNAP, KONECT and Graphalytics."""

import re
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np
import pyarrow as pa

from streamsort.options import ReadOptions
from streamsort.progress import Warn
from streamsort.storage.files import File
from streamsort.tables.table import Declared, Expected, Rows, Table
from streamsort.tables.text.decoding import compression_of, utf8_blocks
from streamsort.tables.text.fields import Fields, count_lines, place, split_blocks
from streamsort.tables.text.layout import INTEGER, NUMBER, find_layout

USUAL_COMPRESSION = 3


class DelimitedTable(Table):
    is_text = True
    rows_exact = False

    def __init__(
        self, file: File, sample: bytes, options: ReadOptions, expected: Expected, warn: Warn
    ) -> None:
        super().__init__(file)
        self._options, self._warn = options, warn
        layout = find_layout(file.name, sample, options, expected, warn)
        self._layout = replace(layout, sample=[])
        self._head = b"".join(sample.splitlines(keepends=True)[: layout.skip])
        self.has_names = layout.header is not None
        self.names = layout.header or [f"column {n + 1}" for n in range(layout.most)]
        columns = [
            [row[at] for row in layout.sample if at < len(row) and row[at]]
            for at in range(len(self.names))
        ]
        self.types = [_guess_type(values) for values in columns]
        self.rows = estimate_rows(file, sample) if layout.sample else 0
        konect = re.match(rb"%\s*(bip|sym|asym)\b", sample)
        if konect and not self.has_names:
            self.declared = Declared(bipartite=konect[1] == b"bip")
        # KONECT's weight and time are optional on each line.
        self._least, self._most = (2, 4) if konect else (layout.least, layout.most)
        self._check_sample(columns[:2], layout.sample)

    def sibling(self, file: File, sample: bytes) -> "DelimitedTable | None":
        """The next part's table, if that begins with the same header and so has the same layout."""
        if not (self.has_names and self.rows and sample.startswith(self._head)):
            return None
        table = copy(self)
        table.file = file
        table.rows = estimate_rows(file, sample) if sample[len(self._head) :].strip() else 0
        return table

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        layout, name = self._layout, self.file.name
        blocks = utf8_blocks(self.file, self._options.encoding, self._warn)
        comments = self._options.comments is not False
        for fields in split_blocks(
            name, blocks, layout.delimiter, comments, self._most, layout.skip
        ):
            doubt = fields.doubt if self._options.comments is None else None
            fields = self._without_headers(fields)
            uneven = np.flatnonzero((fields.counts < self._least) | (fields.filled > self._most))
            if len(uneven):
                raise self._uneven(fields, int(uneven[0]))
            arrays = [fields.column(column) for column in columns]
            yield Rows(arrays, fields.place, doubt and place(fields.text, *doubt))

    def _without_headers(self, fields: Fields) -> Fields:
        """Files that were joined end to end repeat their header."""
        header = self._layout.header
        longest = max(header or [""], key=len)
        if not header or not len(fields) or longest.encode() not in fields.text:
            return fields
        import pyarrow.compute as pc

        repeats = np.ones(len(fields), bool)
        for at, name in enumerate(header):
            if name and repeats.any():
                same = pc.equal(pc.ascii_trim_whitespace(fields.column(at)), name)
                repeats &= same.fill_null(False).to_numpy(zero_copy_only=False)
        if repeats.any():
            first = fields.place(int(repeats.argmax()))
            self._warn(f"{self.file.name}, {first}: skipped as a repeat of the header.")
        return fields[~repeats]

    def _uneven(self, fields: Fields, row: int) -> Exception:
        count = int(fields.counts[row])
        expected = self._least if count < self._least else self._most
        return self.error(
            f"{count} field{'s' * (count != 1)}, where the other rows have {expected}. Mend the "
            "row, quote ids that hold the delimiter, or name the delimiter with --delimiter.",
            fields.place(row),
        )

    def _check_sample(self, ends: list[list[str]], rows: list[list[str]]) -> None:
        name = self.file.name
        if any(value != value.strip() for values in ends for value in values):
            self._warn(f"{name}: spaces inside quotes are kept as a part of the id.")
        whole = [_all_match(r"-?\d+", values) for values in ends]
        if any(_all_match(r"-?\d+\.0+", values) for values in ends):
            self._warn(f"{name}: ids such as 1.0 are text, so 1 and 1.0 are different vertices.")
        if (
            not self.has_names
            and len(rows) > 3
            and all(whole)
            and rows[0][1:] == [str(len(rows) - 1)]
        ):
            self._warn(
                f"{name}: the first row is taken as an edge. If it holds counts, pass --header."
            )


def estimate_rows(file: File, sample: bytes) -> int:
    size = file.size() * (USUAL_COMPRESSION if compression_of(file) else 1)
    return size * count_lines(sample) // len(sample)


def _all_match(pattern: str, values: list[str]) -> bool:
    return bool(values) and all(re.fullmatch(pattern, value, re.S) for value in values)


def _guess_type(values: list[str]) -> pa.DataType:
    if not values:
        return pa.null()
    if all(map(INTEGER.fullmatch, values)):
        return pa.int64()
    return pa.float64() if all(map(NUMBER.fullmatch, values)) else pa.string()
