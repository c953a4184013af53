"""Each row of the records with the label of its id."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from streamsort.engine import Batch, Engine, Stream
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, with_graph
from streamsort.graph.labels.sizes import SizeSummary, with_own_labels
from streamsort.options import InputOptions, LabelOptions, RecordOptions
from streamsort.records.copying.copier import Copier
from streamsort.records.copying.copiers import copier
from streamsort.records.matching.fit import Fit
from streamsort.records.matching.id_choice import choose_ids
from streamsort.records.matching.labels import Labels
from streamsort.records.opening import open_records
from streamsort.storage.sources import Source
from streamsort.tables.writing.output_format import Format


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
        items: tuple[Sequence[Source], Sequence[Source]],
        reading: RecordOptions,
        labelled: LabelOptions,
        columns: Sequence[str | None] = (),
    ) -> None:
        self._engine = engine
        self.labels = Labels(engine, items[1], reading, labelled)
        known = self.labels.made.columns if self.labels.made else []
        self.tables = open_records(engine, items[0], reading, [reading.id, *columns, *known])
        self._choice = choose_ids(engine, self.tables, self.labels, reading.id)
        options = InputOptions.take(vars(reading))
        self.source = EdgeInput(engine, self._choice.selections, options, labels=self.labels.pairs)

    def copier(self, format: Format) -> Copier:
        return copier(self._engine, self.tables, format)

    def run(self, more: Callable[[], Stream] | None = None, expects_all: bool = False) -> Matched:
        """`more` gives a record for each row. The result's rows are in no certain order.

        If it `expects_all`, a vertex that has no record brings a warning.
        """
        engine, given = self._engine, self.labels
        with engine.scope() as scope:
            with engine.phase("read"):
                graph, (ids, pairs) = with_graph(
                    engine,
                    self.source,
                    lambda g: (g, g.codec.number(g.first_ends(), given.read_ids(g))),
                )
                beside = more() if more else None
            with engine.phase("match"):
                labels, sizes, summary = given.checked(graph, pairs)
                fit = Fit(engine, graph, self.tables, self._choice, given, ids, labels)
                fit.check_ids(summary)
                placed, unlabelled = self._placed(ids, beside, labels)
                fit.check_matches(unlabelled, expects_all)
            scope.keep(placed, sizes, *graph.codec.streams)
        return Matched(graph, placed, sizes, summary, unlabelled, self._choice.by_row_number)

    def _placed(self, ids: Stream, beside: Stream | None, labels: Stream) -> tuple[Stream, int]:
        """A record that the labels lack is a component by itself. Also gives their number."""
        engine, unlabelled = self._engine, 0

        def without_marks(rows: Batch) -> Batch:
            nonlocal unlabelled
            unlabelled += int(np.count_nonzero(~rows["labelled"]))
            return {name: column for name, column in rows.items() if name != "labelled"}

        rows = engine.flow(ids, "label the rows").enumerate("row").select("row", vertex="source")
        if beside:
            rows = rows.zip(engine.drain(beside))
        more = {"entity": None} if self.labels.entities else {}
        return with_own_labels(rows, labels, **more).map(without_marks).store(), unlabelled
