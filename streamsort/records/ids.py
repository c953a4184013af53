"""The ids of records: a column, or else the numbers of their rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import to_arrow
from streamsort.engine import Engine
from streamsort.graph.columns.column_names import index_of
from streamsort.graph.columns.opening import readable
from streamsort.graph.columns.selection import Selection, select_vertices
from streamsort.records.columns.computed import as_stored
from streamsort.tables.lookup import find_or_none, find_present, listing
from streamsort.tables.table import DerivedTable, Rows, Table

ROW_NUMBER = "row numbers"
DATASET_COLUMNS = ("source_dataset",)  # among records, a column `space` may hold anything
_ID_LIKE = re.compile(r"(?i:(^|[\W_])id)$|[a-z]I[dD]$")


def possible_id_names(asked: str | None) -> list[str]:
    return [] if asked is None else [asked, *asked.split(",")]


def row_number_warning(tables: Sequence[Table], place: str) -> str | None:
    """For a `place` where row numbers could be taken for the values of a column of ids."""
    name = next((name for table in tables for name in table.names if _ID_LIKE.search(name)), None)
    return name and (
        f"{place} has row numbers from 0, and not values of {name!r}. To get those, link with that "
        "column as --id."
    )


def id_name(table: Table, asked: str) -> str | None:
    """Of a,b,c, the first that the table has, unless it has a column of just that name."""
    names = possible_id_names(asked)
    return next((name for name in names if find_present(table, name) is not None), None)


def select_ids(
    engine: Engine, tables: Sequence[Table], asked: str | None, space_columns: Sequence[str]
) -> list[Selection]:
    """An id's space is its input's, or else in the first of `space_columns` that its table has."""
    selections = []
    for table in tables:
        name = None if asked is None else id_name(table, asked)
        if asked is not None and name is None:
            name = _absent_id(table, asked)
        # A usual name does not make the ids of a column that is there for another option.
        own = as_stored(table) if asked is None else table
        chosen = select_vertices(own, name, "--id", space_columns)
        selections.append(readable(engine, _in_space(replace(chosen, of_records=True))))
    return selections


def select_row_numbers(tables: Sequence[Table]) -> list[Selection]:
    """Ids that count the rows of each space. The selections must be read in order."""
    last: dict[str | None, _Numbered] = {}
    selections = []
    for table in tables:
        space = table.file.space
        last[space] = _Numbered(table, last.get(space))
        numbers = Selection(table, (0, 0), is_exact=True, of_records=True)
        selections.append(replace(_in_space(numbers), table=last[space]))
    return selections


def _absent_id(table: Table, asked: str) -> str:
    """Only a table with no rows can do without its ids."""
    absent = [name for name in possible_id_names(asked) if find_or_none(table, name) is not None]
    if table.rows and (absent or "," in asked):
        problem = "names none of its columns" if "," in asked else "is not a column"
        raise table.error(
            f"--id {asked!r} {problem}. {listing(table)} Name each input's column of ids, with "
            "commas between them."
        )
    return absent[0] if absent else asked


def _in_space(chosen: Selection) -> Selection:
    table, space = chosen.table, chosen.table.file.space
    if space is None:
        return chosen
    if any(index_of(table.names, name) is not None for name in DATASET_COLUMNS):
        raise table.error(
            "its column 'source_dataset' gives the id spaces, and so does --spaces. Leave that "
            "out, or rename the column."
        )
    return replace(chosen, spaces=(space, space))


class _Numbered(DerivedTable):
    def __init__(self, source: Table, previous: "_Numbered | None") -> None:
        super().__init__(source)
        self.names, self.types, self.has_names = [ROW_NUMBER], [pa.int64()], True
        self.added, self.computed, self.absent = 0, 0, frozenset()
        self.declared, self._previous, self.end = None, previous, 0

    def is_spelt(self, column: int) -> bool:
        return False

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        self.end = self._previous.end if self._previous else 0
        for count in self.source.row_counts():
            self.end += count
            yield Rows([to_arrow(np.arange(self.end - count, self.end))], str)
