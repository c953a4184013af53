"""A column to compare or add up, in all the inputs, with its missing values as nulls."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streamsort.base.arrays import to_arrow, to_numpy, with_validity
from streamsort.base.sizing import Sizes
from streamsort.base.strings import quoted
from streamsort.engine import Engine
from streamsort.graph.columns.opening import warn_of_doubts
from streamsort.graph.ids.id_values import plain, present
from streamsort.graph.ids.null_tokens import find_nulls
from streamsort.options import ReadOptions
from streamsort.records.copying.columns import Holder, read_type
from streamsort.records.linking.key_forms import is_blank
from streamsort.tables.columnar.unpacking import within_buffers
from streamsort.tables.json.numbers import EXACT_FLOATS
from streamsort.tables.table import Rows, Table, place_of
from streamsort.tables.text.numbers import Where
from streamsort.tables.text.spellings import NULL_MARKERS, Vocabulary


class Batch(NamedTuple):
    table: Table
    values: pa.Array
    where: Where
    was_typed: bool = False  # so it is spelt as we do, whatever the user said of the text
    originals: Callable[[], list[Any]] | None = None  # of text that stands for several kinds

    def show(self, row: int) -> str:
        return f"{self.where(row)}: {quoted(self.values, row)}"


class OrderColumn:
    def __init__(
        self, engine: Engine, columns: Sequence[Holder], option: str, reading: ReadOptions
    ) -> None:
        self._engine, self.option, self.decimal = engine, option, reading.decimal
        self.nulls = Vocabulary(reading.null or ())
        self.sources = [(table, column) for table, column in columns if table.rows]
        self._readable = [(within_buffers(t, [at], engine), at) for t, at in self.sources]
        self.types = {_plain_type(table, column): table for table, column in self.sources}
        self.types.pop(pa.null(), None)
        self.marker: str | None = None  # an NA or the like, in a format that has nulls of its own

    def batches(self) -> Iterator[Batch]:
        most_bytes = Sizes.current().block_bytes
        for table, column in self._readable:
            warn_of_doubts(table, [column], self._engine.warn)
            for rows in table.read([column]):
                values = plain(rows.columns[0])
                if pa.types.is_large_string(values.type):
                    values = values.cast(pa.string())
                if len(values) and not pa.types.is_null(values.type):
                    missing = find_nulls(values, self.nulls)
                    if values.type == pa.string():
                        missing |= is_blank(values)
                    values = with_validity(values, ~missing)
                # Each step of the reading copies the text, so long values go a few at a time.
                step = 1 + len(values) * most_bytes // max(values.nbytes, most_bytes)
                for first in range(0, len(values), step):
                    where = partial(_place, table, rows, column, first)
                    batch = Batch(table, values.slice(first, step), where)
                    if column in table.irregular and rows.originals:
                        originals = partial(_originals, rows.originals, column, first)
                        batch = batch._replace(originals=originals)
                    yield batch

    def as_text(self) -> Iterator[Batch]:
        """Typed values are spelt out, and in text, NA and its like are missing."""
        for batch in self.batches():
            if batch.values.type != pa.string():
                yield batch._replace(values=_spelt(batch.values), was_typed=True)
                continue
            marked = NULL_MARKERS.find(batch.values)
            if not (self.marker or batch.table.delimiter):
                there = marked & to_numpy(batch.values.is_valid())
                self.marker = batch.show(int(there.argmax())) if there.any() else None
            yield batch._replace(values=with_validity(batch.values, ~marked))

    def in_a_pass(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        activity = f"read the column of {self.option}"
        return self._engine.read_input(batches, activity, lambda batch: len(batch.values))


def _place(table: Table, rows: Rows, column: int, first: int, row: int) -> str:
    return place_of(table, rows, column, first + row)


def _originals(of_column: Callable[[int], list[Any]], column: int, first: int) -> list[Any]:
    return of_column(column)[first:]


def _plain_type(table: Table, column: int) -> pa.DataType:
    kind = read_type(table, column)
    kind = getattr(kind, "storage_type", kind)
    return pa.string() if pa.types.is_large_string(kind) else kind


def _spelt(values: pa.Array) -> pa.Array:
    """Text that stands for exactly these values."""
    if pa.types.is_timestamp(values.type) and values.type.tz:
        in_utc = values.view(pa.timestamp(values.type.unit)).cast(pa.string())
        return pc.binary_join_element_wise(in_utc, "Z", "")
    if not pa.types.is_floating(values.type):
        return values.cast(pa.string())
    floats = values.cast(pa.float64())
    text, numbers = floats.cast(pa.string()), to_numpy(floats)
    # The shortest spelling of a large float is not its exact value.
    if (large := np.isfinite(numbers) & (np.abs(numbers) >= EXACT_FLOATS)).any():
        exact = pa.array([str(int(number)) for number in numbers[large].tolist()])
        text = pc.replace_with_mask(text, to_arrow(large), exact)
    return text if (found := present(floats)) is None else with_validity(text, found)
