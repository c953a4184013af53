"""METIS: a header, then each vertex's neighbours on a line of its own."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from streamsort._kernels.metis import adjacency
from streamsort.base.arrays import Columns, Numbers, to_arrow
from streamsort.tables.compression import SUFFIXES
from streamsort.tables.table import Rows, Table
from streamsort.tables.text.decoding import TextFile, Undecodable, utf8_blocks
from streamsort.tables.text.lines import LONGEST_LINE, Cutter, count_lines, line_start, place

_HEADER = re.compile(
    rb"(?:[ \t]*+(?:%[^\r\n]*+)?(?:\r\n|\r|\n))*+[ \t]*+"
    rb"(\d{1,30})[ \t]+(\d{1,30})(?:[ \t]+([01]{1,3})(?:[ \t]+(\d{1,6}))?)?[ \t]*(?:\r\n|\r|\n)"
)
_SUFFIX = re.compile(rf"\.(graph|metis|mgraph){SUFFIXES}$", re.I)
_LINES, _LISTS = 0, 1  # words of the kernel's state


class _Header:
    def __init__(self, match: re.Match[bytes]) -> None:
        self.size, self.lines = match.end(), count_lines(match[0])
        self.vertices, self.edges = int(match[1]), int(match[2])
        sizes, weights, edge_weights = (flag == ord("1") for flag in (match[3] or b"").zfill(3))
        self.skip = sizes + (max(1, int(match[4] or 1)) if weights else 0)
        self.stride = 1 + edge_weights

    def lists(self, text: bytes, state: Numbers) -> tuple[Columns, int]:
        return adjacency(text, state, min(self.vertices, 1 << 62), self.skip, self.stride)


def looks_like_metis(source: TextFile, sample: bytes, whole: bool) -> bool:
    """METIS has no mark, but an edge list is most unlikely to read as symmetric neighbour lists."""
    match = _HEADER.match(sample)
    if not match:
        return False
    header, state = _Header(match), np.zeros(5, np.int64)
    body = sample[header.size :]
    (vertex, neighbour, _), fault = header.lists(body, state)
    lines = [line for line in body.splitlines()[:2000] if not line.startswith(b"%")]
    widths = {len(line.split()) for line in lines} - {0}
    tabular = widths <= {len(sample[match.start(1) : header.size].split())}
    name = source.file.name
    if _SUFFIX.search(name) and not tabular:
        return True
    near = neighbour <= state[_LISTS]
    pairs = set(zip(vertex[near].tolist(), neighbour[near].tolist(), strict=True))
    if fault >= 0 or any((u, v) not in pairs for v, u in pairs):
        return False
    if whole and state[_LISTS] >= header.vertices and len(vertex) == 2 * header.edges:
        found = bool(len(vertex)) or header.vertices > 1
    else:
        links = sum(v != u for v, u in pairs)
        found = links > 4 or (not tabular and (links > 0 or len(widths) != 2) and bool(widths))
    if found and tabular and not _SUFFIX.search(name):
        source.warn(f"{name}: read as METIS. If it is an edge list, pass --format text.")
    return found


class MetisTable(Table):
    kind = "METIS"

    def __init__(self, source: TextFile, sample: bytes) -> None:
        super().__init__(source.file)
        self._source = source
        match = _HEADER.match(sample)
        if not match:
            raise self.error("METIS begins with the numbers of vertices and edges. Drop --format.")
        self._header = header = _Header(match)
        self.declare(header.vertices, header.vertices, place(sample, match.start(1), header.lines))
        self.names = ["source", "target", "weight"][: 1 + header.stride]
        self.types = [pa.int64()] * len(self.names)
        self.rows = 2 * header.edges

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        header, state, ends = self._header, np.zeros(5, np.int64), 0
        for text in self._pieces():
            found, fault = header.lists(text, state)
            if fault >= 0:
                raise self.error(
                    f"the METIS header declares {header.vertices:,} lines of neighbours from 1 to "
                    f"{header.vertices:,}{', each with a weight' if header.stride > 1 else ''}. "
                    "Mend the line, or pass --format text for an edge list.",
                    place(text, line_start(text, fault), header.lines + int(state[_LINES]) + 1),
                )
            ends += len(found[0]) + int(np.count_nonzero(found[0] == found[1]))
            yield Rows([to_arrow(found[column]) for column in columns], partial(_place, found[0]))
        # The last lines may be left out if they would be blank, which the count of edges shows.
        if ends < self.rows or (
            state[_LISTS] < header.vertices and (header.skip or ends > self.rows)
        ):
            raise self.error(
                f"the METIS header promises {header.vertices:,} vertices and {header.edges:,} "
                f"edges, and the file ends after {state[_LISTS]:,} and {ends // 2:,}. Copy or "
                "download it again, or pass --format text for an edge list."
            )

    def _pieces(self) -> Iterator[bytes]:
        """The text below the header, cut at blanks, since a hub's line may be of any length."""
        cutter = Cutter(self.file.name, self._body())
        for text in cutter:
            piece = cutter.cut(1 + max(map(text.rfind, (b" ", b"\t", b"\r", b"\n"))))
            if len(cutter.rest) > LONGEST_LINE:
                raise self.error("it holds a word of over 4 MiB. Is it a METIS file?")
            yield piece

    def _body(self) -> Iterator[bytes]:
        """Its last line gets an end only if it has none, since a blank line is a vertex."""
        skip, last = self._header.size, b"\n"
        try:
            for block in utf8_blocks(self._source):
                yield block[skip:]
                skip, last = max(0, skip - len(block)), block[-1:] or last
        except Undecodable as problem:
            raise self.error(str(problem)) from None
        if last not in b"\r\n":
            yield b"\n"


def _place(vertices: Numbers, row: int) -> str:
    return f"the line of vertex {vertices[row]}"
