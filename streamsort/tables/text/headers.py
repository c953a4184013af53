"""Telling a text's header, and any title above it, from its data."""

import re
from typing import NamedTuple

from streamsort.base.errors import InputError
from streamsort.tables.table import Expected, Likeness
from streamsort.tables.text.fields import Fields, Row
from streamsort.tables.text.lines import line_start, place_in
from streamsort.tables.text.sample import (
    MOST_TITLE_ROWS,
    Sample,
    counts_rows,
    filled,
    guess_type,
    values_of,
)
from streamsort.tables.text.spellings import NULL_MARKERS, NUMBER

NUMERIC_SHARE = 0.9  # a column is one of numbers in spite of a few notes
_CODE = re.compile(r".*\d.*\d.*|.*[@/].*|[0-9a-f]{16,}", re.S)  # no column is called so
_NEARLY_CODE = re.compile(r".*[\d@/].*|[a-f]{16,}", re.S)
_AS_HEADER = "taken as the header. If it is data, pass --no-header."
_AS_DATA = "taken as data. If it is a header, pass --header."


class Top(NamedTuple):
    first: int  # the first row of data
    names: Row | None = None
    doubt: str | None = None  # a place and a warning, if the evidence is weak
    in_comment: bool = False


class HeaderFinder:
    """`header` is what the user said: that there is one, that there is none, or nothing."""

    def __init__(self, name: str, sample: Sample, header: bool | None, expected: Expected) -> None:
        self._name, self._sample, self._header, self._expected = name, sample, header, expected
        self._rows = rows = sample.rows
        below_titles = rows[min(len(rows) // 2, MOST_TITLE_ROWS) :]
        body = [row for row in below_titles if len(row) >= sample.least_width]
        # Less than the usual width, if a delimiter ends each row.
        self._width = min(sample.width, max([2, *map(filled, body)]))
        columns = {at: values_of(body, at) for at in range(min(sample.width, 64))}
        numeric = [
            at
            for at, values in columns.items()
            if values and sum(map(_is_number, values)) >= NUMERIC_SHARE * len(values)
        ]
        coded = [
            at for at, values in columns.items() if values and all(map(_CODE.fullmatch, values))
        ]
        self._numeric, self._telling = numeric, numeric or coded

    def find(self, may_be_in_comment: bool = True) -> Top:
        if self._header is False:
            return Top(0)
        found = self._one_name_short() or self._known()
        return found or (may_be_in_comment and self._in_comment()) or self._by_look()

    def _like_data(self, row: Row) -> list[bool]:
        """For each column whose values have a look that a name would not have."""
        fits = _is_number if self._numeric else _NEARLY_CODE.fullmatch
        return [
            at < len(row) and bool(fits(row[at]) or row[at] in NULL_MARKERS) for at in self._telling
        ]

    def _is_like_the_rest(self, row: Row) -> bool:
        is_coded = any(_is_number(value) or _CODE.fullmatch(value) for value in row)
        return is_coded or _recurs(row, self._rows[1:])

    def _is_full(self, row: Row) -> bool:
        return len(row) >= self._width and filled(row) >= min(2, self._width)

    def _likeness(self, row: Row, later: list[Row]) -> Likeness:
        names = [_bare(value) for value in row]
        asked = [_bare(name) for name in self._expected.columns if not name.isdigit()]
        if asked and all(name in names for name in asked):
            return Likeness.KNOWN
        likeness = self._expected.recognise(row)
        # node1,node2 is an edge if other rows have such ids.
        stems = {_stem(value) for value in row[:8]} - {""}
        if likeness is Likeness.PAIRED and any(_stem(v) in stems for r in later for v in r[:8]):
            return Likeness.NONE
        return likeness

    def _header_at(self, at: int, sure: bool) -> Top:
        doubt = None if sure or self._header else f"{self._sample.fields.place(at)}: {_AS_HEADER}"
        return Top(at + 1, self._rows[at], doubt)

    def _known(self) -> Top | None:
        top = self._rows[:MOST_TITLE_ROWS]
        for at, row in enumerate(top):
            later = self._rows[at + 1 :]
            if later and self._numeric and all(self._like_data(row)):
                break
            likeness = self._likeness(row, later)
            if not self._numeric and at and all(map(self._is_full, top[:at])):
                break  # the rows above are data
            if likeness and (len(row) >= self._width or not later):
                is_backed = likeness is Likeness.KNOWN or bool(self._numeric)
                if is_backed or not _are_symbols([row, *later]):
                    return self._header_at(at, is_backed and not _recurs(row, later))
            if self._telling and all(self._like_data(row)):
                break
        return None

    def _one_name_short(self) -> Top | None:
        """R gives no name to its first column, which names the rows."""
        sample, (names, *data) = self._sample, self._rows
        if len(names) != sample.width - 1 or not data or any(map(_is_number, names)):
            return None
        quoted = [sample.fields.is_quoted(at) for at in range(sample.width)]
        first, is_known = [row[0] for row in data], self._likeness(names, data) is not Likeness.NONE
        is_unique, ends_empty = len(set(first)) == len(first), self._width < sample.width
        others_bare = not all(column[1:].all() for column in quoted[1 : self._width])
        if quoted[0].all() and is_unique and (others_bare or not ends_empty):
            return Top(1, ["", *names])
        may_be_title = sample.dialect.delimiter == " " and not is_known
        if ends_empty or len(names) < 2 or may_be_title or not (is_known or self._numeric):
            return None
        where = f"{sample.fields.place(0)}: the header has one name fewer than the rows have fields"
        kinds = [guess_type(values_of(data, at)) for at in range(sample.width)]
        by_number = bool(self._expected.columns) and all(map(str.isdigit, self._expected.columns))
        if not is_unique or by_number or (len(names) == 2 and kinds[0] == kinds[1] != kinds[2]):
            return Top(
                1, [*names, f"column {sample.width}"], f"{where}. The last is taken to lack it."
            )
        if counts_rows(first, 1) and len(first) > 1:
            return Top(1, ["", *names], f"{where}. The first is taken to number the rows.")
        raise InputError(
            f"{self._name}, {where}, and either the first or the last may lack it. "
            "Add the name, or give the columns by number, as in --source 2 --target 3."
        )

    def _in_comment(self) -> Top | None:
        """The names in a comment just above the data, as PLINK, numpy and SNAP write them."""
        sample = self._sample
        above = sample.text[: sample.fields.positions[0]].rstrip()
        start = line_start(above)
        line, dialect = above[start:].lstrip(), sample.dialect._replace(comments=False)
        names = next(iter(Fields.of(line.lstrip(b"#% ") + b"\n", dialect).rows()), [])
        if line[:1] not in (b"#", b"%") or not self._width <= len(names) <= sample.width:
            return None
        if any(map(_is_number, names)) or f"#{names[0]}" in NULL_MARKERS:
            return None
        is_attached = not line.lstrip(b"#%")[:1].isspace()
        over_numbers = bool(self._numeric) and any(self._like_data(self._rows[0]))
        is_tabular = is_attached or (dialect.delimiter != " " and (len(names) > 2 or self._header))
        likeness = self._likeness(names, self._rows)
        whole = next(iter(Fields.of(line + b"\n", dialect).rows()), [])
        if self._expected.are_records and len(whole) == len(names):  # the mark is part of a name
            names, likeness = whole, max(likeness, self._likeness(whole, self._rows))
        if not (likeness or (is_tabular and over_numbers) or (is_attached and self._header)):
            return None
        if self._numeric and not over_numbers:
            return None  # the first row is no data, so it is the header
        sure = self._header or over_numbers or likeness is Likeness.KNOWN
        doubt = None if sure else f"{place_in(above, start)}: {_AS_HEADER}"
        return Top(0, names, doubt, in_comment=True)

    def _by_look(self) -> Top:
        rows, top, width = self._rows, self._rows[:MOST_TITLE_ROWS], self._sample.width
        as_data = Top(0, None, f"{self._sample.fields.place(0)}: {_AS_DATA}")
        if rows[0] == ["", *map(str, range(width - 1))] and width > 2:  # pandas' default names
            return Top(1, rows[0])
        if counts_rows(rows[0], 0) and len(rows) > 1 and width > 1:  # the same without an index
            if not any(_is_number(value) for row in rows[1:] for value in row[:2]):
                return self._header_at(0, sure=False)
            last_type = guess_type(values_of(rows[1:], width - 1))
            if last_type != guess_type(rows[0]) and not self._header:
                return as_data
        first = next((at for at, row in enumerate(top) if any(self._like_data(row))), 0)
        if first and self._is_full(rows[first - 1]):
            is_edge = bool(self._numeric) and _recurs(rows[first - 1], rows[first:])
            if self._header or not is_edge:
                return self._header_at(first - 1, sure=False)
        if self._header:
            first_full = next((at for at, row in enumerate(top) if self._is_full(row)), 0)
            return self._header_at(first_full, sure=True)
        are_titles = (" " in " ".join(r).strip() and not self._is_full(r) for r in rows[:first])
        if first and all(are_titles):
            return Top(first)
        if self._expected.prefers_header and not self._is_like_the_rest(rows[0]):
            return self._header_at(0, sure=False)
        if self._telling and not self._likeness(rows[0], rows[1:]):
            return Top(0) if all(self._like_data(rows[0])) or "" in rows[0] else as_data
        is_data = _recurs(rows[0][:2], rows[1:]) or any(map(_is_number, rows[0][:2]))
        return Top(0) if is_data else as_data


def _is_number(value: str) -> bool:
    return bool(NUMBER.fullmatch(value))


def _are_symbols(rows: list[Row]) -> bool:
    """Among ids in capitals, AKT1,AKT2 is an edge like the others."""
    return all(value.isupper() for row in rows for value in row[:2])


def _bare(name: str) -> str:
    return name.strip().lstrip("#% ").casefold()


def _stem(value: str) -> str:
    """Without what tells the two of a pair apart."""
    if _is_number(value):
        return ""
    return re.sub(r"\d+|(?<=[\W_])[^\W_]$|(?<=[a-z])[A-Z]$", "", value)


def _recurs(row: Row, later: list[Row]) -> bool:
    """A column's name is seldom also an id."""
    return any(value and value in row for other in later if other != row for value in other[:2])
