"""verify"""

from dataclasses import dataclass
from typing import Unpack

from streamsort.commands.work_folders import check_work_dir, start_engine
from streamsort.engine.folder import private_folder
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, with_graph
from streamsort.graph.labelled_with import as_labelled, without_filters
from streamsort.graph.opening import open_edges, select_graph
from streamsort.graph.provenance import min_size_of
from streamsort.option_groups import accepts
from streamsort.options import (
    InputKeywords,
    InputOptions,
    Inputs,
    LabelKeywords,
    LabelOptions,
    RunKeywords,
    RunOptions,
)
from streamsort.storage.listing import listed, without_labels
from streamsort.verification.comparison import Comparison
from streamsort.verification.label_input import LabelInput
from streamsort.verification.reference import true_components


@dataclass(frozen=True)
class Verdict:
    """True if the labels are right.

    `problems` maps each kind found (missing, extra, repeated, split, merged, size) to an example.
    """

    vertices: int
    problems: dict[str, str]

    def __bool__(self) -> bool:
        return not self.problems


class Keywords(LabelKeywords, InputKeywords, RunKeywords):
    pass


@accepts(LabelOptions, InputOptions, RunOptions)
def verify(edges: Inputs, labels: Inputs, **options: Unpack[Keywords]) -> Verdict:
    """Whether `labels` give two vertices the same label exactly when they are connected.

    The options are those of `streamsort verify`. The labels may be of any type and in any order.
    """
    unfiltered, run = without_filters(options), RunOptions.take(options)
    check_work_dir(run)
    label_items = listed(labels)
    # Labels that were read as edges too would vouch for themselves.
    edge_items = without_labels(listed(edges), label_items, "edges")
    vertex_items = without_labels(listed(unfiltered.vertices, optional=True), label_items)
    with start_engine(private_folder(run.work_dir or "."), run) as engine:
        tables, labelled = (
            list(open_edges(engine, edge_items, unfiltered)),
            LabelOptions.take(options),
        )
        given = LabelInput(engine, label_items, unfiltered, labelled, options.get("threshold"))
        keywords = as_labelled(options, *given.first_column, tables, engine.progress)
        reading = InputOptions.take(keywords)
        selections = select_graph(engine, tables, vertex_items, reading)

        min_size = min_size_of(given.first_column[0])
        if min_size > 1:
            engine.progress.note(
                f"Taking --min-size {min_size} from {given.first_column[0].file.name}."
            )

        def compare(graph: Graph) -> Verdict:
            claimed = given.read(graph)
            graph.prepare()
            true = true_components(engine, graph.batches)
            comparison = Comparison(engine, graph, min_size)
            return Verdict(true.records, comparison.problems(true, claimed))

        source = EdgeInput(engine, selections, reading, labels=given.vertices)
        return with_graph(engine, source, compare)
