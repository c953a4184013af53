"""--fill and --merge.

Row numbers and bits decide which dropped row *gives* which cell to the kept one. Then only those
cells are sorted, so that they come by as the kept rows are copied.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import to_arrow
from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.engine.operators.columns import as_arrow, length
from streamsort.options import GoldenOptions
from streamsort.records.columns.named import Absent
from streamsort.records.copying.columns import AllColumns, Holder
from streamsort.records.copying.copier import Copier
from streamsort.records.copying.copiers import copied_tables
from streamsort.records.copying.passes import Numbered, numbered, with_records
from streamsort.records.golden import choosing
from streamsort.records.golden.cells import Cells
from streamsort.records.golden.gifts import Gifts
from streamsort.records.golden.lists import Lists
from streamsort.records.golden.sums import Sums
from streamsort.records.matching.matched import Matching
from streamsort.records.order.column import OrderColumn
from streamsort.records.order.values import OrderValues
from streamsort.tables.json.records import objects_of
from streamsort.tables.lookup import find, places_of
from streamsort.tables.table import Table


class Golden:
    """Refuses at once what does not fit the input."""

    def __init__(self, engine: Engine, matching: Matching, options: GoldenOptions) -> None:
        self._engine, tables, reading = engine, matching.tables, matching.reading
        columns = AllColumns(copied_tables(tables))
        for table in filter(None, map(objects_of, columns.tables if options.fill else ())):
            table.check_all_keys("--fill cannot see them all. Nest some keys, or use --merge.")
        self._cells = Cells(
            engine, AllColumns([*map(_with_lists, columns.tables)]), matching.missing
        )
        self._chosen: dict[int, Callable[[Stream], Flow]] = {}  # each gives rows with an `order`
        self._made: dict[int, Sums | Lists] = {}
        for name, rule in options.merges.items():
            if (column := _merged_column(columns, tables, name, engine.warn)) is None:
                continue
            if column in self._chosen or column in self._made:
                raise InputError(f"--merge names the column {name!r} twice. Give it one rule.")
            ordered = partial(
                OrderColumn, engine, _in_each_table(columns, column), "--merge", reading
            )
            if rule == "sum":
                self._made[column] = Sums(engine, ordered(), name)
            elif rule == "list":
                count = [*options.merges.values()].count(rule)
                self._made[column] = Lists(engine, self._cells, column, name, count)
            elif rule in ("greatest", "least"):
                values = OrderValues(engine, ordered(), rule == "greatest")
                self._chosen[column] = partial(self._placed, values.read, "order")
            else:
                self._chosen[column] = partial(self._longest_or_commonest, rule, column)
        unmerged = (at for at in range(len(columns.names)) if at not in self._chosen | self._made)
        self._filled = list(unmerged) if options.fill else []
        self._gifts = Gifts([*self._filled, *self._chosen])

    @property
    def retyped(self) -> dict[int, pa.DataType]:
        return {column: made.type for column, made in self._made.items()}

    def read(self) -> list[Flow]:
        """What each row needs beside it: the bits of the cells to fill that it has."""
        engine, gifts, filled = self._engine, self._gifts, self._filled
        if not filled:
            return []
        found = self._cells.presence(filled)
        bits = (gifts.with_bits(gifts.none(len(own[0])), filled, own) for own in found)
        return [engine.drain(engine.store(bits))]

    def with_gifts(self, rows: Flow) -> tuple[Flow, list[str]]:
        """For rows that come best first. Also names the columns that dropped ones must keep."""
        gifts, names = self._gifts, ["kept_row", *self._gifts.words]
        if self._filled:
            rows = rows.transform(gifts.of_best_rows)
        else:
            rows = rows.map(lambda batch: batch | gifts.none(length(batch)))
        return (
            (rows.enumerate("place"), [*names, "place"])
            if self._chosen | self._made
            else (rows, names)
        )

    def changes(self, copy: Copier, dropped: Stream, total: int) -> Callable[[Numbered], Numbered]:
        """What turns the kept rows into golden ones."""
        engine = self._engine
        made = {column: own.of(dropped) for column, own in self._made.items()}
        gifts = self._given_cells(copy, dropped, total)

        def changed(batches: Numbered) -> Numbered:
            batches = _patched(copy, batches, engine.flow(gifts))
            for column, values in made.items():
                empty = self._made[column].empty
                batches = _replaced(copy, column, empty, batches, engine.flow(values))
            return batches

        return changed

    def _placed(self, read: Callable[[], Stream], column: str, dropped: Stream) -> Flow:
        return choosing.with_places(self._engine.drain(read(), "merge a column"), dropped, column)

    def _longest_or_commonest(self, rule: str, column: int, dropped: Stream) -> Flow:
        values = self._engine, self._cells.values(column)
        if rule == "longest":
            return self._placed(partial(choosing.by_length, *values), "order", dropped)
        marked = self._placed(partial(choosing.marks_of_values, *values), "mark", dropped)
        return choosing.by_frequency(marked)

    def _givers(self, dropped: Stream) -> Stream:
        """The rows that give anything, in order."""
        engine, gifts = self._engine, self._gifts
        names = ["row", "kept_row", *gifts.words]
        rows = engine.flow(dropped, "list the cells to take").select(*names)
        for column, ordered in self._chosen.items():
            best = engine.drain(choosing.best_rows(ordered(dropped)).store())
            rows = rows.merge_join(best, "row", {}, found=f"gives {column}")

        def with_chosen(rows: Batch) -> Batch:
            return gifts.with_bits(
                rows, [*self._chosen], [rows[f"gives {c}"] for c in self._chosen]
            )

        return rows.map(with_chosen).filter(gifts.has_any).select(*names).store()

    def _given_cells(self, copy: Copier, dropped: Stream, total: int) -> Stream:
        """`cells`, in order of `kept_row`."""
        engine, gifts = self._engine, self._gifts
        givers = self._givers(dropped) if gifts.words else engine.store([])
        if not (columns := gifts.columns_in(engine.flow(givers, "list the cells to take"))):
            return givers

        def taken() -> Iterator[Batch]:
            batches = numbered(copy.batches(total, columns))
            for batch, _, places, found in with_records(batches, engine.drain(givers), "row"):
                if found:
                    given = {column: gifts.has(found, column) for column in columns}
                    yield {"kept_row": found["kept_row"], "cells": copy.cells(batch, places, given)}

        cells = engine.drain(engine.store(taken()), "sort the cells")
        return cells.sort_words("kept_row", carrying=["cells"]).store()


def _merged_column(
    columns: AllColumns, tables: Sequence[Table], name: str, warn: Warn
) -> int | None:
    """Only a column of the output can be merged."""
    found, first = places_of(columns.names, name), columns.tables[0]
    alike = [own for own in columns.names if own.strip().casefold() == name.casefold()]
    if len({*alike}) > 1:
        spellings = " and ".join(map(repr, alike))
        problem = f"--merge {name!r} takes one column, and the inputs have {spellings}."
        if len(found) > 1:
            raise InputError(f"{problem} Give them one name.")
        warn(f"{problem} To merge the values of both, give them one name.")
    if len(found) == 1:
        return found[0]
    for table in (t for t in tables if not (found or t.rows) and places_of(t.own_names, name)):
        warn(f"{table.file.name}: it has no rows, so there is no column {name!r} to merge.")
        return None
    if not found and any(places_of(table.names, name) for table in tables):
        raise InputError(
            f"--merge {name!r} is not a column of the output, as it is defined or lies inside "
            "another. Name one that is written."
        )
    return columns.places(first).index(find(first, name, "--merge"))


def _with_lists(table: Table) -> Table:
    """In JSON, a single value among lists is a list of one."""
    for column in [column for column, has_lists in table.irregular.items() if has_lists]:
        table = table.with_lists(column)
    return table


def _in_each_table(columns: AllColumns, column: int) -> list[Holder]:
    name = columns.names[column]
    places = ((table, columns.places(table)[column]) for table in columns.tables)
    return [(Absent(t, name), len(t.names)) if at is None else (t, at) for t, at in places]


def _patched(copy: Copier, batches: Numbered, gifts: Flow) -> Numbered:
    for batch, rows, places, found in with_records(batches, gifts, "kept_row"):
        yield (copy.patched(batch, places, found["cells"]) if found else batch), rows


def _replaced(
    copy: Copier, column: int, empty: pa.Array, batches: Numbered, made: Flow
) -> Numbered:
    for batch, rows, places, found in with_records(batches, made, "kept_row"):
        sources = np.zeros(len(batch), np.int64)
        sources[places] = 1 + np.arange(len(places))
        values = pa.concat_arrays([empty, as_arrow(found["value"])]) if found else empty
        yield copy.replaced(batch, column, values.take(to_arrow(sources))), rows
