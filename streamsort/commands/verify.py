"""verify"""

from dataclasses import dataclass
from typing import Unpack

from streamsort import options as opt
from streamsort.commands.work_folders import check_work_dir, start_engine
from streamsort.engine.streams.folder import private_folder
from streamsort.graph.columns.opening import open_edges
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, with_graph
from streamsort.graph.labels.labelled_with import as_labelled, listed_apart, without_filters
from streamsort.options import Inputs, accepts
from streamsort.rules.edges import RuledGraph, graph_under
from streamsort.rules.given import as_recorded, listed_pairs
from streamsort.rules.limits import select_graph_under
from streamsort.verification.comparison import Comparison
from streamsort.verification.label_input import LabelInput
from streamsort.verification.reference import true_components
from streamsort.verification.rule_check import RuleCheck


@dataclass(frozen=True)
class Verdict:
    """True if the labels are right.

    `problems` maps each kind found (missing, extra, repeated, split, merged, size) to an example.
    Under rules, so do `broken` and `apart`.
    """

    vertices: int
    problems: dict[str, str]

    def __bool__(self) -> bool:
        return not self.problems


class Keywords(opt.LabelKeywords, opt.InputKeywords, opt.RuleKeywords, opt.RunKeywords):
    pass


@accepts(opt.LabelOptions, opt.InputOptions, opt.RuleOptions, opt.RunOptions)
def verify(edges: Inputs, labels: Inputs, **options: Unpack[Keywords]) -> Verdict:
    """Whether `labels` give two vertices the same label exactly when they are connected.

    The options are those of `streamsort verify`. The labels may be of any type and in any order.
    """
    unfiltered, run = without_filters(options), opt.RunOptions.take(options)
    check_work_dir(run)
    edge_items, vertex_items, label_items = listed_apart(edges, labels, options)
    pairs = listed_pairs(options)
    with start_engine(private_folder(run.work_dir or "."), run) as engine:
        tables = list(open_edges(engine, edge_items, unfiltered))
        labelled = opt.LabelOptions.take(options)
        given = LabelInput(engine, label_items, unfiltered, labelled, options.get("threshold"))
        keywords = as_labelled(options, given.labels[0], tables, engine.progress)
        first = given.files[0]
        rules = as_recorded(engine, options, first.made, given.name)
        reading = opt.InputOptions.take(opt.with_any_weight(keywords) if rules.record else keywords)
        selections = select_graph_under(engine, tables, vertex_items, reading, rules)
        if (min_size := first.min_size) > 1:
            engine.progress.note(f"Taking --min-size {min_size} from {first.table.file.name}.")

        def compare(graph: Graph) -> Verdict:
            claimed = given.read(graph)
            graph.prepare()
            check = None
            if isinstance(graph, RuledGraph):
                check = RuleCheck(engine, graph, claimed, graph.rules_among)
            edges = check.joining_edges if check else graph.batches
            true = true_components(engine, edges)
            problems = Comparison(engine, graph, min_size).problems(true, claimed, edges)
            return Verdict(true.records, problems or (check.problems() if check else {}))

        source = EdgeInput(engine, selections, reading, labels=given.vertices)
        return with_graph(engine, source, compare, graph_under(engine, rules, pairs, source))
