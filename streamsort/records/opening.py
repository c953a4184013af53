"""Opening tables of records, and finding their ids."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.arrays import to_arrow
from streamsort.engine import Engine
from streamsort.graph.column_names import recognise
from streamsort.graph.opening import readable
from streamsort.graph.provenance import has_output_columns, provenance_of
from streamsort.graph.selection import Selection, select_vertices
from streamsort.options import ReadOptions
from streamsort.tables.parts import open_tables
from streamsort.tables.table import DerivedTable, Expected, Likeness, Rows, Table

ROW_NUMBER = "row numbers"
DATASET_COLUMNS = ("source_dataset",)  # among records, a column `space` may hold anything


def open_records(
    engine: Engine, items: Sequence[Any], options: ReadOptions, columns: Sequence[str | None]
) -> list[Table]:
    """`columns` are those that the user may have named."""
    given = [name.strip().casefold() for name in columns if name is not None]
    names = {name for name in given if not name.isdigit()}

    def likeness(row: Sequence[str]) -> Likeness:
        is_named = any(value.strip().casefold() in names for value in row)
        return Likeness.KNOWN if is_named else recognise(row)

    expected = Expected(
        recognise=likeness,
        may_be_one_column=True,
        prefers_header=bool(names) or not given,
        keeps_nesting=True,
    )
    tables = _without_stray_labels(engine, list(open_tables(items, options, expected, engine)))
    return [table for table in tables if table.has_names or table.rows] or tables[:1]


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
    return [Selection(table, (0, 0), of_records=True) for table in numbered]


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


def _without_stray_labels(engine: Engine, tables: list[Table]) -> list[Table]:
    """Labels that were written beside the records are none of them."""
    mixed = {table.file.found_by for table in tables if not has_output_columns(table.names)}
    kept = []
    for table in tables:
        is_stray = table.file.found_by in mixed - {None} and has_output_columns(table.names)
        if is_stray and (table.is_text or provenance_of(table)):
            engine.warn(f"{table.file.name}: skipped, as it holds labels and not records.")
        else:
            kept.append(table)
    return kept
