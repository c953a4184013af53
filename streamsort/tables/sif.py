"""Cytoscape's simple interaction format: a source, a relation, and any number of targets."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from streamsort.arrays import to_arrow
from streamsort.progress import Warn
from streamsort.storage.files import File
from streamsort.tables.table import Declared, Rows, Table
from streamsort.tables.text.decoding import estimate_rows, utf8_blocks
from streamsort.tables.text.fields import Dialect, Fields, split_blocks

_TARGETS_AT_ONCE = 1 << 14


class SifTable(Table):
    kind = "SIF"
    is_text = True
    rows_exact = False

    def __init__(self, file: File, sample: bytes, encoding: str | None, warn: Warn) -> None:
        super().__init__(file)
        self._encoding, self._warn = encoding, warn
        self.names, self.types = ("source", "target", "relation"), (pa.string(),) * 3
        self.rows, self.declared = estimate_rows(file, sample) if sample.strip() else 0, Declared()
        self.delimiter = "\t" if b"\t" in sample else " "  # with tabs, names may hold spaces

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        blocks = utf8_blocks(self.file, self._encoding, self._warn)
        dialect = Dialect(self.delimiter or " ", quote="", comments=False)
        for fields in split_blocks(self.file.name, blocks, dialect):
            self._check(fields)
            each, lines = fields.one_by_one()
            position = each.firsts - fields.firsts[lines]
            is_lone = (fields.filled[lines] == 1) & (position == 0)
            is_target = (position >= 2) & (each.ends[each.firsts] > each.starts[each.firsts])
            found = np.flatnonzero(is_lone | is_target)
            stored = fields.column(0), each.column(0), fields.column(1)
            for start in range(0, len(found), _TARGETS_AT_ONCE):
                at = found[start : start + _TARGETS_AT_ONCE]
                rows = to_arrow(lines[at]), to_arrow(at, valid=~is_lone[at]), to_arrow(lines[at])
                yield Rows([stored[c].take(rows[c]) for c in columns], each[at].place, is_lone[at])

    def _check(self, fields: Fields) -> None:
        if len(short := np.flatnonzero(fields.filled == 2)):
            problem = (
                "a SIF line has a source, a relation and targets. Mend it, or pass --format text."
            )
            raise self.error(problem, fields.place(int(short[0])))
        if self.delimiter == " " and b"\t" in fields.text:
            row = int(fields.positions.searchsorted(fields.text.index(b"\t"), "right")) - 1
            problem = "this is the first tab, so the spaces above may be in names. Use one kind."
            raise self.error(problem, fields.place(max(row, 0)))
