"""Telling a delimited file's delimiter, title and header from its first rows."""

import re
from collections import Counter
from dataclasses import dataclass

from streamsort.errors import InputError
from streamsort.options import ReadOptions
from streamsort.progress import Warn
from streamsort.tables.table import Expected
from streamsort.tables.text.fields import Fields

SAMPLE_ROWS = 200
MOST_TITLE_ROWS = 20
INTEGER = re.compile(r"-?\d+")
NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_DELIMITERS = "\t;|, "

Row = list[str]


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header: Row | None
    skip: int  # the lines above the first row of data
    least: int  # fields that a row must have
    most: int  # fields that a row may fill
    sample: list[Row]


def find_layout(
    name: str, text: bytes, options: ReadOptions, expected: Expected, warn: Warn
) -> Layout:
    comments, skip = options.comments is not False, 0
    delimiter = options.delimiter
    if hint := re.match(rb'"?sep=([ -~\t])"?[,;]*(?=[\r\n])', text):  # Excel's own line
        text, skip, delimiter = text[hint.end() :], 1, delimiter or hint[1].decode()
    delimiter = delimiter or _delimiter(name, text, comments, expected)
    fields = Fields.of(text, delimiter, comments)
    rows = _rows(fields)
    if not rows:
        return _without_rows(name, text, delimiter, options)
    width = _usual_width(rows)
    first, header, sure = _find_header(rows, width, options.header, expected)
    if not sure and header:
        where = fields.place(first - 1)
        warn(f"{name}, {where}: taken as the header. If it is data, pass --no-header.")
    elif not sure:
        warn(f"{name}, {fields.place(0)}: taken as data. If it is a header, pass --header.")
    for title in range(first - (header is not None)):
        warn(f"{name}, {fields.place(title)}: skipped as a title.")
    if first:
        skip = fields.line(first - 1) + sum(value.count("\n") for value in rows[first - 1])
    elif commented := _commented_header(text, fields, delimiter, width, expected):
        header, skip = commented, fields.line(0) - 1
    data = rows[first:]
    if header is not None:
        header = [value.strip() for value in header]
        return Layout(delimiter, header, skip, _filled(header), len(header), data)
    width = _usual_width(data)
    least = max(min(2, width), *(_filled(row) for row in data if len(row) == width))
    return Layout(delimiter, None, skip, least, width, data)


def _rows(fields: Fields) -> list[Row]:
    return [fields.values(row) for row in range(min(len(fields), SAMPLE_ROWS))]


def _filled(row: Row) -> int:
    return max((at + 1 for at, value in enumerate(row) if value), default=0)


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(map(len, rows))
    return max(widths, key=lambda width: (widths[width], width > 1), default=0)


def _without_rows(name: str, text: bytes, delimiter: str, options: ReadOptions) -> Layout:
    if options.comments is None and re.search(rb"(?m)^[#%][^\s#%]+[,;|\t][#%]?\w", text):
        raise InputError(
            f"{name}: every line begins with # or %, like a comment. If they are edges, "
            "pass --no-comments; if not, --comments."
        )
    return Layout(delimiter, None, 0, 2, 2, [])


def _delimiter(name: str, text: bytes, comments: bool, expected: Expected) -> str:
    lone = expected.may_be_one_column
    scores, splits = {}, {}
    for delimiter in _DELIMITERS:
        rows = _rows(Fields.of(text, delimiter, comments))
        width = _usual_width(rows)
        if width > 1:
            rows = rows[next(at for at, row in enumerate(rows) if len(row) == width) :]
            whole = sum(len(row) > 1 and all(map(INTEGER.fullmatch, row[:2])) for row in rows)
            named = any(len(row) > 1 and expected.is_header(row) for row in rows[:MOST_TITLE_ROWS])
            even = sum(len(row) == width for row in rows) / len(rows)
            scores[delimiter] = (named and delimiter != " ", 2 * whole >= len(rows), even)
            splits[delimiter] = rows
    if lone and " " in scores and not any(NUMBER.fullmatch(row[0]) for row in splits[" "]):
        del scores[" "]  # names with spaces, one to a line
    if len(scores) > 1 and " " in scores and not scores[" "][1] and "," not in scores:
        del scores[" "]
    best = [delimiter for delimiter in scores if scores[delimiter] == max(scores.values())]
    if "," in best and len(best) > 1:
        with_commas = [value for row in splits[best[0 if best[0] != "," else 1]] for value in row]
        if all(NUMBER.fullmatch(value) for value in with_commas if "," in value):
            best.remove(",")  # they are decimal commas
    marks = [delimiter for delimiter in best if delimiter != " "]
    if len(marks) > 1 and "\t" not in marks:
        raise InputError(
            f"{name}: the fields could be separated by {marks[0]!r} or by {marks[1]!r}. "
            "Say which with --delimiter."
        )
    if best == [" "] and "," in scores and not scores[" "][1] and scores[","] < scores[" "]:
        return ","  # rows that are uneven by commas are errors, not a reason to split on spaces
    return best[0] if best else "\t" if lone else ","


def _find_header(
    rows: list[Row], width: int, header: bool | None, expected: Expected
) -> tuple[int, Row | None, bool]:
    """The first row of data, the header above it, and whether that is beyond doubt."""
    if header is False:
        return 0, None, True
    top, shapes = rows[:MOST_TITLE_ROWS], _shapes(rows, width)
    full = [len(row) >= width and _filled(row) >= min(2, width) for row in top]
    for at, row in enumerate(top):
        if shapes and all(_matches(row, shapes)):
            break
        below_data = at > 0 and all(full[:at]) and not shapes
        is_wide = len(row) >= width or at + 1 == len(rows)
        if is_wide and not below_data and _has_known_names(row, expected):
            return at + 1, row, bool(header) or not _recurs(row, rows[at + 1 :])
    if rows[0] == ["", *map(str, range(width - 1))] and width > 2:  # pandas' own names
        return 1, rows[0], True
    first = next((at for at, row in enumerate(top) if any(_matches(row, shapes))), 0)
    if first and full[first - 1]:
        return first, rows[first - 1], bool(header)
    if header:
        at = full.index(True) if True in full else 0
        return at + 1, rows[at], True
    if first and all(" " in " ".join(row).strip() for row in rows[:first]):
        return first, None, True
    if shapes:
        return 0, None, all(_matches(rows[0], shapes)) or "" in rows[0]
    return 0, None, _recurs(rows[0][:2], rows[1:]) or any(map(NUMBER.fullmatch, rows[0][:2]))


def _recurs(row: Row, later: list[Row]) -> bool:
    """A column's name is seldom also an id."""
    return any(value and value in row for other in later if other != row for value in other[:2])


def _has_known_names(row: Row, expected: Expected) -> bool:
    names = [value.strip().casefold() for value in row]
    asked = [name.strip().casefold() for name in expected.columns if not name.isdigit()]
    return bool(asked and all(name in names for name in asked)) or expected.is_header(row)


def _shapes(rows: list[Row], width: int) -> dict[int, re.Pattern[str]]:
    """The columns whose later values all have a look that a column's name would not have."""
    body = [row for row in rows[min(len(rows) // 2, MOST_TITLE_ROWS) :] if len(row) >= width]
    looks = (NUMBER, re.compile(r".*\d.*\d.*|.*[@/].*|[0-9a-f]{16,}", re.S))
    shapes = {}
    for column in range(min(width, 64)):
        values = [row[column] for row in body if row[column]]
        for look in looks:
            if values and all(map(look.fullmatch, values)):
                shapes[column] = (
                    look if look is NUMBER else re.compile(r".*[\d@/].*|[a-f]{16,}", re.S)
                )
                break
    return shapes


def _matches(row: Row, shapes: dict[int, re.Pattern[str]]) -> list[bool]:
    return [at < len(row) and bool(look.fullmatch(row[at])) for at, look in shapes.items()]


def _commented_header(
    text: bytes, fields: Fields, delimiter: str, width: int, expected: Expected
) -> Row | None:
    """The names in a comment just above the data, as numpy and SNAP write them."""
    above = text[: fields.positions[0]].strip().splitlines()
    if above:
        comment = Fields.of(above[-1].lstrip(b"#% ") + b"\n", delimiter, comments=False)
        if len(comment) and len(row := comment.values(0)) == width:
            return row if _has_known_names(row, expected) else None
    return None
