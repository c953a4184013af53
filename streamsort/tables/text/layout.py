"""Where a delimited file's data begins, how it is split, and what its columns are."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.options import ReadOptions
from streamsort.tables.table import Expected
from streamsort.tables.text.dialects import find_dialect
from streamsort.tables.text.fields import Dialect, Row, Widths
from streamsort.tables.text.headers import HeaderFinder, Top
from streamsort.tables.text.lines import LONGEST_LINE, Cutter, count_lines
from streamsort.tables.text.sample import MOST_TITLE_ROWS, Sample, filled, usual_width

KONECT = re.compile(rb"%\s*(bip|sym|asym)\b")
_EXCEL_HINT = re.compile(rb'"?sep=([ -~\t])"?[,;]*(?=[\r\n])')
_RULE = rb"[-=+|:,; \t]*(?:--|==)[-=+|:,; \t]*"
_FOOTER = rb"\(\d+ rows?(?: affected)?\)|\d+ rows? in set.*"
_DECORATION = re.compile(rb"(?m)^(?=[-=+|: \t(\d])(?:" + _RULE + rb"|" + _FOOTER + rb")(?=\r?$)")


class Layout(NamedTuple):
    dialect: Dialect
    header: Row | None
    skip: int  # the lines above the data
    first_line: int  # of the data, which comments may precede
    widths: Widths
    has_rules: bool = False  # as in a table that a database's shell printed
    header_in_comment: bool = False
    has_title: bool = False


def find_layout(
    name: str, text: bytes, options: ReadOptions, expected: Expected, warn: Warn
) -> tuple[Layout, Sample, int]:
    """Also gives the first rows, and where the data begins among them."""
    skip = 0
    if hint := _EXCEL_HINT.match(text):
        options = replace(options, delimiter=options.delimiter or hint[1].decode())
        text, skip = text[hint.end() :], 1
    above_rule = _lines_above_rule(text) if options.header is not False else 0
    text = _DECORATION.sub(b"", text) if above_rule else text
    sample = find_dialect(name, text, options, expected, warn)
    fields, rows = sample.fields, sample.rows
    if not rows:
        _refuse_rows_of_comments(name, text, options)
        return Layout(sample.dialect, None, skip, 1, (2, 2)), sample, 0
    if first := int((fields.lines < above_rule).sum()):
        top = Top(first, rows[first - 1])
    else:
        top = HeaderFinder(name, sample, options.header, expected).find(not KONECT.match(text))
    titles = top.first - (top.names is not None and not top.in_comment)
    for title in range(titles):
        warn(f"{name}, {fields.place(title)}: skipped as a title.")
    if top.doubt:
        cure = " If that is wrong, give it a header with usual names, such as source,target or id."
        doubt = top.doubt.rpartition(" If ")[0] + cure if expected.is_beside else top.doubt
        warn(f"{name}, {doubt}")
    if top.first:
        inside = count_lines(" ".join(rows[top.first - 1]).encode())
        skip = fields.line(top.first - 1) + inside
    elif top.in_comment:
        skip = count_lines(text[: fields.positions[0]].rstrip()) + 1
    header = top.names and [value.strip() for value in top.names]
    widths = (filled(header), len(header)) if header else _widths(rows[top.first :], options)
    first_line = fields.line(top.first) if top.first < len(rows) else skip + 1
    layout = Layout(
        sample.dialect,
        header,
        skip,
        first_line,
        widths,
        bool(above_rule),
        top.in_comment,
        titles > 0,
    )
    return layout, sample, top.first


def without_rules(name: str, blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Rules and the count of rows become empty lines."""
    cutter = Cutter(name, blocks)
    for text in cutter:
        end = len(text) if len(text) > LONGEST_LINE else text.rfind(b"\n") + 1
        yield _DECORATION.sub(b"", cutter.cut(end, text.count(b"\n")))
    yield _DECORATION.sub(b"", cutter.rest)


def _lines_above_rule(text: bytes) -> int:
    """0 unless a rule of dashes stands under one line of words, and above any number."""
    for number, line in enumerate(lines := text[: 1 << 14].split(b"\n")[:MOST_TITLE_ROWS]):
        if number and re.fullmatch(_RULE, line.rstrip()):
            words = [
                x for x in lines[:number] if re.search(rb"[^-=+|:\s]", x) and x[:1] not in b"#%"
            ]
            if len(words) == 1 and words[0] == lines[number - 1] and _has_names(words[0], line):
                return number
    return 0


def _has_names(line: bytes, rule: bytes) -> bool:
    """An underlined title has one run of dashes, where a header has one for each name."""
    runs, names = len(re.findall(rb"[-=]+", rule)), re.split(rb"[,;|\t]| {2,}", line.strip())
    return (runs > 1 or len(names) > 1 or len(line.split()) == 1) and not names[0].isdigit()


def _widths(data: list[Row], options: ReadOptions) -> Widths:
    width = max(map(len, data)) if options.short_rows else usual_width(data)
    return max(min(2, width), *(filled(row) for row in data if len(row) == width)), width


def _refuse_rows_of_comments(name: str, text: bytes, options: ReadOptions) -> None:
    if options.comments is None and re.search(rb"(?m)^[#%]+[^\s#%]+([,;|\t]| [#%])[#%]*\w", text):
        raise InputError(
            f"{name}: every line begins with # or %, like a comment. If they are rows, "
            "pass --no-comments; if not, --comments."
        )
