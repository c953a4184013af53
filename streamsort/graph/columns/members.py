"""A table whose rows hold lists of ids, read as a row for each id."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from streamsort.base.arrays import Numbers, elements, is_list, to_arrow
from streamsort.base.sizing import Sizes
from streamsort.tables.table import DerivedTable, Rows, Table


class MemberTable(DerivedTable):
    def __init__(self, source: Table, column: int) -> None:
        source = source.with_lists(column)
        super().__init__(source)
        kind = source.types[column]
        if source.rows and not (is_list(kind) or kind == "null"):
            raise source.error(
                f"--members needs a column of lists, and {source.names[column]!r} holds "
                f"{'text' if source.is_spelt(column) else kind}. Give lists in Parquet, Arrow or "
                "JSON Lines. For a row for each member, use streamsort link with --id and --key."
            )
        self._column, self.rows_exact = column, False
        self.types = [*source.types]
        self.types[column] = getattr(kind, "value_type", kind)

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        done, own = 0, columns.index(self._column)
        for rows in self.source.read(columns):
            if is_list(rows.columns[own].type):
                for members, owners in elements(rows.columns[own], Sizes.current().batch_records):
                    arrays = [
                        members if at == own else column.take(to_arrow(owners))
                        for at, column in enumerate(rows.columns)
                    ]
                    yield Rows(arrays, partial(_place, rows.place, owners), groups=done + owners)
            done += len(rows.columns[own])


def _place(of_row: Callable[[int], str], owners: Numbers, member: int) -> str:
    return of_row(int(owners[member]))
