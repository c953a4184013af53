"""Columns that come with a file and are not stored in it: Hive partitions, a pandas RangeIndex."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import to_arrow
from streamsort.base.strings import text_array
from streamsort.tables.table import DerivedTable, Rows, Table, shared
from streamsort.tables.text.sample import guess_type

Added = str | None | range  # one value for all rows, or a number for each


def with_columns(table: Table, columns: Mapping[str, Added]) -> Table:
    """A column that the file has too is left to the file."""
    own = {name.casefold() for name in table.names}
    new = {name: value for name, value in columns.items() if name.casefold() not in own}
    return _Extended(table, new) if new and not table.declared else table


def stored_and_added(table: Table) -> tuple[Table, dict[str, Added]]:
    """The inverse of `with_columns`."""
    return (table.source, table.columns) if isinstance(table, _Extended) else (table, {})


class _Extended(DerivedTable):
    def __init__(self, source: Table, columns: Mapping[str, Added]) -> None:
        super().__init__(source)
        self._values = dict(enumerate(columns.values(), start=len(source.names)))
        self.columns, self.added = dict(columns), len(columns)
        ranges = (at for at, value in self._values.items() if isinstance(value, range))
        self.index_columns = shared([*source.index_columns, *ranges])
        self.names = shared([*source.names, *columns])
        self.types = shared([*source.types, *map(_type, columns.values())])

    def is_spelt(self, column: int) -> bool:
        if column in self._values:
            return not isinstance(self._values[column], range)
        return self.source.is_spelt(column)

    def decoding_bytes(self, columns: Sequence[int]) -> list[int]:
        stored = iter(self.source.decoding_bytes([c for c in columns if c not in self._values]))
        return [0 if column in self._values else next(stored) for column in columns]

    def for_text(self, delimiter: str) -> Table:
        return _Extended(self.source.for_text(delimiter), self.columns)

    def with_lists(self, column: int) -> Table:
        return _Extended(self.source.with_lists(column), self.columns)

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        stored = [column for column in columns if column not in self._values] or [0]
        done = 0
        for rows in self.source.read(stored):
            arrays, count = dict(zip(stored, rows.columns, strict=True)), len(rows.columns[0])
            for column in self._values.keys() & columns:
                arrays[column] = _array(self._values[column], done, count)
            yield rows._replace(columns=[arrays[column] for column in columns])
            done += count
        for column in self._values.keys() & columns:
            if isinstance(numbers := self._values[column], range) and len(numbers) != done:
                raise self.error(
                    f"the pandas index {self.names[column]!r} has {len(numbers):,} values for "
                    f"{done:,} rows. Write the file again, with index=True."
                )


def _type(value: Added) -> pa.DataType:
    return pa.int64() if isinstance(value, range) else guess_type([value] if value else [])


def _array(value: Added, start: int, count: int) -> pa.Array:
    if isinstance(value, range):
        return to_arrow(value.start + value.step * np.arange(start, start + count))
    if value is None:
        return pa.nulls(count, pa.string())
    return pa.repeat(text_array([value], errors="replace")[0], count)
