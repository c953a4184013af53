"""Each row of the records with the label of its id."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.engine.operators.columns import rows_where
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, with_graph
from streamsort.graph.labels.labelled_with import taking
from streamsort.graph.labels.sizes import SizeSummary, with_own_labels
from streamsort.options import InputOptions, LabelOptions, RecordOptions
from streamsort.records.columns.missing import Missing
from streamsort.records.ids import possible_id_names
from streamsort.records.matching.fit import Fit
from streamsort.records.matching.id_choice import choose_ids
from streamsort.records.matching.labels import Labels
from streamsort.records.opening import Purpose, open_records
from streamsort.storage.sources import Source
from streamsort.tables.table import Table


@dataclass(frozen=True)
class Matched:
    """Ids are words, as `graph` numbers them."""

    graph: Graph
    rows: Stream  # row, vertex, component, any entity, and any column that was put beside them
    records: int  # which `rows` may not all have
    sizes: Stream  # of the components of more than one vertex
    summary: SizeSummary
    unlabelled: int
    by_row_number: bool
    figures: Mapping[str, Any] = field(default_factory=dict)  # of the linking, if that was done too


Beside = Callable[[], Sequence[Flow]]  # gives flows that have a record for each row


class Matching(ABC):
    """Some records, and a way to their labels."""

    tables: Sequence[Table]
    source: EdgeInput
    reading: RecordOptions
    missing: Missing
    has_entities = False
    _may_part_copies = False

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    @abstractmethod
    def run(
        self, more: Beside = list, expects_all: bool = False, needs_lone_rows: bool = True
    ) -> Matched:
        """The result's rows are in no certain order.

        If it `expects_all`, a vertex that has no record brings a warning. Unless it
        `needs_lone_rows`, a row that is alone in its component may be left out.
        """

    def warn_of_leaks(self, option: str) -> None:
        if self._may_part_copies:
            self._engine.warn(
                f"Rules and --no-chains can leave copies in different components, and {option} "
                "then lets them leak. Leave those out to be sure that none does."
            )

    def _placed(
        self, ids: Stream, beside: Sequence[Flow], labels: Stream, only_labelled: bool = False
    ) -> tuple[Stream, int]:
        """A record that the labels lack is a component by itself. Also gives their number."""
        engine, unlabelled = self._engine, 0

        def without_marks(rows: Batch) -> Batch:
            nonlocal unlabelled
            unlabelled += int(np.count_nonzero(~rows["labelled"]))
            plain = {name: column for name, column in rows.items() if name != "labelled"}
            return rows_where(plain, rows["labelled"]) if only_labelled else plain

        rows = engine.flow(ids, "label the rows").enumerate("row").select("row", vertex="source")
        more = {"entity": None} if self.has_entities else {}
        labelled = with_own_labels(rows.zip(*beside), labels, **more)
        return labelled.map(without_marks).store(), unlabelled


class LabelMatching(Matching):
    """`columns` are those of the records that the user named, beside the id.

    If it `takes_nulls`, what was missing for the labels' keys is missing here too.
    """

    def __init__(
        self,
        engine: Engine,
        items: Sequence[Sequence[Source]],
        reading: RecordOptions,
        labelled: LabelOptions,
        columns: Sequence[str] = (),
        takes_nulls: bool = False,
        purpose: Purpose | None = None,
    ) -> None:
        super().__init__(engine)
        self._labels = labels = Labels(engine, items[1], reading, labelled)
        self.has_entities, made = bool(labels.entities), labels.made
        self._may_part_copies = bool(made and made.may_part_copies)
        if made and made.null and not reading.null and (takes_nulls or made.define):
            engine.progress.note(taking({"null": made.null}, labels.name))
            reading = replace(reading, null=made.null)
        self.reading, self.missing = reading, Missing(reading.null, bool(made and made.ignore_case))
        purpose = replace(purpose or Purpose(), documents=labels.documents)
        names = [
            *possible_id_names(reading.id_column),
            *columns,
            *(made.id_columns if made else ()),
        ]
        self.tables = open_records(
            engine, items[0], reading, names, labels.definitions, self.missing, purpose
        )
        self._choice = choose_ids(engine, self.tables, labels, reading.id_column)
        options = InputOptions.take(vars(reading))
        self.source = EdgeInput(engine, self._choice.selections, options, labels=labels.pairs)

    def run(
        self, more: Beside = list, expects_all: bool = False, needs_lone_rows: bool = True
    ) -> Matched:
        engine, given = self._engine, self._labels
        with engine.scope() as scope:
            with engine.phase("read"):
                graph, (ids, pairs) = with_graph(
                    engine,
                    self.source,
                    lambda g: (g, g.codec.number(g.first_ends(), given.read_ids(g))),
                )
                beside = more()
            with engine.phase("match"):
                labels, sizes, summary = given.checked(graph, pairs)
                fit = Fit(engine, graph, self.tables, self._choice, given, ids, labels)
                fit.check_ids(summary)
                placed, unlabelled = self._placed(ids, beside, labels)
                fit.check_matches(unlabelled, expects_all)
            scope.keep(placed, sizes, *graph.codec.streams)
        by_row_number = self._choice.by_row_number
        return Matched(graph, placed, ids.records, sizes, summary, unlabelled, by_row_number)
