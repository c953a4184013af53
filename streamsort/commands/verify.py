"""verify"""

from dataclasses import dataclass
from typing import Unpack

from streamsort import options as opt
from streamsort.commands.work_folders import check_work_dir, start_engine
from streamsort.engine.streams.folder import private_folder
from streamsort.graph.columns.opening import open_edges, select_graph
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, with_graph
from streamsort.graph.labels.labelled_with import as_labelled, listed_apart, without_filters
from streamsort.options import Inputs, accepts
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


class Keywords(opt.LabelKeywords, opt.InputKeywords, opt.RunKeywords):
    pass


@accepts(opt.LabelOptions, opt.InputOptions, opt.RunOptions)
def verify(edges: Inputs, labels: Inputs, **options: Unpack[Keywords]) -> Verdict:
    """Whether `labels` give two vertices the same label exactly when they are connected.

    The options are those of `streamsort verify`. The labels may be of any type and in any order.
    """
    unfiltered, run = without_filters(options), opt.RunOptions.take(options)
    check_work_dir(run)
    edge_items, vertex_items, label_items = listed_apart(edges, labels, options)
    with start_engine(private_folder(run.work_dir or "."), run) as engine:
        tables = list(open_edges(engine, edge_items, unfiltered))
        labelled = opt.LabelOptions.take(options)
        given = LabelInput(engine, label_items, unfiltered, labelled, options.get("threshold"))
        keywords = as_labelled(options, given.labels[0], tables, engine.progress)
        reading = opt.InputOptions.take(keywords)
        selections = select_graph(engine, tables, vertex_items, reading)
        first = given.files[0]
        if (min_size := first.min_size) > 1:
            engine.progress.note(f"Taking --min-size {min_size} from {first.table.file.name}.")

        def compare(graph: Graph) -> Verdict:
            claimed = given.read(graph)
            graph.prepare()
            true = true_components(engine, graph.batches)
            comparison = Comparison(engine, graph, min_size)
            return Verdict(true.records, comparison.problems(true, claimed))

        source = EdgeInput(engine, selections, reading, labels=given.vertices)
        return with_graph(engine, source, compare)
