"""stats"""

from dataclasses import dataclass
from itertools import chain
from typing import Any, Unpack

from streamsort import options as opt
from streamsort.clusters.statistics.belonging import Belonging
from streamsort.clusters.statistics.labelled_edges import counted_edges, read_labelled_edges
from streamsort.clusters.statistics.overview import Overview
from streamsort.clusters.statistics.rows import statistics
from streamsort.clusters.statistics.size_plot import plot_sizes
from streamsort.commands.frame import Frame
from streamsort.commands.results import Statistics
from streamsort.engine.resources.memory import release_freed_memory
from streamsort.graph.labels.labelled_with import listed_apart
from streamsort.graph.reporting import Figures
from streamsort.options import Inputs, PathName, accepts
from streamsort.rules.given import listed_pairs
from streamsort.storage.destination import with_company
from streamsort.tables.writing.plotting import check_picture


class Keywords(
    opt.PlotKeywords,
    opt.LabelKeywords,
    opt.InputKeywords,
    opt.RuleKeywords,
    opt.WriteKeywords,
    opt.RunKeywords,
):
    pass


@dataclass(frozen=True, kw_only=True)
class StatsFigures(Figures):
    algorithm: str = "stats"
    method: str = "by sorting"
    hubs: dict[str, Any] | None
    largest_components: list[dict[str, Any]]


@accepts(
    opt.PlotOptions,
    opt.LabelOptions,
    opt.InputOptions,
    opt.RuleOptions,
    opt.WriteOptions,
    opt.RunOptions,
)
def stats(
    edges: Inputs, labels: Inputs, output: PathName | None = None, **options: Unpack[Keywords]
) -> Statistics:
    """A row for each component, the largest first. The options are those of `streamsort stats`.

    >>> import pyarrow as pa
    >>> edges = pa.table({"src": [1, 2, 7], "dst": [2, 3, 8]})
    >>> labels = pa.table({"vertex": [1, 2, 3, 7, 8], "component": [1, 1, 1, 7, 7]})
    >>> stats(edges, labels).rows.read_all().select(["component", "size", "hub"]).to_pydict()
    {'component': [1, 7], 'size': [3, 2], 'hub': [2, 7]}
    """
    plot = opt.PlotOptions.take(options).plot
    items = listed_apart(edges, labels, options) + listed_pairs(options)
    picture = None if plot is None else check_picture(plot, list(chain(*items)))
    with with_company(bool(picture)), Frame(options, items, output) as frame:
        engine = frame.engine
        with engine.phase("read"):
            given, graph, pairs, labelled = read_labelled_edges(engine, items, options)
        with engine.phase("count"):
            labelled, _, summary = given.checked(graph, labelled)
            pairs, hubs = counted_edges(engine, graph, pairs, labelled, given.are_whole)
            belonging = Belonging(engine, graph, given.name, labelled, pairs)
            schema, rows = statistics(belonging, given.are_whole)
        with engine.phase("write"):
            seen = Overview()
            frame.output.write(engine, schema, seen.watch(rows))
        figures = StatsFigures(hubs=hubs, largest_components=seen.first)
        result = frame.result(Statistics, frame.finish(graph, summary, figures), schema)
    if picture:
        release_freed_memory()
        plot_sizes(seen.sizes, picture)
    return result
