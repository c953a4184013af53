"""Matrix Market and DIMACS: edge lists below a header that declares the vertices and the length."""

import re
from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from streamsort._kernels.text import integers
from streamsort.arrays import offsets_and_data, to_arrow
from streamsort.progress import Warn
from streamsort.tables.table import BIPARTITE, File, Rows, Table
from streamsort.tables.text.decoding import utf8_blocks
from streamsort.tables.text.fields import Fields, place, split_blocks


class DeclaredTable(Table):
    ends = (0, 1)
    _first_field = 0  # where a row's source is
    _least_fields = 2

    def __init__(self, file: File, sample: bytes, encoding: str | None, warn: Warn) -> None:
        super().__init__(file)
        self._encoding, self._warn = encoding, warn
        self.names = ["source", "target", "weight"]
        self.types = [pa.int64(), pa.int64(), pa.string()]
        self._header_lines = self._read_header(sample.splitlines())

    @abstractmethod
    def _read_header(self, lines: list[bytes]) -> int:
        """Take in what the header declares, and say how many lines it has."""

    def _entries(self, fields: Fields) -> Fields:
        return fields

    def _cleaned(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        return blocks

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        blocks = self._cleaned(utf8_blocks(self.file, self._encoding, self._warn))
        done = 0
        for fields in split_blocks(self.file.name, blocks, " ", True, skip=self._header_lines):
            fields = self._entries(fields)
            if done + len(fields) > self.rows:
                problem = f"the header promises only {self.rows:,} entries. Correct the header."
                raise self.error(problem, fields.place(self.rows - done))
            short = np.flatnonzero(fields.filled < self._first_field + self._least_fields)
            if len(short):
                problem = "the entry is incomplete. Mend it, or copy the file again."
                raise self.error(problem, fields.place(int(short[0])))
            done += len(fields)
            yield Rows([self._column(fields, column) for column in columns], fields.place)
        if done < self.rows:
            raise self.error(
                f"the header promises {self.rows:,} entries, and the file ends after {done:,}. "
                "Copy or download it again, or correct the header."
            )

    def _column(self, fields: Fields, column: int) -> pa.Array:
        text = fields.column(self._first_field + column)
        if column == 2:
            return text
        values, failed = integers(*offsets_and_data(text), True, False)
        outside = np.flatnonzero(values - np.uint64(1) >= self.declared[column])
        if failed >= 0 or len(outside):
            raise self.error(
                f"a vertex must be a number from 1 to {self.declared[column]:,}, as the header "
                "declares. Mend the line or the header.",
                fields.place(failed if failed >= 0 else int(outside[0])),
            )
        return to_arrow(values.view(np.int64))


class MatrixMarketTable(DeclaredTable):
    def _read_header(self, lines: list[bytes]) -> int:
        banner_line = next((line for line in lines if line.strip()), b"").lower()
        banner = banner_line.replace(b"\xc2\xa0", b" ").split()
        if banner[1:3] != [b"matrix", b"coordinate"]:
            raise self.error(
                "only Matrix Market's 'matrix coordinate' form lists edges. Save it as sparse.",
                place(b" ".join(banner), 0, 1),
            )
        self._least_fields = 2 if b"pattern" in banner else 3
        for number, line in enumerate(lines, start=1):
            if line.strip() and not line.lstrip().startswith(b"%"):
                sizes = re.fullmatch(rb"\s*(\d{1,30})\s+(\d{1,30})\s+(\d{1,30})\s*", line)
                if not sizes:
                    problem = "expected the numbers of rows, columns and entries. Mend the header."
                    raise self.error(problem, place(line, 0, number))
                rows, columns, self.rows = map(int, sizes.groups())
                self.declare(rows, columns, place(line, 0, number))
                self.spaces = BIPARTITE if rows != columns else None
                return number
        raise self.error("the line of sizes is missing. Copy or download the file again.")


class DimacsTable(DeclaredTable):
    PROBLEM = re.compile(rb"\s*p\s+([a-zA-Z]+)\s+(\d{1,30})\s+(\d{1,30})\s*")
    _first_field = 1

    def _read_header(self, lines: list[bytes]) -> int:
        for number, line in enumerate(lines, start=1):
            if problem := self.PROBLEM.fullmatch(line):
                if problem[1].lower() in (b"cnf", b"wcnf"):
                    raise self.error("a DIMACS CNF formula is not a graph. Give an edge list.")
                self.declare(int(problem[2]), int(problem[2]), place(line, 0, number))
                self.rows = int(problem[3])
                below = (row.split()[0] for row in lines[number:] if row.strip())
                if next((word for word in below if word != b"c"), b"").isdigit():
                    self._first_field = 0  # the PACE challenges leave the letter out
                return number
        raise self.error(
            "a DIMACS file needs a line such as 'p edge 5 4'. Add it, or drop --format."
        )

    def _cleaned(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        return (block.replace(b'"', b"'") for block in blocks)  # a comment may hold a lone quote

    def _entries(self, fields: Fields) -> Fields:
        letters = np.frombuffer(fields.text, np.uint8)[fields.starts[fields.firsts]]
        ignored = (letters == ord("c")) | (letters == ord("n"))  # comments, and vertex values
        unknown = np.flatnonzero(~ignored & (letters != ord("a")) & (letters != ord("e")))
        if self._first_field and len(unknown):
            problem = "a DIMACS line begins with a, e, n or c. Mend the line."
            raise self.error(problem, fields.place(int(unknown[0])))
        return fields[~ignored] if ignored.any() else fields
