"""--merge COL=sum. Only floats are ever rounded."""

import decimal
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Numbers, to_numpy, with_validity
from streamsort.base.errors import InputError
from streamsort.base.strings import text_array
from streamsort.engine import Batch, Engine, Stream, Sum
from streamsort.engine.operators.runs import Partial, Reduction
from streamsort.graph.ids.types import family
from streamsort.records.golden.choosing import with_places
from streamsort.records.order.column import OrderColumn
from streamsort.records.order.text import TextOrder

MOST_DIGITS = 1000
_EXACT = decimal.Context(
    MOST_DIGITS,
    Emin=-MOST_DIGITS,
    Emax=MOST_DIGITS,
    traps=[decimal.Inexact, decimal.InvalidOperation, decimal.Overflow],
)


class Sums:
    """Refuses at once a column whose types are no numbers. A sum of text is text."""

    def __init__(self, engine: Engine, column: OrderColumn, name: str) -> None:
        self._engine, self._column, self._name = engine, column, name
        self.type = _type_of_sums(column, name)
        self.empty = pa.nulls(1, self.type)  # for a component with no value

    def of(self, dropped: Stream) -> Stream:
        """The `value` of each `kept_row` that has one, in order."""
        engine = self._engine
        values = engine.store({"value": values} for values in self._numbers())
        rows = with_places(engine.drain(values, "add up a column"), dropped, "value")
        rows = rows.sort_words("kept_row", carrying=["value"])
        if self.type == pa.float64():
            return rows.aggregate("kept_row", value=Sum("value")).store()
        try:
            return rows.aggregate("kept_row", value=_ExactSum()).extend(value=self._typed).store()
        except (ArithmeticError, pa.ArrowInvalid):
            limit = f"{MOST_DIGITS:,} digits" if self.type == pa.string() else self.type
            raise InputError(
                f"--merge {self._name!r}: a sum does not fit {limit}. Store the numbers as floats."
            ) from None

    def _numbers(self) -> Iterator[pa.Array]:
        column = self._column
        if self.type == pa.string():
            return TextOrder(column, self._engine.warn).numbers()
        arrays = (batch.values for batch in column.in_a_pass(column.batches()))
        if self.type == pa.float64():
            floats = (values.cast(self.type, safe=False) for values in arrays)
            return (with_validity(values, ~np.isnan(to_numpy(values))) for values in floats)
        return (values.cast(pa.string()) for values in arrays)

    def _typed(self, rows: Batch) -> pa.Array:
        return text_array([f"{total:f}" for total in rows["value"]]).cast(self.type)


class _ExactSum(Reduction):
    def reduce(self, batch: Batch, starts: Numbers, earlier: Sequence[Any] | None) -> Partial:
        with decimal.localcontext(_EXACT) as exact:
            numbers = np.fromiter(map(exact.create_decimal, batch["value"].to_pylist()), object)
            sums = np.add.reduceat(numbers, starts)
            sums[0] += earlier[0] if earlier else 0
        return (sums,)


def _type_of_sums(column: OrderColumn, name: str) -> pa.DataType:
    kinds, types = list(column.types), pa.types
    for kind, table in column.types.items():
        if family(kind) not in ("integer", "text"):
            raise table.error(f"--merge {name!r} cannot add up values of {kind}. Use another rule.")
    if all(map(types.is_integer, kinds)):
        return pa.uint64() if kinds == [pa.uint64()] else pa.int64()
    if all(types.is_integer(kind) or types.is_floating(kind) for kind in kinds):
        return pa.float64()
    if all(types.is_integer(kind) or types.is_decimal(kind) for kind in kinds):
        scale = max(getattr(kind, "scale", 0) for kind in kinds)
        is_wide = any(map(types.is_decimal256, kinds))
        return pa.decimal256(76, scale) if is_wide else pa.decimal128(38, scale)
    return pa.string()
