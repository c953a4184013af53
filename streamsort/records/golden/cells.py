"""The cells of the output's columns, and which of them are missing."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Numbers, only
from streamsort.base.strings import quoted
from streamsort.engine import Engine
from streamsort.graph.ids.types import family
from streamsort.records.columns.missing import Missing
from streamsort.records.copying.columns import AllColumns, held, held_type
from streamsort.tables.columnar.unpacking import within_buffers
from streamsort.tables.table import Rows, Table, place_of
from streamsort.tables.text.spellings import NULL_MARKERS, Vocabulary

_EMPTY_JSON = Vocabulary(["[]", "{}"])
_AMONG_NUMBERS = "stands among numbers, and is taken as missing."
_AMONG_TEXT = (
    "is read as a value, and not as a cell to fill. If it means none, name it with --null."
)


class Cells:
    def __init__(self, engine: Engine, columns: AllColumns, missing: Missing) -> None:
        self._engine, self._columns, self.missing = engine, columns, missing
        self._warned: set[tuple[str, bool]] = set()

    def presence(self, columns: Sequence[int]) -> Iterator[list[Numbers]]:
        """A pass that tells, for each of the columns, which rows have a value."""

        def read() -> Iterator[list[Numbers]]:
            for table, rows, own in self._rows(columns):
                none = np.zeros(len(rows.columns[0]), bool)
                yield [
                    none if at is None else self._found(table, rows, at, values)
                    for at, values in own
                ]

        return self._engine.read_input(
            read(), "find the missing cells", lambda found: len(found[0])
        )

    def type_of(self, column: int) -> pa.DataType:
        return held_type(self._columns.holders(column))

    def values(self, column: int) -> Iterator[pa.Array]:
        """A pass over one column, in one type, with nulls for all that is missing."""
        kind = self.type_of(column)

        def read() -> Iterator[pa.Array]:
            for table, rows, ((at, values),) in self._rows([column]):
                if at is None:
                    yield pa.nulls(len(rows.columns[0]), kind)
                else:
                    found = only(values, self._found(table, rows, at, values))
                    yield held(table, at, found, kind, rows)

        return self._engine.read_input(read(), "read a column to merge", len)

    def _rows(
        self, columns: Sequence[int]
    ) -> Iterator[tuple[Table, Rows, list[tuple[int | None, pa.Array]]]]:
        """For each of the columns, where the table has it, and its values."""
        for table in (table for table in self._columns.tables if table.rows):
            places = [self._columns.places(table)[column] for column in columns]
            own = [at for at in places if at is not None] or [0]
            for rows in within_buffers(table, own, self._engine).read(own):
                if len(rows.columns[0]):
                    arrays: dict[int | None, pa.Array] = dict(zip(own, rows.columns, strict=True))
                    yield table, rows, [(at, arrays.get(at)) for at in places]
            table.check_unchanged()

    def _found(self, table: Table, rows: Rows, column: int, values: pa.Array) -> Numbers:
        found = self.missing.are_there(values)
        if family(values.type) != "text":
            return found
        text = values.cast(pa.string())
        if column in table.irregular:
            found &= ~_EMPTY_JSON.find(text)
        if not (marked := NULL_MARKERS.find(text) & found).any():
            return found
        row = int(marked.argmax())
        are_numbers = table.is_spelt(column) and table.types[column] in (pa.int64(), pa.float64())
        if (table.names[column], are_numbers) not in self._warned:
            self._warned.add((table.names[column], are_numbers))
            said = _AMONG_NUMBERS if are_numbers else _AMONG_TEXT
            self._engine.warn(f"{place_of(table, rows, column, row)}: {quoted(text, row)} {said}")
        return found & ~marked if are_numbers else found
