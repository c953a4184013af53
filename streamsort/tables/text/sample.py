"""The first rows of a text, as one dialect splits them."""

import re
from collections import Counter
from functools import cached_property

import pyarrow as pa

from streamsort.tables.text.fields import Dialect, Fields, Row
from streamsort.tables.text.spellings import INTEGER, NULL_MARKERS, NUMBER

SAMPLE_ROWS = 200
MOST_TITLE_ROWS = 20


class Sample:
    def __init__(self, text: bytes, dialect: Dialect) -> None:
        self.text, self.dialect = text, dialect
        self.fields = Fields.of(text, dialect)[:SAMPLE_ROWS]
        self.rows = self.fields.rows()
        self.width = self.least_width = usual_width(self.rows)
        if dialect.short_rows and self.rows:  # most may be short, but a header is not
            widths = list(map(len, self.rows))
            middle = sorted(widths)[(len(widths) - 1) // 2]
            self.width = next(width for width in widths if width >= middle)
            self.least_width = min(2, self.width)

    @cached_property
    def body(self) -> list[Row]:
        """The rows from the first that has the usual width."""
        first = next((at for at, row in enumerate(self.rows) if len(row) == self.width), 0)
        return self.rows[first:]

    @property
    def is_cut_short(self) -> bool:
        return not self.rows and not self.fields.misquoted and self.fields.consumed < len(self.text)

    @property
    def evenness(self) -> float:
        even = sum(self.least_width <= len(row) <= self.width for row in self.body)
        return even / max(len(self.body), 1)

    def most_rows(self, pattern: str, columns: slice) -> bool:
        """Whether in most rows all of these fields match."""
        matching = (all(re.fullmatch(pattern, v, re.S) for v in row[columns]) for row in self.body)
        return 2 * sum(matching) >= len(self.body)


def usual_width(rows: list[Row]) -> int:
    """On a tie, the first row is the odd one."""
    widths = Counter(map(len, reversed(rows)))
    return max(widths, key=lambda width: (widths[width], width > 1), default=0)


def filled(row: Row) -> int:
    return max((at + 1 for at, value in enumerate(row) if value), default=0)


def values_of(rows: list[Row], column: int) -> list[str]:
    """Those that are not missing."""
    values = (row[column] for row in rows if column < len(row))
    return [value for value in values if value and value not in NULL_MARKERS]


def guess_type(values: list[str]) -> pa.DataType:
    if not values:
        return pa.null()
    if all(map(INTEGER.fullmatch, values)):
        return pa.int64()
    if not all(map(NUMBER.fullmatch, values)):
        return pa.string()
    is_whole = all(float(value.replace(",", ".")).is_integer() for value in values)
    return pa.int64() if is_whole else pa.float64()


def counts_rows(values: list[str], start: int) -> bool:
    return bool(values) and values == [str(n) for n in range(start, start + len(values))]
