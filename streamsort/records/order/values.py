"""The column of --greatest or --least, as words that sort the best row first."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from streamsort.base.arrays import is_binary, to_arrow, to_numpy
from streamsort.base.errors import InputError
from streamsort.engine import Engine, Stream
from streamsort.records.copying.columns import common_type
from streamsort.records.order.categories import ordered_categories
from streamsort.records.order.column import Batch, OrderColumn
from streamsort.records.order.text import TextOrder, Way
from streamsort.records.order.words import sortable_words
from streamsort.tables.text.spellings import NULL_MARKERS
from streamsort.tables.text.writer import as_text

TRIED_ROWS = 256


class OrderValues:
    """Refuses at once a column whose types have no order."""

    def __init__(self, engine: Engine, column: OrderColumn, descending: bool) -> None:
        self._engine, self._column, self._descending = engine, column, descending
        self._option = column.option
        self.has_gaps = False  # in what has been read
        self._categories = ordered_categories(self._column.sources, self._option, engine.warn)
        self._type = None if self._categories else self._common_type()

    def read(self) -> Stream:
        """A column `order` with a word for each row, or null where its value is missing."""
        column, kind = self._column, self._type
        if self._categories:
            return self._stored(map(self._places, column.in_a_pass(column.batches())))
        if kind is not None:
            try:
                batches = column.in_a_pass(column.batches())
                return self._stored(batch.values.cast(kind) for batch in batches)
            except pa.ArrowInvalid:  # the common type does not hold one of the values
                if not all(map(_can_be_spelt, column.types)):
                    raise self._unordered() from None
        text = TextOrder(column, self._engine.warn)
        return self._by_first_that_fits(text.ways(), text.batches)

    def _common_type(self) -> pa.DataType | None:
        """The type in which to compare, or None where the values are to be read as text."""
        kinds, types = list(self._column.types), pa.types
        kind = common_type(kinds) if kinds else pa.int64()
        # A float would round the decimals.
        is_exact = not (any(map(types.is_floating, kinds)) and any(map(types.is_decimal, kinds)))
        if kind is None or kind == pa.string() or not is_exact:
            if all(map(_can_be_spelt, kinds)):
                return None
            raise self._unordered()
        if kind.num_fields or types.is_interval(kind):
            raise self._unordered()
        return pa.float64() if types.is_floating(kind) else kind

    def _unordered(self) -> InputError:
        kinds = self._column.types
        return next(iter(kinds.values())).error(
            f"{self._option} cannot order values of {' and '.join(map(str, kinds))}. "
            "Name a column of numbers, dates or text."
        )

    def _places(self, batch: Batch) -> pa.Array:
        """Of the values among the categories."""
        names = as_text(batch.values)
        places = pc.index_in(names, self._categories)
        strays = to_numpy(names.is_valid()) & to_numpy(places.is_null()) & ~NULL_MARKERS.find(names)
        if strays.any():
            raise InputError(
                f"{batch._replace(values=names).show(int(strays.argmax()))} is not among the "
                f"ordered categories, so {self._option} cannot place it. Give all the same ones."
            )
        return places

    def _by_first_that_fits(
        self, ways: Iterator[Way], batches: Callable[[], Iterator[Batch]]
    ) -> Stream:
        """A way gets a pass only if it reads the values at which the last one failed."""
        hardest = list(islice(filter(_has_values, self._column.as_text()), 1))

        def read(way: Way, batch: Batch) -> pa.Array:
            hardest[:] = [batch]
            return way(batch)

        for way in ways:
            with suppress(pa.ArrowInvalid):
                if hardest:  # first a few, as pyarrow is slow to fail on many values
                    way(hardest[0]._replace(values=hardest[0].values[:TRIED_ROWS]))
                    way(hardest[0])
                return self._stored(map(partial(read, way), batches()))
        raise self._unordered()

    def _stored(self, arrays: Iterable[pa.Array]) -> Stream:
        def orders() -> Iterator[dict[str, pa.Array]]:
            for words, valid in sortable_words(self._engine, arrays):
                order = to_arrow(~words if self._descending else words, valid)
                self.has_gaps |= order.null_count > 0
                yield {"order": order}

        return self._engine.store(orders())


def _has_values(batch: Batch) -> bool:
    return batch.values.null_count < len(batch.values)


def _can_be_spelt(kind: pa.DataType) -> bool:
    """Whether the text of such values keeps their order."""
    types = pa.types
    return not (
        kind.num_fields or is_binary(kind) or types.is_duration(kind) or types.is_interval(kind)
    )
