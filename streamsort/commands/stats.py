"""stats"""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

from streamsort import options as opt
from streamsort.clusters.explaining import bridges
from streamsort.clusters.labelled.opening import LabelledInput, listed_apart
from streamsort.clusters.overview import Overview
from streamsort.clusters.statistics import rows
from streamsort.clusters.statistics.size_plot import count_in, plot_sizes
from streamsort.commands.frame import Frame
from streamsort.commands.results import Statistics
from streamsort.graph.labels.labelled_with import without_filters
from streamsort.graph.reporting import Figures
from streamsort.options import Inputs, PathName, accepts
from streamsort.records.matching.labels import Labels
from streamsort.storage.listing import check_outside

SHOWN_COMPONENTS, SHOWN_BRIDGES = 10, 5


class Keywords(opt.StatsKeywords, opt.BehindLabelKeywords, opt.WriteKeywords, opt.RunKeywords):
    pass


@dataclass(frozen=True, kw_only=True)
class StatsFigures(Figures):
    algorithm: str = "stats"
    method: str = "by sorting"
    hubs: dict[str, Any] | None
    largest_components: list[dict[str, Any]]
    bridges: dict[str, Any] | None


@accepts(opt.StatsOptions, *opt.BEHIND_LABELS, opt.WriteOptions, opt.RunOptions)
def stats(
    edges: Inputs, labels: Inputs, output: PathName | None = None, **options: Unpack[Keywords]
) -> Statistics:
    """A row for each component, the largest first. The options are those of `streamsort stats`.

    `edges` may also be the records that `link` made the labels from.

    >>> import pyarrow as pa
    >>> edges = pa.table({"src": [1, 2, 7], "dst": [2, 3, 8]})
    >>> labels = pa.table({"vertex": [1, 2, 3, 7, 8], "component": [1, 1, 1, 7, 7]})
    >>> stats(edges, labels).rows.read_all().select(["component", "size", "hub"]).to_pydict()
    {'component': [1, 7], 'size': [3, 2], 'hub': [2, 7]}
    """
    wanted, labelled = opt.StatsOptions.take(options), opt.LabelOptions.take(options)
    items = listed_apart(edges, labels, options)
    check_outside([wanted.bridges], items[0])
    with Frame(options, items, output, {"bridges": wanted.bridges}, picture=wanted.plot) as frame:
        engine, bridge_output = frame.engine, frame.others.get("bridges")
        with engine.phase("read"):
            reading = without_filters(options)
            given = Labels(engine, items[2], reading, labelled, options.get("threshold"))
            opened = LabelledInput(engine, items, options, given, given.pairs[0])
            graph, (pairs,) = opened.with_graph(lambda g: (g, g.stored_with(given.read_ids(g))))
        with engine.phase("count"):
            ordered, sizes, summary = given.checked(graph, pairs)
            links = opened.links(graph, engine.flow(ordered))
            lots = bridges.lots_to_search(links, sizes) if bridge_output else None
            schema, table = rows.statistics(links)
        with engine.phase("write"):
            largest, counts = Overview(SHOWN_COMPONENTS, rows.IDS), Counter[int]()
            table = table.inspect(partial(count_in, counts)) if wanted.plot else table
            frame.output.write(engine, schema, largest.watch(table.to_batches()))
        found = None
        if bridge_output and lots:
            with engine.phase("bridges"):
                columns, table = bridges.bridges(links, lots, sizes)
                first = Overview(SHOWN_BRIDGES, bridges.IDS)
                bridge_output.write(engine, columns, first.watch(table.to_batches()))
            found = {"count": bridge_output.rows_written, "first": first.first}
        frame.draw(partial(plot_sizes, counts))
        figures = StatsFigures(hubs=links.hubs, largest_components=largest.first, bridges=found)
        return frame.result(Statistics, frame.finish(graph, summary, figures), schema)
