"""verify"""

from dataclasses import dataclass
from typing import Unpack

from streamsort import options as opt
from streamsort.clusters.labelled.opening import LabelledInput, listed_apart
from streamsort.commands.work_folders import check_work_dir, start_engine
from streamsort.engine.streams.folder import private_folder
from streamsort.graph.graph import Graph
from streamsort.graph.labels.labelled_with import without_filters
from streamsort.options import Inputs, accepts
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


class Keywords(opt.BehindLabelKeywords, opt.RunKeywords):
    pass


@accepts(*opt.BEHIND_LABELS, opt.RunOptions)
def verify(edges: Inputs, labels: Inputs, **options: Unpack[Keywords]) -> Verdict:
    """Whether `labels` give two vertices the same label exactly when they are connected.

    The options are those of `streamsort verify`. The labels may be of any type and in any order.
    `edges` may also be the records that `link` made the labels from.

    >>> import pyarrow as pa
    >>> labels = pa.table({"vertex": [1, 2, 3], "component": [1, 1, 3]})
    >>> bool(verify([(1, 2), (3, 3)], labels))
    True
    >>> list(verify([(1, 2), (2, 3)], labels).problems)
    ['split']
    """
    unfiltered, run = without_filters(options), opt.RunOptions.take(options)
    check_work_dir(run)
    items, labelled = listed_apart(edges, labels, options), opt.LabelOptions.take(options)
    with start_engine(private_folder(run.work_dir or "."), run) as engine:
        given = LabelInput(engine, items[2], unfiltered, labelled, options.get("threshold"))
        opened = LabelledInput(engine, items, options, given, given.labels[0], trusts=False)
        if (min_size := given.files[0].min_size) > 1:
            engine.progress.note(f"Taking --min-size {min_size} from {given.name}.")

        def compare(graph: Graph) -> Verdict:
            claimed = given.read(graph)
            once = engine.flow(claimed).first_of_runs("vertex").select("vertex", component="label")
            links = opened.links(graph, once)
            true = true_components(engine, links.spanning)
            problems = Comparison(engine, graph, min_size).problems(true, claimed, links.spanning)
            if not problems and links.rules.forbidding:
                check = RuleCheck(engine, graph, links.labels, links.rules)
                problems = check.problems(*links.joins())
            return Verdict(true.records, problems)

        return opened.with_graph(compare)
