"""The column of --greatest or --least, as words that sort the best row first."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streamsort.arrays import (
    Numbers,
    Words,
    from_fixed,
    is_binary,
    to_arrow,
    to_numpy,
    with_validity,
)
from streamsort.engine import Engine, Stream
from streamsort.engine.batches import Cursor
from streamsort.errors import InputError
from streamsort.graph.id_reader import find_nulls
from streamsort.graph.id_values import SIGN, plain, present
from streamsort.graph.opening import warn_of_doubts
from streamsort.graph.pairs import Ids
from streamsort.graph.ranking import encode
from streamsort.options import ReadOptions, SurvivorOptions
from streamsort.records.columns import common_type
from streamsort.records.key_forms import is_blank
from streamsort.tables.lookup import find
from streamsort.tables.table import Table, place_of
from streamsort.tables.text.numbers import NumberParser
from streamsort.tables.text.spellings import GROUPED, NULL_MARKERS, NUMBER, Vocabulary
from streamsort.tables.unpacking import within_buffers

SAMPLED_VALUES = 1000
_NUMBERS = (pa.int64(), pa.uint64(), pa.float64())
_TIMES = tuple(pa.timestamp(unit, zone) for unit in ("us", "ns") for zone in (None, "UTC"))
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d.*")
_OTHER_DATE = re.compile(
    r"\d\d?([/.-])\d\d?\1\d\d(\d\d)?( .*)?|\d{4}[/.-](\d[/.-]\d\d?|\d\d[/.-]\d)( .*)?"
    r"|(?=.*\d\d)(\w+,? )?(\d\d?[ .-]*)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
    r"[ .,-]+\d.*",
    re.I,
)


class _Misfit(InputError):
    """A value is not of the type being tried."""

    rows_read = 0


class OrderValues:
    def __init__(
        self,
        engine: Engine,
        tables: Sequence[Table],
        options: SurvivorOptions,
        reading: ReadOptions,
    ) -> None:
        self._engine, self._reading, self._descending = engine, reading, options.least is None
        self._option = "--greatest" if self._descending else "--least"
        found = [(table, find(table, str(options.column), self._option)) for table in tables]
        self._columns = [
            (within_buffers(table, [column], engine), column)
            for table, column in found
            if table.rows
        ]
        self._nulls = Vocabulary(reading.null or ())

    def read(self) -> Stream:
        """A column `order` with a word for each row, or null where its value is missing."""
        misfits = []
        for kind in self._kinds():
            try:
                return self._ranked(kind) if _sorts_as_bytes(kind) else self._numeric(kind)
            except _Misfit as misfit:
                misfits.append(misfit.with_traceback(None))
        raise max(misfits, key=lambda misfit: misfit.rows_read)

    def _kinds(self) -> Sequence[pa.DataType]:
        """The types to try. Only text that may stand for anything has several."""
        typed = {
            getattr(table.types[at], "storage_type", table.types[at]): table
            for table, at in self._columns
            if not table.is_spelt(at)
        }
        typed.pop(pa.null(), None)
        if not typed:
            return self._kinds_of_text(is_spelt=True)
        if all(map(pa.types.is_integer, typed)):
            return _NUMBERS
        kind = common_type(typed)
        if kind is None or kind.num_fields or pa.types.is_interval(kind):
            raise next(iter(typed.values())).error(
                f"{self._option} cannot order values of {' and '.join(map(str, typed))}. "
                "Name a column of numbers, dates or text."
            )
        if pa.types.is_string(kind) or pa.types.is_large_string(kind):
            return self._kinds_of_text(is_spelt=False)
        return [pa.float64() if pa.types.is_floating(kind) else kind]

    def _kinds_of_text(self, is_spelt: bool) -> Sequence[pa.DataType]:
        where, sample = self._sample()

        def most(*patterns: re.Pattern[str]) -> bool:
            return 2 * sum(any(p.fullmatch(v) for p in patterns) for v in sample) >= len(sample) > 0

        if is_spelt and most(NUMBER, GROUPED, re.compile(GROUPED.pattern + r"[.,]\d+")):
            return _NUMBERS
        if most(_ISO_DATE):  # with a zone, their order is not that of their text
            return [*_TIMES, *[pa.string()] * (not is_spelt)]
        if most(_OTHER_DATE):
            raise InputError(
                f"{where}: {self._option} cannot order dates such as {sample[0][:40]!r}. "
                "Write them as 2024-12-31."
            )
        if most(re.compile(r"\W?\d.*")) and len(set(map(len, sample))) > 1:
            self._engine.warn(f"{where}: {self._option} compares these as text, so 9 is above 10.")
        return [pa.string()]

    def _sample(self) -> tuple[str, list[str]]:
        """The first values that are there, and their place."""
        for _, values, where in self._batches():
            if values.type == pa.string():
                rows = np.flatnonzero(to_numpy(values.is_valid()) & ~NULL_MARKERS.find(values))
                if len(rows):
                    taken = values.take(to_arrow(rows[:SAMPLED_VALUES]))
                    return where(int(rows[0])), pc.utf8_slice_codeunits(taken, 0, 80).to_pylist()
        return "", []

    def _batches(self) -> Iterator[tuple[Table, pa.Array, Callable[[int], str]]]:
        for table, column in self._columns:
            warn_of_doubts(table, [column], self._engine.warn)
            for rows in table.read([column]):
                values = plain(rows.columns[0])
                if pa.types.is_large_string(values.type):
                    values = values.cast(pa.string())
                missing = find_nulls(values, self._nulls)
                if values.type == pa.string():
                    missing |= is_blank(values)
                if len(values):
                    where = partial(place_of, table, rows, column)
                    yield table, with_validity(values, ~missing), where

    def _values(self, kind: pa.DataType) -> Iterator[pa.Array]:
        engine, done, parsers = self._engine, 0, dict[Table, NumberParser]()
        engine.begin_pass(f"read the column of {self._option}", None)
        for table, values, where in engine.ahead(self._batches()):
            if values.type == pa.string() and (table.is_text or kind != pa.string()):
                values = with_validity(values, ~NULL_MARKERS.find(values))
            if values.type == pa.string() and kind == pa.float64():
                if table not in parsers:
                    marks = self._reading.decimal, table.delimiter
                    parsers[table] = NumberParser("value", self._option, *marks, engine.warn)
                values = parsers[table].parse(values, np.zeros(len(values), bool), where)
            yield _cast(values, kind, where, done)
            done += len(values)
            engine.progress.advance(len(values))
        for parser in parsers.values():
            parser.finish()

    def _numeric(self, kind: pa.DataType) -> Stream:
        return self._engine.store(self._batch(_words(v), present(v)) for v in self._values(kind))

    def _ranked(self, kind: pa.DataType) -> Stream:
        engine, validity = self._engine, self._engine.writer()

        def names() -> Iterator[tuple[Ids]]:
            for values in self._values(kind):
                validity.write(pa.RecordBatch.from_arrays([values.is_valid()], ["valid"]))
                yield (Ids(_sortable_bytes(values), None),)

        dictionary, _, (ranks,) = encode(engine, [names()], spaced=False, wide=True)
        valid = Cursor(engine.batches(validity.finish(), watched=False))
        words = engine.store(
            self._batch(to_numpy(batch[0]), to_numpy(valid.take(len(batch))[0]))
            for batch in engine.read(ranks)
        )
        valid.finish()
        engine.discard(dictionary, ranks, validity.finish())
        return words

    def _batch(self, words: Words, valid: Numbers | None) -> pa.RecordBatch:
        order = to_arrow(~words if self._descending else words, valid)
        return pa.RecordBatch.from_arrays([order], ["order"])


def _cast(values: pa.Array, kind: pa.DataType, where: Callable[[int], str], done: int) -> pa.Array:
    if values.type == pa.string() and pa.types.is_timestamp(kind):
        values = pc.replace_substring(values, " UTC", "Z")
    try:
        return values.cast(kind)
    except pa.ArrowException:
        low, high = 0, len(values)
    while high - low > 1:
        try:
            values[low : (middle := (low + high) // 2)].cast(kind)
            low = middle
        except pa.ArrowException:
            high = middle
    misfit = _Misfit(
        f"{where(low)}: {str(values[low])[:40]!r} cannot be compared with the values before it. "
        "Mend it, or name it with --null if it stands for a missing value."
    )
    misfit.rows_read = done + low
    raise misfit


def _sorts_as_bytes(kind: pa.DataType) -> bool:
    return kind == pa.string() or is_binary(kind) or pa.types.is_decimal(kind)


def _words(values: pa.Array) -> Words:
    kind = values.type
    if pa.types.is_temporal(kind):
        values = values.view(pa.int64() if kind.byte_width == 8 else pa.int32())
    numbers = to_numpy(values)
    if kind == pa.float64():
        bits = (numbers + 0.0).view(np.uint64)  # adding 0 makes 0 of -0
        return np.where(bits >= SIGN, ~bits, bits | SIGN)
    return numbers if kind == pa.uint64() else numbers.astype(np.int64).view(np.uint64) ^ SIGN


def _sortable_bytes(values: pa.Array) -> pa.Array:
    if not pa.types.is_decimal(values.type):
        return values.cast(pa.binary())
    width = values.type.byte_width
    digits = np.frombuffer(
        values.buffers()[1], np.uint8, width * len(values), width * values.offset
    )
    leading_first = digits.reshape(-1, width)[:, ::-1].copy()
    leading_first[:, 0] ^= 0x80  # the sign
    return from_fixed(leading_first.ravel(), width, len(values))
