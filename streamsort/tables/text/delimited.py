"""Delimited text: CSV, TSV, and the edge lists of SNAP, KONECT and Graphalytics."""

import re
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np
import pyarrow as pa

from streamsort.base import compute as pc
from streamsort.base.arrays import to_numpy
from streamsort.base.errors import InputError
from streamsort.options import DELIMITER_NAMES, ReadOptions
from streamsort.tables.table import Declared, Expected, Fact, Likeness, Rows, Table, shared
from streamsort.tables.text.decoding import TextFile, estimate_rows, utf8_blocks
from streamsort.tables.text.doubts import Doubts
from streamsort.tables.text.fields import QUOTING_CURES, Fields, split_blocks
from streamsort.tables.text.layout import KONECT, find_layout, without_rules
from streamsort.tables.text.lines import count_lines
from streamsort.tables.text.sample import Sample, filled, guess_type, values_of
from streamsort.tables.text.writer import header_fields

FIRST_ROWS = 20


class DelimitedTable(Table):
    kind = "delimited text"
    is_text = True
    rows_exact = False
    text_file: TextFile
    _copies_for: str | None = None  # the delimiter of the output that gets its fields

    def __init__(
        self, source: TextFile, text: bytes, options: ReadOptions, expected: Expected
    ) -> None:
        super().__init__(file := source.file)
        self.text_file, warn = source, source.warn
        self._options, self._warn, self._are_records = options, warn, expected.are_records
        layout, sample, first = find_layout(file.name, text, options, expected, warn)
        data = sample.rows[first:]
        self._head = b"".join(text.splitlines(keepends=True)[: layout.skip])
        self.ends_lines_with_pairs = text.partition(b"\n")[0].endswith(b"\r")
        self.delimiter, self.has_names = layout.dialect.delimiter, layout.header is not None
        self.names = shared(layout.header or (f"column {n + 1}" for n in range(layout.widths[1])))
        self.names_in_comment, self.has_title = layout.header_in_comment, layout.has_title
        self.types = shared(guess_type(values_of(data, at)) for at in range(len(self.names)))
        self.first_rows = data[:FIRST_ROWS]
        self._widest = 0 if self.has_names else max(map(len, data), default=0)
        has_rows = data or (self.has_names and text[len(self._head) :].strip())
        self.rows = estimate_rows(file, text) if has_rows else 0
        if konect := KONECT.match(text):
            layout = layout._replace(widths=(2, 4))  # the weight and the time are optional
            self.declared = Declared(bipartite=konect[1] == b"bip")
        self.layout = layout
        self._quotes_are_proven = options.quote is not None or _has_needed_quotes(sample)
        self._odd_values = _odd_values(sample, first, options)

    def sibling(self, source: TextFile, text: bytes, expected: Expected) -> "DelimitedTable | None":
        """The next part's table, if it has the same header, or rows like these and no header."""
        table, layout = copy(self), self.layout
        table.file = file = source.file
        table.text_file = source
        if self.rows and self.has_names and text.startswith(self._head):
            table.layout = layout._replace(skip=count_lines(self._head))
            table.rows = estimate_rows(file, text) if text[len(self._head) :].strip() else 0
            return table
        if not (self.rows and file.is_beside(self.file) and self._goes_on_in(text, expected)):
            return None
        if self.has_names and len(self.names) != 2 and layout.skip:
            self._warn(f"{file.name}: it has no header, so it gets that of {self.file.name}.")
        table.layout = layout._replace(skip=0, first_line=1)
        table.rows = estimate_rows(file, text)
        return table

    def _goes_on_in(self, text: bytes, expected: Expected) -> bool:
        sample = Sample(text[: 1 + text.find(b"\n", 2000)] or text, self.layout.dialect)
        if self.declared or not (self.first_rows and sample.rows) or sample.fields.positions[0]:
            return False
        kinds = [guess_type(values_of(sample.rows, at)) for at in range(len(self.names))]
        is_alike = all(
            pa.null() in pair or pair[0] == pair[1] for pair in zip(kinds, self.types, strict=True)
        )
        widths = {len(row) for row in sample.rows}
        may_be_short = self._options.short_rows and max(widths) <= len(self.names)
        if not (is_alike and (may_be_short or widths == {len(self.first_rows[0])})):
            return False
        if pa.int64() in kinds or pa.float64() in kinds:  # even in the first row, so that is data
            return True
        first = sample.rows[0]
        if len(first) == 1:  # the part before showed no delimiter, and this one may have one
            first = [name.strip('" ') for name in re.split(r"[,;|\t]", first[0])]
        has_names = expected.recognise(first) is not Likeness.NONE or {*first} & {*self.names}
        return self.file.found_by is not None and not has_names and not self._options.header

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        documents = None if self._copies_for else self.text_file.documents
        for fields in self.blocks():
            arrays = [self._column(fields, column) for column in columns]
            self._check_values(fields, columns, arrays)
            yield Rows([*map(documents.mended, arrays)] if documents else arrays, fields.place)

    @property
    def head(self) -> bytes:
        """The lines above its rows."""
        return self._head if self.layout.skip else b""

    def blocks(self) -> Iterator[Fields]:
        layout, name, documents = self.layout, self.file.name, self.text_file.documents
        blocks = utf8_blocks(self.text_file)
        blocks = without_rules(name, blocks) if layout.has_rules else blocks
        doubts = Doubts(name, layout, self.types, self._options, self._warn)
        least, most = 1 if self._options.short_rows else layout.widths[0], layout.widths[1]
        # A record whose values are all missing is told from an empty line by a quoted field.
        splitting = layout.dialect._replace(keeps_empty=self._are_records)
        for fields in split_blocks(name, blocks, splitting, (least, most), layout.skip, documents):
            fields = replace(fields, dialect=layout.dialect)
            fields = self._without_headers(doubts.resolve(fields, self._quotes_are_proven))
            if (is_short := fields.counts < least).any():
                is_short[is_short] = [not any(row) for row in fields[is_short].rows()]
                fields = fields[~is_short]
            if len(uneven := np.flatnonzero((fields.counts < least) | (fields.filled > most))):
                for at, row in zip(uneven.tolist(), fields[uneven].rows(), strict=True):
                    if len(row) < least or filled(row) > most:
                        raise self._uneven(fields, at)
            yield fields

    @property
    def is_usual(self) -> bool:
        dialect = self.layout.dialect
        is_quoted_so = dialect.quote == '"' and not dialect.escape
        return is_quoted_so and dialect.delimiter != " " and not self.layout.has_rules

    def for_text(self, delimiter: str) -> Table:
        """Fields can be copied only if they are quoted as ours are."""
        if not self.is_usual:
            return self
        dialect = self.layout.dialect
        dialect = dialect._replace(comments=dialect.comments and not self.names_in_comment)
        table, top = copy(self), Fields.of(self._head + b"\n", dialect)[-1:]
        table._copies_for, table._odd_values = delimiter, {}
        if [[name.strip() for name in row] for row in top.rows()] == [list(self.names)]:
            names = [top.as_written(at, delimiter) for at in range(len(self.names))]
            table.copied_names = pa.concat_arrays(names).to_pylist()
        else:
            table.copied_names = header_fields(self.names)
        return table

    def _column(self, fields: Fields, column: int) -> pa.Array:
        if self._copies_for is None:
            return fields.column(column)
        return fields.as_written(column, self._copies_for)

    def doubts_about(self, column: int) -> str | None:
        return self._odd_values.get(column)

    def facts(self) -> list[Fact]:
        dialect, names = self.layout.dialect, {v: k for k, v in DELIMITER_NAMES.items()}
        return [
            Fact("delimiter", names.get(dialect.delimiter, dialect.delimiter), "--delimiter"),
            Fact("quote", dialect.quote or "none", "--quote"),
            Fact("escape", dialect.escape or "none", "--escape"),
            Fact(
                "comments", "# and %" if dialect.comments else "none", "--comments, --no-comments"
            ),
            Fact("header", "yes" if self.has_names else "no", "--header, --no-header"),
        ]

    def _without_headers(self, fields: Fields) -> Fields:
        """Files that were joined end to end repeat their header."""
        header = self.layout.header
        longest = max(header or [""], key=len).encode()
        # Looking for single bytes is far quicker, and rules out most blocks.
        if not header or not all(part in fields.text for part in (*longest[:8], longest)):
            return fields
        repeats = np.ones(len(fields), bool)
        for at, name in enumerate(header):
            if name and repeats.any():
                same = pc.equal(pc.ascii_trim_whitespace(fields.column(at)), name)
                repeats &= to_numpy(same.fill_null(False))
        if first := fields.first_place(repeats):
            self._warn(f"{self.file.name}, {first}: skipped as a repeat of the header.")
        return fields[~repeats]

    def _uneven(self, fields: Fields, row: int) -> InputError:
        count, (least, most) = int(fields.counts[row]), self.layout.widths
        line = fields.text[fields.positions[row] :].splitlines()[0]
        problem = (
            f"{count} field{'' if count == 1 else 's'}, where "
            f"{'the header has' if self.has_names else 'the other rows have'} "
            f"{least if count < least else most}. Mend the row, quote values that hold the "
            "delimiter, or name the delimiter with --delimiter."
        )
        if count < least or count <= self._widest:
            problem += " If rows leave out their last fields, pass --short-rows."
        if re.search(rb'["\\]', line):
            problem += f" {QUOTING_CURES}"
        return self.error(problem, fields.place(row))

    def _check_values(self, fields: Fields, columns: Sequence[int], arrays: list[pa.Array]) -> None:
        """Only in the columns that are used, and only if the block has such bytes at all."""
        dialect, faults = fields.dialect, []
        if b"\0" in fields.text and not self.text_file.documents:
            faults.append(("\0", False, "a value holds a NUL byte, so it is damaged. Mend it."))
        if self._options.escape is None and dialect.quote and b"\\" in fields.text:
            problem = (
                "a backslash may escape the quote after it. Pass --escape '\\' or --escape none."
            )
            faults.append(("\\" + dialect.quote, True, problem))
        for text, unquoted_only, problem in faults:
            for column, array in zip(columns, arrays, strict=True):
                found = to_numpy(pc.match_substring(array, text).fill_null(False))
                if where := fields.first_place(found & ~(unquoted_only & fields.is_quoted(column))):
                    raise self.error(problem, where)


def _has_needed_quotes(sample: Sample) -> bool:
    """Whether the file shows, within single lines, that its writer quotes."""
    quoted = sample.fields.one_by_one()[0].is_quoted(0)
    values = [value for row in sample.rows for value in row]
    return any(
        sample.dialect.delimiter in value and not re.search(r"[\r\n]", value)
        for value, is_quoted in zip(values, quoted.tolist(), strict=True)
        if is_quoted
    )


def _odd_values(sample: Sample, first: int, options: ReadOptions) -> dict[int, str]:
    """For each column whose first values may not be read as they were meant, a warning."""
    odd, fields, data = {}, sample.fields[first:], sample.rows[first:]
    for column in range(min(sample.width, 64)):
        values = values_of(data, column)
        if any(value != value.strip() for value in values):
            odd[column] = "spaces inside quotes are kept as a part of the value."
        elif options.escape is None and any("\\\\" in value for value in values):
            odd[column] = (
                "two backslashes are kept as two. If they stand for one, pass --escape '\\'."
            )
        elif options.quote is None and any(re.fullmatch("'.+'", value) for value in values):
            odd[column] = "single quotes are kept as a part of the value. --quote can name them."
        elif guess_type(values) == pa.string() and _is_partly_padded(fields, column):
            odd[column] = "the spaces around some values are dropped. Quote any that matter."
    return odd


def _is_partly_padded(fields: Fields, column: int) -> bool:
    if fields.dialect.delimiter in " |":
        return False
    at = (fields.firsts + column)[column < fields.counts]
    text = np.frombuffer(fields.text, np.uint8)
    starts = np.where(fields.starts[at] < 0, ~fields.starts[at], fields.starts[at])
    padded = (text[starts - 1] == ord(" ")) | (text[fields.ends[at]] == ord(" "))
    return bool(padded.any() and not padded.all())
