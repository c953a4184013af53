"""Blocks of text as rows of fields that know their lines.

pyarrow's and DuckDB's CSV readers do not split on runs of spaces, and cannot give the line of a row
whose value is found wrong later, so the splitting is a kernel of ours.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from streamsort._kernels import text as kernels
from streamsort.arrays import Numbers
from streamsort.errors import InputError
from streamsort.tables.text.decoding import Undecodable

LONGEST_LINE = 4 << 20


@dataclass(frozen=True)
class Fields:
    """What the kernel `split` finds in `text`."""

    text: bytes
    first_line: int
    starts: Numbers
    ends: Numbers
    firsts: Numbers
    counts: Numbers
    filled: Numbers
    positions: Numbers
    lines: Numbers
    consumed: int
    next_line: int
    misquoted: bool
    comments: int
    doubt: tuple[int, int] | None

    @classmethod
    def of(
        cls,
        text: bytes,
        delimiter: str,
        comments: bool,
        line: int = 1,
        width: int = 0,
        quoted_is_present: bool = False,
    ) -> "Fields":
        return cls(
            text,
            line,
            **kernels.split(text, ord(delimiter), comments, line, width, quoted_is_present),
        )

    def __len__(self) -> int:
        return len(self.firsts)

    def __getitem__(self, rows: slice | Numbers) -> "Fields":
        by_row = ("firsts", "counts", "filled", "positions", "lines")
        return replace(self, **{name: getattr(self, name)[rows] for name in by_row})

    def column(self, index: int, quoted_is_present: bool = False) -> pa.Array:
        """Null where the field is empty or, with `quoted_is_present`, empty and not quoted."""
        offsets, data = kernels.gather(
            self.text, self.starts, self.ends, self.firsts, self.counts, index
        )
        present = offsets[1:] != offsets[:-1]
        if quoted_is_present and not present.all():
            closing = np.frombuffer(self.text, np.uint8)[self.ends[self.firsts + index]]
            present |= closing == ord('"')
        valid = None if present.all() else pa.py_buffer(np.packbits(present, bitorder="little"))
        buffers = [valid, pa.py_buffer(offsets), pa.py_buffer(data)]
        return pa.Array.from_buffers(pa.string(), len(self), buffers)

    def values(self, row: int) -> list[str]:
        """One row, for headers and for the sample that a layout is told from."""
        fields = slice(self.firsts[row], self.firsts[row] + self.counts[row])
        return [
            (
                self.text[~start:end].replace(b'""', b'"') if start < 0 else self.text[start:end]
            ).decode()
            for start, end in zip(
                self.starts[fields].tolist(), self.ends[fields].tolist(), strict=True
            )
        ]

    def line(self, row: int) -> int:
        return self.first_line + int(self.lines[row])

    def place(self, row: int) -> str:
        return place(self.text, int(self.positions[row]), self.line(row))


def place(text: bytes, position: int, line: int) -> str:
    shown = text[position : position + 400].splitlines()[:1] or [b""]
    content = shown[0].decode(errors="ignore")
    return f"line {line} ({content[:80] + '…' * (len(content) > 80)!r})"


def count_lines(text: bytes) -> int:
    return text.count(b"\n") + text.count(b"\r") - text.count(b"\r\n")


def split_blocks(
    name: str,
    blocks: Iterable[bytes],
    delimiter: str,
    comments: bool,
    width: int = 0,
    skip: int = 0,
    quoted_is_present: bool = False,
) -> Iterator[Fields]:
    """Every row below the first `skip` lines."""
    rest, line = b"", 1
    try:
        for block in _with_final_line_break(blocks):
            text = rest + block
            while line <= skip and (end := re.match(rb"[^\r\n]*(\r?\n|\r(?=.))", text, re.S)):
                text, line = text[end.end() :], line + 1
            # A CR at the very end may be half of a CRLF.
            whole = 1 + max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) if line > skip else 0
            rest, misquoted = text, False
            if whole:
                fields = Fields.of(
                    text[:whole], delimiter, comments, line, width, quoted_is_present
                )
                rest, line, misquoted = text[fields.consumed :], fields.next_line, fields.misquoted
                yield fields
            if misquoted:
                break
            if len(rest) > LONGEST_LINE:
                raise InputError(
                    f"{name}, {place(rest, 0, line)}: the row is longer than the limit of "
                    f"{LONGEST_LINE >> 20} MiB. Look for a quote that is never closed."
                )
    except Undecodable as problem:
        last = max(rest.rfind(b"\n"), rest.rfind(b"\r")) + 1
        raise InputError(
            f"{name}, {place(rest, last, line + count_lines(rest))}: {problem}"
        ) from None
    if rest:
        raise InputError(
            f"{name}, {place(rest, 0, line)}: a quoted field is not closed where the field ends. "
            'Close it, and write each quote inside it as "".'
        )


def _with_final_line_break(blocks: Iterable[bytes]) -> Iterator[bytes]:
    yield from blocks
    yield b"\n"
