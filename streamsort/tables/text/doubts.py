"""Lines that could be read in two ways: as a comment or a row, and as one row or several."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from streamsort._kernels.text import Doubt
from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.options import ReadOptions
from streamsort.tables.text.fields import QUOTING_CURES, Fields, Row
from streamsort.tables.text.layout import Layout
from streamsort.tables.text.spellings import NULL_MARKERS, NUMBER

_COMMENT_CURES = (
    "Pass --comments to skip lines that begin with # or %, or --no-comments to read them."
)


class Doubts:
    def __init__(
        self,
        name: str,
        layout: Layout,
        types: Sequence[pa.DataType],
        options: ReadOptions,
        warn: Warn,
    ) -> None:
        self._name, self._layout, self._options, self._warn = name, layout, options, warn
        self._numeric = [at for at, kind in enumerate(types) if kind in (pa.int64(), pa.float64())]
        self._has_warned = False

    def resolve(self, fields: Fields, quotes_are_proven: bool) -> Fields:
        """Without the comments. Raises where a line cannot be judged."""
        if not fields.doubts.any():
            return fields
        if not quotes_are_proven:
            for row in np.flatnonzero(fields.doubts == Doubt.SWALLOWING).tolist():
                self._check_swallowing(fields, row)
        kept = fields.doubts != Doubt.COMMENT
        doubtful = fields[~kept]
        kept[~kept] = [self._is_row(row, doubtful, at) for at, row in enumerate(doubtful.rows())]
        return fields[kept]

    def _is_row(self, row: Row, fields: Fields, at: int) -> bool:
        """For a line that begins with a comment mark, and has as many fields as a row."""
        layout = self._layout
        is_null = row[0] in NULL_MARKERS or row[0] in (self._options.null or ())
        if is_null and not re.search(r"[\r\n]", "".join(row)):  # the kernel ended it with its line
            return True
        if self._options.comments and not is_null:
            return False
        bare = [row[0].lstrip("#% "), *row[1:]]
        is_spaced = layout.dialect.delimiter == " "
        is_remark = bool(re.match(r"[#%]+\s", row[0])) or (not bare[0] and is_spaced)
        has_numbers = self._has_numbers(bare)
        # Between spaces, any remark of the right number of words has the fields of a row.
        is_table = layout.header is not None and not is_spaced
        if is_null or (is_table and not layout.header_in_comment):
            could_be_row = True
        elif 0 in self._numeric:  # so the line is at most a row that was struck out
            if is_remark and (not has_numbers or fields.line(at) < layout.first_line):
                return False
            could_be_row = False
        elif is_remark and not has_numbers:
            return False
        else:
            could_be_row = has_numbers and (is_table or not is_remark or bool(self._numeric))
        if could_be_row and layout.header not in (bare, row):
            raise InputError(
                f"{self._name}, {fields.place(at)}: this line could be a comment or a row. "
                + _COMMENT_CURES
            )
        if not self._has_warned:
            self._has_warned = True
            self._warn(f"{self._name}, {fields.place(at)}: skipped as a comment. {_COMMENT_CURES}")
        return False

    def _has_numbers(self, row: Row) -> bool:
        """Wherever the rows have them."""
        values = (row[at] for at in self._numeric if at < len(row))
        return all(
            not value or value in NULL_MARKERS or NUMBER.fullmatch(value) for value in values
        )

    def _check_swallowing(self, fields: Fields, row: int) -> None:
        end = int(fields.ends[fields.firsts[row] + fields.counts[row] - 1])
        text = fields.text[fields.positions[row] : end] + b"\n"
        lines = Fields.of(text, fields.dialect._replace(quote="", comments=False)).rows()
        if self._options.short_rows and min(map(len, lines)) < self._layout.widths[0]:
            return  # or else every value of several lines would be in doubt
        if all(self._has_numbers([value.strip('"') for value in line]) for line in lines):
            raise InputError(
                f"{self._name}, {fields.place(row)}: a quote joins this line to the next, which "
                f"could be a row by itself. {QUOTING_CURES} If it is one row, pass --quote '\"'."
            )
