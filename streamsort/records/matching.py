"""Each row of the records with the label of its id."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.arrays import to_arrow, to_columns, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.batches import Cursor
from streamsort.engine.joins import left_join
from streamsort.errors import InputError
from streamsort.graph.edge_input import EdgeInput, read_beside
from streamsort.graph.graph import Graph, with_graph
from streamsort.graph.id_values import SIGN
from streamsort.graph.selection import SPACE_COLUMNS, Selection
from streamsort.graph.sizes import SizeSummary
from streamsort.options import InputOptions, LabelOptions, RecordOptions
from streamsort.records.copiers import copier
from streamsort.records.copying import Copier
from streamsort.records.ids import DATASET_COLUMNS, select_ids, select_row_numbers
from streamsort.records.labels import LabelTables, checked_labels, with_own_labels
from streamsort.records.opening import open_records
from streamsort.tables.output_format import Format

_THEIR_LABELS = "Give the labels that were made from these records"


@dataclass(frozen=True)
class Matched:
    """Ids are words, as `graph` numbers them."""

    graph: Graph
    rows: Stream  # row, vertex, component, any entity, and any column that was put beside them
    sizes: Stream  # of the components of more than one vertex
    summary: SizeSummary
    unlabelled: int
    by_row_number: bool


class Matching:
    """`columns` are those of the records that the user named, beside the id."""

    def __init__(
        self,
        engine: Engine,
        items: tuple[Sequence[Any], Sequence[Any]],
        reading: RecordOptions,
        labelled: LabelOptions,
        columns: Sequence[str | None] = (),
    ) -> None:
        self._engine, self._id = engine, reading.id
        self.tables = open_records(engine, items[0], reading, [reading.id, *columns])
        self.labels = LabelTables.open(engine, items[1], reading, labelled)
        self.by_row_number = self.labels.numbered_rows is not None
        self._no_id_column: InputError | None = None
        options = InputOptions.take(vars(reading))
        self.source = EdgeInput(engine, self._select_ids(), options, labels=self.labels.pairs)

    def copier(self, format: Format) -> Copier:
        return copier(self._engine, self.tables, format)

    def run(self, more: Callable[[], Stream] | None = None) -> Matched:
        """`more` gives a record for each row. The result's rows are in no certain order."""
        engine = self._engine
        with engine.phase("read"):
            graph, ids, labels = with_graph(engine, self.source, self._read)
            beside = more() if more else None
        with engine.phase("match"):
            labels, sizes, summary = checked_labels(engine, graph, self.labels, labels)
            self._check_row_numbers(graph, ids, labels)
            rows = engine.store(self._numbered(ids, beside))
            placed, unlabelled = self._placed(rows, labels)
            if unlabelled == ids.records > 0:
                raise self._none_found(graph, ids, labels)
            engine.discard(ids, rows, labels, *[beside] if beside else [])
        return Matched(graph, placed, sizes, summary, unlabelled, self.by_row_number)

    def _select_ids(self) -> list[Selection]:
        labels = self.labels
        if self.by_row_number and self._id is not None:
            raise InputError(
                f"{labels.name}: these labels were made by row number, and not by {self._id!r}. "
                "Leave --id out here, or give it to link too."
            )
        if not self.by_row_number:
            try:
                spaces = SPACE_COLUMNS if labels.have_spaces else DATASET_COLUMNS
                return select_ids(self._engine, self.tables, self._id, spaces)
            except InputError as error:
                if self._id is not None or not labels.are_unmarked:
                    raise
                self.by_row_number, self._no_id_column = True, error
        return select_row_numbers(self.tables)

    def _read(self, graph: Graph) -> tuple[Graph, Stream, Stream]:
        source = graph.source
        labels = read_beside(self._engine, source.labels, graph.kind, source.spaces, source.options)
        ids, pairs = graph.number(graph.first_ends(), labels)
        return graph, ids, pairs

    def _check_row_numbers(self, graph: Graph, ids: Stream, labels: Stream) -> None:
        name, made_from = self.labels.name, self.labels.numbered_rows
        if made_from not in (None, ids.records):
            raise InputError(
                f"{name}: these labels were made by row number from {made_from:,} rows, and the "
                f"records have {ids.records:,}. {_THEIR_LABELS}, or name the same inputs."
            )
        if self._id is not None or not self.labels.are_unmarked:
            return
        could_be = labels.records == ids.records and self._count_up(graph, labels)
        if self._no_id_column:
            if not could_be:
                raise self._no_id_column
            self._engine.warn(f"{name}: its vertices are taken for row numbers. Else pass --id.")
        elif could_be and not self._count_up(graph, ids):
            column = self.source.selections[0].describe()["source"]
            problem = (
                f"{name}: its vertices could be row numbers or the ids of column {column!r}, and "
                f"it has no record of how it was made. If they are ids, pass --id {column!r}. If "
                "not, have link write Parquet, which keeps that record."
            )
            if self.labels.pairs[0].table.is_text:
                raise InputError(problem)
            self._engine.warn(problem)

    def _count_up(self, graph: Graph, stream: Stream) -> bool:
        """Whether the ids in the stream's first column are 0, 1, 2 and so on."""
        first = 0 if graph.kind == pa.uint64() else int(SIGN)
        for batch in self._engine.batches(stream, watched=False):
            expected = np.arange(first, first + len(batch), dtype=np.uint64)
            if graph.ranked or (to_numpy(batch[0]) != expected).any():
                return False
            first += len(batch)
        return True

    def _numbered(self, ids: Stream, beside: Stream | None) -> Iterator[pa.RecordBatch]:
        engine, done = self._engine, 0
        others = Cursor(engine.batches(beside, watched=False) if beside else iter(()))
        for batch in engine.read(ids, "number the rows"):
            columns = {"row": to_arrow(np.arange(done, done + len(batch), dtype=np.uint64))}
            columns["vertex"] = batch[0]
            if beside:
                taken = others.take(len(batch))
                columns |= dict(zip(taken.schema.names, taken.columns, strict=True))
            done += len(batch)
            yield pa.RecordBatch.from_arrays(list(columns.values()), list(columns))
        others.finish()

    def _placed(self, rows: Stream, labels: Stream) -> tuple[Stream, int]:
        """A record that the labels lack is a component by itself. Also gives their number."""
        writer, unlabelled = self._engine.writer(), 0
        if not labels.records:
            return writer.finish(), rows.records
        for batch in self._engine.ahead(left_join(self._engine, rows, labels, "vertex", None)):
            unlabelled += batch["component"].null_count
            writer.write(with_own_labels(batch))
        return writer.finish(), unlabelled

    def _none_found(self, graph: Graph, ids: Stream, labels: Stream) -> InputError:
        def first(stream: Stream) -> str:
            words = to_columns(next(self._engine.batches(stream, watched=False)))[0]
            return repr(graph.names([int(words[0])])[0])

        chosen, given = self.source.selections[0], self.labels.pairs[0]
        theirs = f"its first vertex is {first(labels)}" if labels.records else "it has no rows"
        kinds = [str(s.table.types[s.ends[0]]) for s in (chosen, given)]
        differ = graph.ranked and "int" in kinds[0] + kinds[1] and kinds[0] != kinds[1]
        return InputError(
            f"{self.labels.name}: no record is among these labels: {theirs}, and the first id in "
            f"column {chosen.describe()['source']!r} of {chosen.table.file.name} is {first(ids)}. "
            + f"The id types differ: {kinds[1]} and {kinds[0]}. " * differ
            + f"{_THEIR_LABELS}, or name another column with --id."
        )
