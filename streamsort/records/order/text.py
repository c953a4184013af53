"""The ways to read the column of --greatest or --least where it holds text.

A way raises pyarrow's error on values that it cannot read exactly, and the next is then tried.
"""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from streamsort.base.arrays import to_arrow, to_numpy, with_validity
from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.base.strings import holds, matches, text_array
from streamsort.graph.ids.null_tokens import find_nulls, named_numbers
from streamsort.records.order.census import Census
from streamsort.records.order.column import Batch, OrderColumn
from streamsort.tables.json.values import Kind, kind_of
from streamsort.tables.table import Table
from streamsort.tables.text.exact_numbers import distinct_floats, number_keys
from streamsort.tables.text.numbers import MARKS, DecimalMark, plainly_spelt, with_points
from streamsort.tables.text.time_forms import DOTTED_MONTH
from streamsort.tables.text.times import TimeParser

Way = Callable[[Batch], pa.Array]

_ISO_TYPES = [pa.timestamp(unit, zone) for unit in ("us", "ns") for zone in (None, "UTC")]
_POINTED = re.compile(r"(-?\d+)\.(\d+)(?:[eE]([-+]?\d{1,100}))?")
_IN_NANOSECONDS = r"(?:1[7-9]|2[01])\d\d-.*"  # years that 64 bits of them can count


class TextOrder:
    """Take the first of `ways` that reads all the `batches`."""

    def __init__(self, column: OrderColumn, warn: Warn) -> None:
        self._column, self._warn = column, warn
        self._option, self._decimal = column.option, column.decimal
        self._evidence: dict[Table, DecimalMark] = {}
        self._times = TimeParser(warn)
        self._words: Census | None = None

    def ways(self) -> Iterator[Way]:
        """First those for what programs write, which need no look at the column beforehand."""
        yield from (partial(_integers, kind) for kind in (pa.int64(), pa.uint64()))
        marks = MARKS[self._decimal] if self._decimal else ".,"
        yield from (partial(self._plain_floats, mark) for mark in marks)
        yield from (partial(_iso_times, kind) for kind in _ISO_TYPES)
        census = self._survey()
        if census.are_numbers:
            numbers = partial(self._numbers, self._settled_marks())
            yield lambda batch: distinct_floats(numbers(batch))
            yield lambda batch: number_keys(numbers(batch))
        elif census.are_times:
            yield lambda batch: self._times.parse(_trimmed(batch), batch.where).microseconds()
            yield lambda batch: self._times.parse(_trimmed(batch), batch.where).keys()
        else:
            self._words = Census()
            yield lambda batch: batch.values

    def batches(self) -> Iterator[Batch]:
        """A pass over the column, which ends with what is to be said of it."""
        for batch in self._column.in_a_pass(self._column.as_text()):
            if self._words:
                self._words.add(batch)
            yield batch
        self._times.finish()
        if self._words:
            self._words.judge_as_text(self._option, self._warn)
            if self._column.marker:
                self._warn(f"{self._column.marker} counts as a missing value for {self._option}.")

    def numbers(self) -> Iterator[pa.Array]:
        """A pass over a column that must hold numbers, which gives them plainly spelt."""
        census = self._survey()
        if not census.are_numbers:
            raise census.not_numbers(self._option)
        return map(partial(self._numbers, self._settled_marks()), self.batches())

    def _plain_floats(self, mark: str, batch: Batch) -> pa.Array:
        evidence = DecimalMark("value", self._decimal, batch.table.delimiter)
        if mark == "," or batch.table.delimiter == ";":
            evidence.see(batch.values[:1000], batch.where)
            if not evidence.proven:
                evidence.see(batch.values, batch.where)
        if evidence.is_open or self._could_be_months(batch.values):
            raise pa.ArrowInvalid("only the whole column can tell")
        return distinct_floats(self._without_nulls(with_points(batch.values, mark)))

    def _without_nulls(self, numbers: pa.Array) -> pa.Array:
        """Among numbers that are plainly spelt, --null -1 names -1.0 too."""
        if not (named := named_numbers(self._column.nulls)):
            return numbers
        near = numbers.filter(to_arrow(find_nulls(numbers.cast(pa.float64()), self._column.nulls)))
        equal = [
            spelt for spelt in near.unique().drop_null().to_pylist() if Decimal(spelt) in named
        ]
        return with_validity(numbers, ~to_numpy(pc.is_in(numbers, text_array(equal))))

    def _could_be_months(self, text: pa.Array) -> bool:
        """Whether there are values, and all are like 12.2023."""
        return (
            self._decimal is None
            and text.null_count < len(text)
            and all(matches(some.drop_null(), DOTTED_MONTH).all() for some in (text[:100], text))
        )

    def _survey(self) -> Census:
        """It ends as soon as the values are neither all numbers nor all times."""
        census, month, are_months = Census(), None, True
        for batch in self._column.in_a_pass(self._column.as_text()):
            census.add(batch)
            if are_months and (there := to_numpy(batch.values.is_valid())).any():
                are_months = self._could_be_months(_unmistakable(batch))
                month = month or batch.show(int(there.argmax()))
            if census.are_times:
                self._times.see(_trimmed(batch))
            elif not census.are_numbers:
                break
            elif not batch.was_typed:
                mark = DecimalMark("value", self._decimal, batch.table.delimiter)
                self._evidence.setdefault(batch.table, mark).see(_unmistakable(batch), batch.where)
        if month and are_months:
            raise InputError(
                f"{month} could be a number or a month. Write months as 2024-12, or pass "
                "--decimal point for numbers."
            )
        return census

    def _settled_marks(self) -> dict[Table, str]:
        """A part that does not show its decimal mark has that of the parts with its delimiter."""
        shown: dict[str | None, set[str]] = {}
        for table, evidence in self._evidence.items():
            shown.setdefault(table.delimiter, set()).update(evidence.proven or "")
        for table, evidence in self._evidence.items():
            if len(marks := shown[table.delimiter]) == 1:
                (evidence.proven,) = marks
        return {table: evidence.settled(self._warn) for table, evidence in self._evidence.items()}

    def _numbers(self, marks: dict[Table, str], batch: Batch) -> pa.Array:
        mark = marks.get(batch.table, ".")
        numbers = plainly_spelt(_unmistakable(batch), mark, "value", "Mend it.", batch.where)
        return self._without_nulls(numbers)


def _trimmed(batch: Batch) -> pa.Array:
    return pc.ascii_trim_whitespace(batch.values)


def _unmistakable(batch: Batch) -> pa.Array:
    """Trimmed, and with JSON's and Python's own numbers spelt so that no decimal mark matters."""
    text = _trimmed(batch)
    if not (batch.originals and holds(text, ".")):
        return text
    values = text.to_pylist()
    for row, original in enumerate(batch.originals()[: len(text)]):
        is_own = kind_of(type(original)) is not Kind.TEXT
        if is_own and (found := _POINTED.fullmatch(values[row] or "")):
            whole, fraction, exponent = found.groups("0")
            values[row] = f"{whole}{fraction}e{int(exponent) - len(fraction)}"
    return text_array(values)


def _integers(kind: pa.DataType, batch: Batch) -> pa.Array:
    if holds(batch.values, "xX"):
        raise pa.ArrowInvalid("pyarrow would read hexadecimal, and wrap it")
    return batch.values.cast(kind)


def _iso_times(kind: pa.DataType, batch: Batch) -> pa.Array:
    text = batch.values
    if kind.unit == "ns" and not matches(text.drop_null(), _IN_NANOSECONDS).all():
        raise pa.ArrowInvalid("an older pyarrow would wrap a far year")
    return (pc.replace_substring(text, " UTC", "Z") if holds(text, "U") else text).cast(kind)
