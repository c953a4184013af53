"""Cytoscape's simple interaction format: a source, a relation, and any number of targets."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import to_arrow
from streamsort.base.sizing import Sizes
from streamsort.tables.table import Declared, Rows, Table
from streamsort.tables.text.decoding import TextFile, estimate_rows, utf8_blocks
from streamsort.tables.text.fields import Dialect, Fields, split_blocks


class SifTable(Table):
    kind = "SIF"
    is_text = True
    rows_exact = False
    declared = Declared()

    def __init__(self, source: TextFile, sample: bytes) -> None:
        super().__init__(source.file)
        self._source = source
        self.names, self.types = ("source", "target", "relation"), (pa.string(),) * 3
        self.rows = estimate_rows(self.file, sample) if sample.strip() else 0
        self.delimiter = "\t" if b"\t" in sample else " "  # with tabs, names may hold spaces

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        step = max(1, Sizes.current().batch_records // 8)
        dialect = Dialect(self.delimiter or " ", quote="", comments=False)
        for fields in split_blocks(self.file.name, utf8_blocks(self._source), dialect):
            self._check(fields)
            each, lines = fields.one_by_one()
            position = each.firsts - fields.firsts[lines]
            is_lone = (fields.filled[lines] == 1) & (position == 0)
            is_target = (position >= 2) & (each.ends[each.firsts] > each.starts[each.firsts])
            found = np.flatnonzero(is_lone | is_target)
            stored = fields.column(0), each.column(0), fields.column(1)
            for start in range(0, len(found), step):
                at = found[start : start + step]
                rows = to_arrow(lines[at]), to_arrow(at, valid=~is_lone[at]), to_arrow(lines[at])
                yield Rows([stored[c].take(rows[c]) for c in columns], each[at].place, is_lone[at])

    def _check(self, fields: Fields) -> None:
        if where := fields.first_place(fields.filled == 2):
            cure = "Mend it, or pass --format text."
            raise self.error(f"a SIF line has a source, a relation and targets. {cure}", where)
        if self.delimiter == " " and b"\t" in fields.text:
            row = int(fields.positions.searchsorted(fields.text.index(b"\t"), "right")) - 1
            problem = "this is the first tab, so the spaces above may be in names. Use one kind."
            raise self.error(problem, fields.place(max(row, 0)))
