"""The ids of records: a column, or else the numbers of their rows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import to_arrow
from streamsort.engine import Engine
from streamsort.graph.columns.opening import readable
from streamsort.graph.columns.selection import Selection, select_vertices
from streamsort.tables.table import DerivedTable, Rows, Table

ROW_NUMBER = "row numbers"
DATASET_COLUMNS = ("source_dataset",)  # among records, a column `space` may hold anything


def select_ids(
    engine: Engine, tables: Sequence[Table], name: str | None, space_columns: Sequence[str]
) -> list[Selection]:
    """An id's space is in the first of `space_columns` that its table has."""
    chosen = (select_vertices(table, name, "--id", space_columns) for table in tables)
    return [readable(engine, replace(s, of_records=True)) for s in chosen]


def select_row_numbers(tables: Sequence[Table]) -> list[Selection]:
    """Ids that count the rows. The selections must be read in order."""
    numbered: list[_Numbered] = []
    for table in tables:
        numbered.append(_Numbered(table, numbered[-1] if numbered else None))
    return [Selection(table, (0, 0), is_exact=True, of_records=True) for table in numbered]


class _Numbered(DerivedTable):
    def __init__(self, source: Table, previous: "_Numbered | None") -> None:
        super().__init__(source)
        self.names, self.types, self.has_names = [ROW_NUMBER], [pa.int64()], True
        self.declared, self._previous, self.end = None, previous, 0

    def is_spelt(self, column: int) -> bool:
        return False

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        self.end = self._previous.end if self._previous else 0
        for count in self.source.row_counts():
            self.end += count
            yield Rows([to_arrow(np.arange(self.end - count, self.end))], str)
