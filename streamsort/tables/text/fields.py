"""Blocks of text as rows of fields that know their lines.

pyarrow's and DuckDB's CSV readers do not split on runs of spaces, and cannot give the line of a row
whose value is found wrong later, so the splitting is a kernel of ours.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamsort._kernels import text as kernels
from streamsort.base import compute as pc
from streamsort.base.arrays import (
    Numbers,
    from_bytes,
    from_offsets,
    take,
    to_arrow,
    to_numpy,
    with_validity,
)
from streamsort.tables.text.documents import Documents
from streamsort.tables.text.lines import Cutter, place
from streamsort.tables.text.writer import quoted_where

QUOTING_CURES = (
    "Pass --quote none if the file does not quote its fields, or --escape '\\' if it writes a "
    'quote as \\".'
)
_TOO_LONG = (
    "the row is longer than the limit of {limit}. Look for a quote that is never "
    f"closed. {QUOTING_CURES}"
)
_LINE = re.compile(rb"[^\r\n]*(\r?\n|\r(?=.))", re.S)
_BY_ROW = ("firsts", "counts", "filled", "positions", "lines", "doubts")

Row = list[str]
Widths = tuple[int, int]  # the fields that a row must have, and those that it may fill


class Dialect(NamedTuple):
    delimiter: str  # a space stands for any run of spaces and tabs
    quote: str = '"'
    escape: str = ""  # a doubled quote is always one quote
    escapes_everywhere: bool = False  # and not only between quotes
    comments: bool = True
    attributes: bool = False  # a third field that begins with { takes the rest of the line
    keeps_empty: bool = False  # "" is a value, and not a missing one
    short_rows: bool = False  # a row may lack its last fields


@dataclass(frozen=True, eq=False, repr=False)
class Fields:
    """What the kernel `split` finds in `text`."""

    text: bytes
    dialect: Dialect
    first_line: int
    starts: Numbers
    ends: Numbers
    firsts: Numbers
    counts: Numbers
    filled: Numbers
    positions: Numbers
    lines: Numbers
    doubts: Numbers
    consumed: int
    next_line: int
    misquoted: bool

    @classmethod
    def of(cls, text: bytes, dialect: Dialect, line: int = 1, widths: Widths = (0, 0)) -> "Fields":
        found = kernels.split(text, dialect, line, *widths)
        # The kernel's arrays have room for a field at each byte, which long fields leave unused.
        if 16 * (count := int(found["counts"].sum())) < len(text):
            found |= {name: found[name][:count].copy() for name in ("starts", "ends", *_BY_ROW)}
        return cls(text, dialect, line, **found)

    def __len__(self) -> int:
        return len(self.firsts)

    def __getitem__(self, rows: slice | Numbers) -> "Fields":
        return replace(self, **{name: getattr(self, name)[rows] for name in _BY_ROW})

    def column(self, index: int) -> pa.Array:
        """Null where the field is empty."""
        offsets, data = kernels.gather(
            self.text, self.dialect, self.starts, self.ends, self.firsts, self.counts, index
        )
        present = offsets[1:] != offsets[:-1]
        if self.dialect.keeps_empty and not present.all():
            present |= self.is_quoted(index)
        # The kernel's array has room for the whole block, which a view of it would keep alive.
        return with_validity(from_offsets(offsets, data.copy()).view(pa.string()), present)

    def as_written(self, index: int, delimiter: str) -> pa.Array:
        """A column's fields as they are spelt, and so that they can stand between `delimiter`s."""
        offsets, data = kernels.gather_as_written(
            self.text, self.dialect, self.ends, self.firsts, self.counts, self.positions, index
        )
        fields = from_offsets(offsets, data.copy()).view(pa.string())
        if delimiter == self.dialect.delimiter and not self.dialect.attributes:
            return fields
        needy = to_numpy(pc.match_substring(fields, delimiter))
        if b'"' in self.text:
            is_quoted, bare = self.is_quoted(index), pc.utf8_trim(fields, " \t\xa0")
            needy = (needy | to_numpy(pc.starts_with(bare, '"'))) & ~is_quoted
            # After padding, other readers take a quote for a part of the value.
            fields = pc.if_else(to_arrow(is_quoted), bare, fields)
        return quoted_where(fields, to_arrow(needy))

    def is_quoted(self, index: int) -> Numbers:
        ends = self.ends[self.firsts + np.minimum(index, self.counts - 1)]
        closed = np.frombuffer(self.text, np.uint8)[ends] == ord(self.dialect.quote or '"')
        return closed & (index < self.counts)

    def one_by_one(self) -> tuple["Fields", Numbers]:
        """Every field as a row by itself, and the row that it came from."""
        rows = np.repeat(np.arange(len(self)), self.counts)
        within = np.arange(len(rows)) - (np.cumsum(self.counts) - self.counts)[rows]
        firsts = (self.firsts[rows] + within).astype(np.int32)
        return replace(self[rows], firsts=firsts, counts=np.ones_like(firsts)), rows

    def rows(self) -> list[Row]:
        """For the few rows that a layout is told from."""
        fields = self.one_by_one()[0].column(0).view(pa.binary()).to_pylist()
        values = [(field or b"").decode(errors="replace") for field in fields]
        return [values[a:b] for a, b in pairwise([0, *np.cumsum(self.counts).tolist()])]

    def as_lines(self) -> pa.Array:
        """Each row's bytes, with its line break."""
        text = np.frombuffer(self.text, np.uint8)
        breaks = np.flatnonzero((text == ord("\n")) | (text == ord("\r")))
        last = breaks[breaks.searchsorted(self.ends[self.firsts + self.counts - 1])]
        is_pair = (text[last] == ord("\r")) & (text.take(last + 1, mode="clip") == ord("\n"))
        bounds = np.column_stack([self.positions, last + 1 + is_pair]).ravel().astype(np.int32)
        rows = np.arange(0, len(bounds), 2, dtype=np.uint32)
        return take(from_offsets(bounds, text), rows) if len(rows) else from_bytes([])

    def line(self, row: int) -> int:
        return self.first_line + int(self.lines[row])

    def place(self, row: int) -> str:
        return place(self.text, int(self.positions[row]), self.line(row))

    def first_place(self, chosen: Numbers) -> str | None:
        """The place of the first row for which `chosen` is true, if there is one."""
        return self.place(int(chosen.argmax())) if chosen.any() else None


def split_blocks(
    name: str,
    blocks: Iterable[bytes],
    dialect: Dialect,
    widths: Widths = (0, 0),
    skip: int = 0,
    documents: Documents | None = None,
) -> Iterator[Fields]:
    """Every row below the first `skip` lines."""
    cutter = Cutter(name, chain(blocks, [b"\n"]), _TOO_LONG, documents)
    for _ in cutter:
        while cutter.line <= skip and (skipped := _LINE.match(cutter.rest)):
            cutter.cut(skipped.end(), lines=1)
        text = cutter.rest
        # A CR at the very end may be half of a CRLF.
        whole = 1 + max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1))
        if whole and cutter.line > skip:
            fields = Fields.of(text[:whole], dialect, cutter.line, widths)
            cutter.rest, cutter.line = text[fields.consumed :], fields.next_line
            yield fields
            if fields.misquoted:
                break
    if cutter.rest:
        raise cutter.error(
            "a quoted field is not closed where the field ends. Close it, and write each quote "
            f'inside it as "". {QUOTING_CURES}'
        )
