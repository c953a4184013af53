"""--merge COL=list: the distinct values of a component, the best row's first."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import bytes_of, elements, is_list, to_arrow
from streamsort.base.errors import BudgetExceeded
from streamsort.base.units import format_bytes
from streamsort.engine import Batch, Engine, Stream
from streamsort.engine.operators.columns import as_arrow, joined_batches, length, sliced
from streamsort.engine.operators.runs import run_starts, with_runs
from streamsort.records.golden.cells import Cells
from streamsort.records.golden.choosing import marks_of_values, with_places

LIST_COPIES = 16  # as it is built, stored, read, spelt out or encoded, and written
MOST_LIST_BYTES = 1 << 28


class Lists:
    """A column of lists gives their elements. It is one of `count` that make lists for a row."""

    def __init__(self, engine: Engine, cells: Cells, column: int, name: str, count: int) -> None:
        self._copies = LIST_COPIES * count
        self._engine, self._cells, self._column, self._name = engine, cells, column, name
        kind = cells.type_of(column)
        self.type = pa.list_(kind.value_type if is_list(kind) else kind)
        no_values = pa.nulls(0, self.type.value_type)
        self.empty = pa.ListArray.from_arrays(to_arrow(np.zeros(2, np.int32)), no_values)

    def of(self, dropped: Stream) -> Stream:
        """The `value` of each `kept_row` that has one, in order."""
        engine = self._engine
        with engine.scope() as scope:
            values = engine.store({"value": own} for own in self._cells.values(self._column))
            placed = with_places(engine.drain(values, "list a column"), dropped, "value")
            found = placed.transform(self._elements).store()
            marks = marks_of_values(engine, (as_arrow(b["value"]) for b in engine.flow(found)))
            positions = (
                engine.flow(found, "find the distinct values")
                .select("kept_row", "place")
                .zip(engine.drain(marks))
                .enumerate("number")
                .sort("kept_row", "mark", "place", "number")
                .first_of_runs("kept_row", "mark")
                .sort("kept_row", "place", "number")
                .enumerate("position")
                .sort_words("number", "position")
            )
            lists = (
                engine.drain(found, "make the lists")
                .enumerate("number")
                .merge_join(positions, "number", {"position": np.uint64(0)}, found="is_first")
                .filter(lambda rows: rows["is_first"])
                .sort_words("position", carrying=["kept_row", "value"])
                .transform(self._gathered, sorted_by="kept_row")
                .store()
            )
            scope.keep(lists)
        return lists

    def _elements(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        for batch in batches:
            values = as_arrow(batch["value"])
            if not is_list(values.type):
                yield {"kept_row": batch["kept_row"], "place": batch["place"], "value": values}
                continue
            for some, owners in elements(values, self._engine.batch_records):
                there = self._cells.missing.are_there(some)
                rows = {name: batch[name][owners[there]] for name in ("kept_row", "place")}
                yield rows | {"value": some.filter(to_arrow(there))}

    def _gathered(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        held: list[Batch] = []  # the values of the last component so far
        size, memory = 0, self._engine.memory
        for batch, starts, goes_on in with_runs(batches, ["kept_row"]):
            head = sliced(batch, 0, int(starts[1]) if len(starts) > 1 else None)
            size = size * goes_on + bytes_of(as_arrow(head["value"]))
            if size > min(memory.share // self._copies, MOST_LIST_BYTES):
                raise self._too_large(int(batch["kept_row"][0]), size)
            if not goes_on or len(starts) > 1:
                last = int(starts[-1])
                yield from _as_lists(joined_batches([*held, sliced(batch, 0, last)]))
                held, batch = [], sliced(batch, last)
                size = bytes_of(as_arrow(batch["value"]))
            held.append(batch)
        yield from _as_lists(joined_batches(held)) if held else ()

    def _too_large(self, row: int, size: int) -> BudgetExceeded:
        memory = self._engine.memory
        cure = "Raise --memory, or use" if size < MOST_LIST_BYTES else "Use"
        return BudgetExceeded(
            "memory",
            max(memory.budget + 1, memory.budget_for(self._copies * size)),
            memory.budget,
            f"--merge {self._name!r} makes a list of over {format_bytes(size)} for the component "
            f"of record {row + 1:,}, and a row must fit in memory. {cure} another rule.",
        )


def _as_lists(batch: Batch) -> Iterator[Batch]:
    if length(batch):
        starts = run_starts(batch["kept_row"])
        offsets = to_arrow(np.append(starts, length(batch)).astype(np.int32))
        lists = pa.ListArray.from_arrays(offsets, as_arrow(batch["value"]))
        yield {"kept_row": batch["kept_row"][starts], "value": lists}
