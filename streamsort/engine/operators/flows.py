"""The operators. A program is a chain of them, from streams to a stream or an output."""

import itertools
import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Numbers
from streamsort.base.errors import InputError
from streamsort.engine.operators import runs
from streamsort.engine.operators.columns import (
    Batch,
    from_records,
    is_column,
    joined_batches,
    length,
    rows_where,
    sliced,
    to_records,
    with_new_columns,
)
from streamsort.engine.operators.joins import Join, Lookup, merged
from streamsort.engine.operators.range_joins import RangeJoin, partitioned
from streamsort.engine.operators.tables import (
    TABLE_COPIES,
    bytes_to_hold,
    fits_in_memory,
    held_in_memory,
)
from streamsort.engine.resources.pool import each
from streamsort.engine.sorting.radix_sorts import distinct_words, sorted_by_words
from streamsort.engine.sorting.sorter import Sorted
from streamsort.engine.streams.batches import Cursor
from streamsort.engine.streams.stream import Order, Stream, is_ascending

if TYPE_CHECKING:
    from streamsort.engine.engine import Engine

_log = logging.getLogger(__name__)

Step = Callable[[Iterator[Batch]], Iterable[Batch]]


@dataclass(frozen=True)
class Flow:
    """Records on their way through one streaming pass. `Engine.flow` starts one.

    Each operator gives a new flow, and nothing is read until one is stored, sorted or iterated
    over. A batch is a dict of columns: numpy arrays for numbers, and Arrow arrays for all else.
    """

    _engine: "Engine"
    # Takes whether the flow leads its pass. One that is read beside another counts no pass.
    _read: Callable[[bool], Iterator[Batch]]
    _activity: str
    _orders: frozenset[Order] = frozenset()
    _text_bytes: int = 0  # at most so many in a record, if it has any text
    _is_empty: bool = False  # known to be, and so in every order
    _holds_memory: bool = False  # a sort or a table, while it is read
    _table_bytes: int = 0  # of its tables, if those are all that it holds
    _stream: Stream | None = None  # if the flow is just that stream
    _owns_stream: bool = False

    @classmethod
    def of(
        cls, engine: "Engine", source: Stream | Sorted, activity: str, owns: bool = False
    ) -> "Flow":
        """If it `owns` a stream, that is deleted once it has been read."""

        readings = itertools.count()

        def read(leads: bool) -> Iterator[Batch]:
            if isinstance(source, Sorted) and next(readings):  # `sort` counted only the first
                engine.meter.count_sorting_pass(source.records)
            batches = engine.read(source, activity) if leads else engine.batches(source, False)
            if isinstance(source, Sorted):
                yield from engine.ahead(map(from_records, batches))
            else:
                yield from map(from_records, batches)
                if owns:
                    engine.discard(source)

        flow = cls(engine, read, activity, _is_empty=not source.records)
        if isinstance(source, Sorted):
            orders, text_bytes = frozenset([source.order]), source.text_bytes
            return replace(flow, _orders=orders, _text_bytes=text_bytes, _holds_memory=True)
        flow = replace(flow, _stream=source, _owns_stream=owns)
        return replace(flow, _orders=source.orders, _text_bytes=source.text_bytes)

    @classmethod
    def of_batches(
        cls, engine: "Engine", batches: Iterable[pa.RecordBatch | Batch], activity: str
    ) -> "Flow":
        readings = itertools.count()

        def read(leads: bool) -> Iterator[Batch]:
            if next(readings) and isinstance(batches, Iterator | pa.RecordBatchReader):
                raise InputError(
                    "This flow comes from an iterator, which can be read only once. Store it first."
                )
            if leads:
                engine.begin_pass(activity, None)
            given = (from_records(b) if isinstance(b, pa.RecordBatch) else b for b in batches)
            yield from filter(length, map(_checked, given))

        return cls(engine, read, activity)

    def is_sorted_by(self, *columns: str) -> bool:
        if not (columns or self._is_empty) or not all(isinstance(name, str) for name in columns):
            raise InputError("Name at least one column to sort or group by, each as an argument.")
        return self._is_empty or any(order[: len(columns)] == columns for order in self._orders)

    # One batch at a time.

    def map(
        self,
        function: Callable[[Batch], Batch],
        sorted_by: Sequence[str] = (),
        parallel: bool = False,
    ) -> "Flow":
        """Any records for each batch. Their order is unknown, unless `sorted_by` states it.

        A function that keeps no state can be run on all the workers, in `parallel`.
        """
        apply = self._engine.pool.map if parallel else each
        return self.transform(lambda batches: apply(function, batches), sorted_by)

    def transform(self, step: Step, sorted_by: Sequence[str] = ()) -> "Flow":
        """`map` for a function of all the batches, such as a generator that keeps some state."""
        order = (sorted_by,) if isinstance(sorted_by, str) else tuple(sorted_by)
        made = replace(self, _is_empty=False)._then(lambda b: map(_checked, step(b)), [order])
        if order:
            return made._then(lambda batches: _in_order(batches, order[0]))
        return made

    def extend(self, **functions: Callable[[Batch], Any]) -> "Flow":
        """Add columns, or replace them. Each function sees the columns before it."""

        def extended(batch: Batch) -> Batch:
            for name, function in functions.items():
                batch = batch | {name: function(batch)}
            return _checked(batch)

        return self._then(lambda batches: each(extended, batches), self._orders_without(functions))

    def select(self, *names: str, **renamed: str) -> "Flow":
        """Only these columns. `new="old"` renames one."""
        sources = {name: name for name in names} | renamed
        new_names = {old: new for new, old in reversed(sources.items())}
        orders = (_prefix(order, new_names.__contains__) for order in self._orders)
        return self._then(
            lambda batches: ({new: b[old] for new, old in sources.items()} for b in batches),
            (tuple(new_names[name] for name in order) for order in orders),
        )

    def filter(self, is_kept: Callable[[Batch], Numbers]) -> "Flow":
        return self._then(lambda batches: (rows_where(b, is_kept(b)) for b in batches))

    def inspect(self, look: Callable[[Batch], object]) -> "Flow":
        """Show each batch to a function, in order, and pass it on as it is."""

        def inspected(batches: Iterator[Batch]) -> Iterator[Batch]:
            for batch in batches:
                look(batch)
                yield batch

        return self._then(inspected)

    def enumerate(self, name: str) -> "Flow":
        """Add a column that numbers the records from 0."""

        def numbered(batches: Iterator[Batch]) -> Iterator[Batch]:
            done = 0
            for batch in batches:
                yield batch | {name: np.arange(done, done := done + length(batch), dtype=np.uint64)}

        return self._then(numbered, [*self._orders_without([name]), (name,)])

    def in_batches_of(self, most: int) -> "Flow":
        return self._then(
            lambda batches: (
                sliced(batch, at, at + most)
                for batch in batches
                for at in range(0, length(batch), most)
            )
        )

    def ahead(self) -> "Flow":
        """Do the work so far on another thread, a few batches ahead of what follows."""
        return self._then(self._engine.ahead)

    # Sorting.

    def sort(self, *by: str) -> "Flow":
        """A sorting pass, unless the records are in that order. Nulls come last."""
        if self.is_sorted_by(*by):
            return self
        stream = self.store()
        if stream.is_sorted_by(*by):
            return self if self._stream else self._engine.drain(stream, self._activity)
        names = stream.schema.names if stream.schema else by
        for name in (name for name in by if name not in names):
            raise InputError(f"There is no column {name!r} to sort by. The columns are {names}.")
        keep = self._stream is not None and not self._owns_stream
        return self._engine.flow(self._engine.sort(stream, by, keep=keep), self._activity)

    def sort_words(
        self,
        *by: str,
        carrying: Sequence[str] = (),
        sieve: Callable[[Batch], Numbers] | None = None,
    ) -> "Flow":
        """Only these columns of unsigned words, in order. It is quicker than `sort`.

        They may be `carrying` others of any type along, and their ties then keep their order.

        A `sieve` says which records of a batch are still wanted. It is asked just before their
        range is sorted, when all lesser ranges have been read, so it can go by what those led to.
        """
        if not by:
            raise InputError("Name at least one column for sort_words to sort by.")
        chosen = self.select(*by, *carrying).map(lambda batch: _as_words(batch, by))
        engine, stream = self._engine, chosen.store()
        if stream.records and stream.is_sorted_by(*by) and not sieve:
            return engine.drain(stream, self._activity)

        def read(leads: bool) -> Iterator[Batch]:
            engine.streams.check_present(stream)
            found = filter(length, sorted_by_words(engine, stream, by, sieve))
            return (
                engine.read_input(found, self._activity, length, prefetch=False) if leads else found
            )

        orders, is_empty = frozenset([by]), not stream.records
        return Flow(engine, read, self._activity, orders, stream.text_bytes, is_empty, True)

    def distinct(self) -> "Flow":
        """The distinct records, sorted by all their columns."""
        stream = self.store()
        stored = self if self._stream else self._engine.drain(stream, self._activity)
        names = stream.schema.names if stream.schema else []
        if stream.schema is not None and stream.schema.types == [pa.uint64()]:
            return stored._distinct_words(stream, names[0])
        return stored.sort(*names).first_of_runs(*names)

    # Runs of equal keys in sorted records.

    def aggregate(self, *by: str, **reductions: runs.Reduction) -> "Flow":
        """A record for each run: its keys, and a column for each of `reductions`."""
        self._require_order("aggregate", by)
        for name in (n for n, found in reductions.items() if not isinstance(found, runs.Reduction)):
            raise InputError(f"aggregate needs such as Count() or Sum('column') for {name!r}.")
        order = _prefix(by, lambda name: name not in reductions)
        return self._then(lambda batches: runs.aggregated(batches, by, reductions), [order])

    def first_of_runs(self, *by: str) -> "Flow":
        self._require_order("first_of_runs", by)
        return self._then(lambda batches: runs.firsts(batches, by))

    def with_first(self, *by: str, **sources: str) -> "Flow":
        """Add columns from the first record of each run. `leader="id"` adds its id as `leader`."""
        self._require_order("with_first", by)
        orders = self._orders_without(sources)
        return self._then(lambda batches: runs.with_firsts(batches, by, sources), orders)

    def map_groups(self, function: Callable[[Batch], Batch], *by: str) -> "Flow":
        """Any records for each run, which the function gets as one batch. So a run must fit."""
        self._require_order("map_groups", by)

        def mapped(batches: Iterator[Batch]) -> Iterator[Batch]:
            with self._engine.memory.lease("the groups of map_groups") as lease:
                for groups in runs.whole_runs(batches, by, lease.size // TABLE_COPIES):
                    results = [_checked(function(group)) for group in groups]
                    yield joined_batches(
                        [result for result in results if length(result)] or results
                    )

        return replace(self._at_rest().transform(mapped), _holds_memory=True)

    # Several flows.

    def merge_join(
        self,
        table: "Flow | Stream",
        on: str,
        defaults: Mapping[str, Any] | None = None,
        found: str | None = None,
    ) -> "Flow":
        """A left join with a table that has each key once. Both must be sorted by that key.

        It adds the columns in `defaults`, with those values for a record that the table lacks.
        Without `defaults` it adds all the table's columns, null for such a record, and so none if
        the table is empty. `found` names a further column, which says whether the table has it.
        """
        side, join = self._beside(table), Join(on, defaults, found)
        self._require_order("merge_join", [on])
        side._require_order("The table of merge_join", [on])
        return self._joining(side, join, lambda batches: merged(batches, side.within_pass(), join))

    def join(
        self,
        table: "Flow | Stream",
        on: str,
        defaults: Mapping[str, Any] | None = None,
        found: str | None = None,
        sorted_by: str | None = None,
    ) -> "Flow":
        """`merge_join` for records in any order, which come out in any but that of `sorted_by`.

        A table that fits is held in memory. A larger one is held a range of keys at a time, and
        for a very large one the records are sorted.
        """
        engine, side, join = self._engine, self._beside(table), Join(on, defaults, found)
        if self.is_sorted_by(on):
            joined = self.merge_join(side, on, defaults, found)
        elif not (stream := side.store()).records:
            joined = self._joining(side, join, lambda batches: map(join.unmatched, batches))
        else:
            # Tables that leave half of the memory free are held together, which saves a pass.
            both = self._table_bytes + bytes_to_hold(stream, on)
            shares_pass = self._table_bytes and 2 * both <= engine.memory.free()
            records = self if shares_pass else self._at_rest()
            side = side if side._stream else engine.drain(stream)
            if fits_in_memory(engine, stream, on):
                joined = records._looking_up(side, stream, join)
            elif by_ranges := RangeJoin.planned(engine, stream, join):
                _log.debug("joining on disk, by ranges of a table of %d bytes", stream.size)
                keeps_order = sorted_by is not None and records.is_sorted_by(sorted_by)
                joined = records._by_ranges(side, by_ranges, keeps_order)
            else:
                _log.debug("joining on disk, by a sort, with a table of %d bytes", stream.size)
                joined = records.sort(on).merge_join(side, on, defaults, found)
        return joined if sorted_by is None else joined.sort(sorted_by)

    def zip(self, *others: "Flow | Stream") -> "Flow":
        """Each record with the columns of the one at the same place in the others."""
        unequal = InputError("zip needs flows that have the same number of records.")
        sides = list(map(self._beside, others))

        def zipped(batches: Iterator[Batch]) -> Iterator[Batch]:
            cursors = [side.cursor() for side in sides]
            for batch in batches:
                for cursor in cursors:
                    more = cursor.take(length(batch), if_too_few=unequal)
                    batch = with_new_columns(batch, from_records(more))
                yield batch
            if not all(cursor.is_at_end() for cursor in cursors):
                raise unequal

        return replace(self._then(zipped), _text_bytes=sum(f._text_bytes for f in (self, *sides)))

    def chain(self, *others: "Flow | Stream") -> "Flow":
        """These records, and then those of the others."""
        sides = list(map(self._beside, others))
        chained = self._then(
            lambda first: itertools.chain(first, *(s.within_pass() for s in sides)), []
        )
        text_bytes = max(flow._text_bytes for flow in (self, *sides))
        return replace(chained, _text_bytes=text_bytes, _is_empty=False)

    # The ends of a flow.

    def store(self) -> Stream:
        """The records as a stream. A flow that is just a stream gives that one."""
        if self._stream is not None:
            return self._stream
        stream = self._engine.store(self._engine.ahead(self.to_batches()))
        return replace(stream, orders=stream.orders | self._orders)

    def partition(self, part_of: Callable[[Batch], Numbers], count: int) -> list[Stream]:
        """`count` streams. `part_of` gives the number of each record's, and the order is kept."""
        streams = partitioned(self._engine, self, part_of, count)
        return [replace(stream, orders=stream.orders | self._orders) for stream in streams]

    def first(self) -> dict[str, Any] | None:
        """The first record, in Python's values. The rest are not read."""
        batch = next(iter(self), None)
        return None if batch is None else _first_record(batch)

    def peek(self) -> dict[str, Any]:
        """The first record, or {} if there is none. A look at one batch counts as no pass."""
        batch = next(self.within_pass(), None)
        return {} if batch is None else _first_record(batch)

    def tally(self) -> tuple[int, dict[str, Any]]:
        """How many records there are, and the first of them, which is {} if there is none."""
        count, first = 0, dict[str, Any]()
        for batch in self:
            count, first = count + length(batch), first or _first_record(batch)
        return count, first

    def within_pass(self) -> Iterator[Batch]:
        """The batches, as a part of the pass that is under way, which has been counted."""
        return self._read(False)

    def cursor(self) -> Cursor:
        """For reading in step with rows from outside the engine, in the pass that reads those."""
        return Cursor(map(to_records, self.within_pass()))

    def __iter__(self) -> Iterator[Batch]:
        """No batch is empty."""
        return self._read(True)

    def to_batches(self) -> Iterator[pa.RecordBatch]:
        names: list[str] = []
        for batch in self:
            names = names or list(batch)
            if batch.keys() != set(names):
                raise InputError(f"A flow has the columns {names}, and then {list(batch)}.")
            yield to_records({name: batch[name] for name in names})

    def to_arrow(self) -> pa.Table:
        """All the records, in memory. With none, the table has no columns."""
        batches = list(self.to_batches())
        return pa.Table.from_batches(batches) if batches else pa.table({})

    def _then(self, step: Step, orders: Iterable[Order] | None = None) -> "Flow":
        return replace(
            self,
            _read=lambda leads: filter(length, step(self._read(leads))),
            _orders=self._orders if orders is None else frozenset(filter(None, orders)),
            _stream=None,
        )

    def _orders_without(self, replaced: Collection[str | None]) -> list[Order]:
        return [_prefix(order, lambda name: name not in replaced) for order in self._orders]

    def _require_order(self, who: str, by: Sequence[str]) -> None:
        if not self.is_sorted_by(*by):
            names = ", ".join(map(repr, by))
            raise InputError(f"{who} needs records in order of {names}. Call sort({names}) first.")

    def _at_rest(self) -> "Flow":
        """Only one sort or table at a time may hold the memory, so this one's result is stored."""
        return self._engine.drain(self.store(), self._activity) if self._holds_memory else self

    def _beside(self, other: "Flow | Stream") -> "Flow":
        return self._engine.flow(other) if isinstance(other, Stream) else other._at_rest()

    def _joining(self, table: "Flow", join: Join, step: Step) -> "Flow":
        records = self
        if table._text_bytes:  # so that a batch stays small, however long the table's values are
            records = self.in_batches_of(
                max(1, self._engine.sizes.batch_bytes // table._text_bytes)
            )
        joined = records._then(step, self._orders_without(join.named))
        return replace(joined, _text_bytes=self._text_bytes + table._text_bytes)

    def _looking_up(self, table: "Flow", stream: Stream, join: Join) -> "Flow":
        def looked_up(batches: Iterator[Batch]) -> Iterator[Batch]:
            with held_in_memory(self._engine, stream, table.within_pass(), join.on) as held:
                yield from self._engine.pool.map(Lookup(join, held).joined, batches)

        table._require_order("The table of join", [join.on])
        joined = self._joining(table, join, looked_up)
        size = self._table_bytes + bytes_to_hold(stream, join.on)
        return replace(joined, _holds_memory=True, _table_bytes=size)

    def _by_ranges(self, table: "Flow", plan: RangeJoin, keeps_order: bool) -> "Flow":
        table._require_order("The table of join", [plan.join.on])
        joined = self._then(
            lambda batches: plan.joined(batches, table.cursor(), keeps_order),
            self._orders_without(plan.join.named) if keeps_order else [],
        )
        return replace(joined, _text_bytes=self._text_bytes + table._text_bytes, _holds_memory=True)

    def _distinct_words(self, stream: Stream, name: str) -> "Flow":
        engine = self._engine

        def read(leads: bool) -> Iterator[Batch]:
            if leads:
                engine.begin_pass(self._activity, None)
            found = distinct_words(engine, stream, keep=not self._owns_stream)
            yield from ({name: words} for words in found if len(words))

        return Flow(engine, read, self._activity, frozenset([(name,)]), _holds_memory=True)


def _as_words(batch: Batch, keys: Sequence[str]) -> Batch:
    for name in keys:
        if type(batch[name]) is not np.ndarray or batch[name].dtype.kind != "u":
            raise InputError(f"sort_words needs unsigned integers without nulls in {name!r}.")
    return batch | {name: batch[name].astype(np.uint64, copy=False) for name in keys}


def _first_record(batch: Batch) -> dict[str, Any]:
    return to_records(sliced(batch, 0, 1)).to_pylist()[0]


def _prefix(order: Order, is_kept: Callable[[str], bool]) -> Order:
    return order[: next((at for at, name in enumerate(order) if not is_kept(name)), len(order))]


def _checked(batch: Any) -> Batch:
    columns = batch if isinstance(batch, dict) else {}
    odd = [f"{name!r} is {column!r}" for name, column in columns.items() if not is_column(column)]
    if odd or len({len(column) for column in columns.values()}) != 1:
        raise InputError(
            "A batch is a dict of columns of one length, each a numpy array of numbers or an Arrow "
            f"array. Here {(odd or [f'it is {batch!r}'])[0][:200]}."
        )
    return batch


def _in_order(batches: Iterator[Batch], name: str) -> Iterator[Batch]:
    """A stated order is checked as far as that is cheap: by its first column, if of integers."""
    last = None
    for batch in batches:
        keys = batch[name]
        if type(keys) is np.ndarray and keys.dtype.kind in "iu":
            if not is_ascending(keys, last):
                raise InputError(f"The records are not in order of {name!r}, as sorted_by says.")
            last = keys[-1]
        yield batch
