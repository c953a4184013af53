"""A table with a further column, which is made from its others as they are read."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import pyarrow as pa

from streamsort.tables.table import DerivedTable, Rows, Table, shared


class Computed(DerivedTable):
    """The new column is the last. It is made from the columns that it `needs`."""

    def __init__(self, source: Table, name: str, kind: pa.DataType, needs: Sequence[int]) -> None:
        super().__init__(source)
        self.column, self.needs = len(source.names), needs
        self.names, self.types = shared([*source.names, name]), shared([*source.types, kind])
        self.added, self.computed = source.added + 1, source.computed + 1
        if source.absent.issuperset(needs):
            self.absent = source.absent | {self.column}

    @abstractmethod
    def _made(self, rows: Rows, needed: list[pa.Array]) -> pa.Array:
        """The values of all the rows, or of as many of the first as fit in a batch."""

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        if self.column not in columns:
            yield from self.source.read(columns)
            return
        others = [column for column in columns if column != self.column]
        read = list(dict.fromkeys([*others, *self.needs])) or [0]
        for rows in self.source.read(read):
            done, count = 0, len(rows.columns[0])
            while done < count:
                rest = rows.slice(done, count - done)
                arrays = dict(zip(read, rest.columns, strict=True))
                arrays[self.column] = made = self._made(rest, [arrays[at] for at in self.needs])
                yield rest._replace(columns=[arrays[at] for at in columns]).slice(0, len(made))
                done += len(made)

    def row_counts(self) -> Iterator[int]:
        return self.source.row_counts()

    def is_spelt(self, column: int) -> bool:
        return column != self.column and self.source.is_spelt(column)

    def doubts_about(self, column: int) -> str | None:
        return None if column == self.column else self.source.doubts_about(column)

    def decoding_bytes(self, columns: Sequence[int]) -> list[int]:
        read = list({at: None for column in columns for at in self._behind(column)})
        sizes = dict(zip(read, self.source.decoding_bytes(read) if read else (), strict=True))
        return [sum(sizes[at] for at in self._behind(column)) for column in columns]

    def _behind(self, column: int) -> Sequence[int]:
        return self.needs if column == self.column else [column]


def as_stored(table: Table) -> Table:
    """Without any computed column."""
    return as_stored(table.source) if isinstance(table, Computed) else table
