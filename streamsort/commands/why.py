"""why"""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np

from streamsort import options as opt
from streamsort.clusters.explaining.asked import Asked
from streamsort.clusters.explaining.chain_plot import plot_chain, sketch_of
from streamsort.clusters.explaining.chains import Explanation
from streamsort.clusters.labelled.links import LabelledLinks
from streamsort.clusters.labelled.opening import LabelledInput, listed_apart
from streamsort.clusters.statistics.belonging import checked_figures
from streamsort.commands.frame import Frame
from streamsort.commands.results import Chain
from streamsort.engine import Stream
from streamsort.graph.labels.labelled_with import without_filters
from streamsort.graph.labels.sizes import SizeSummary, looked_up
from streamsort.graph.reporting import Figures
from streamsort.options import Inputs, PathName, accepts
from streamsort.records.matching.labels import Labels, first_id

CHECKED_IN_FULL = 100_000  # links and labels. Of more, only the asked components are checked.


class Keywords(opt.ChainKeywords, opt.BehindLabelKeywords, opt.WriteKeywords, opt.RunKeywords):
    pass


@dataclass(frozen=True, kw_only=True)
class WhyFigures(Figures):
    algorithm: str = "why"
    method: str = "breadth first"
    chain: dict[str, Any]


@accepts(opt.ChainOptions, *opt.BEHIND_LABELS, opt.WriteOptions, opt.RunOptions)
def why(
    inputs: Inputs, labels: Inputs, output: PathName | None = None, **options: Unpack[Keywords]
) -> Chain:
    """The chain of links from the id `from_` to the id `to`. The options are `streamsort why`'s.

    `inputs` are the edges or the records that the labels were made from. With id spaces, an id is
    a tuple of its space and itself.

    >>> import pyarrow as pa
    >>> edges = pa.table({"src": [1, 2, 1], "dst": [2, 3, 3], "score": [0.9, 0.8, 0.1]})
    >>> labels = pa.table({"vertex": [1, 2, 3], "component": [1, 1, 1]})
    >>> why(edges, labels, from_=1, to=3, weight="score").to_arrow().to_pydict()
    {'source': [1, 2], 'target': [2, 3], 'weight': [0.9, 0.8]}
    """
    chain = opt.ChainOptions.take(options)
    items, labelled = listed_apart(inputs, labels, options), opt.LabelOptions.take(options)
    with Frame(options, items, output, picture=chain.plot) as frame:
        engine = frame.engine
        with engine.phase("read"):
            reading = without_filters(options)
            given = Labels(engine, items[2], reading, labelled, options.get("threshold"))
            opened = LabelledInput(engine, items, options, given, given.pairs[0])
            asked = [Asked("--from", chain.from_, given.name), Asked("--to", chain.to, given.name)]
            graph, (pairs, *numbered) = opened.with_graph(
                lambda g: (g, g.stored_with(given.read_ids(g), *(each.ids(g) for each in asked)))
            )
            links = opened.links(graph, engine.flow(given.by_vertex(graph, pairs)))
        with engine.phase("search"):
            if max(links.labels.records, links.offered.records) <= CHECKED_IN_FULL:
                checked_figures(links)
            explanation = Explanation(links, *_found(links, asked, numbered))
        with engine.phase("write"):
            frame.output.write(engine, explanation.schema, explanation.rows().to_batches())
            if chain.plot is not None:
                frame.draw(partial(plot_chain, sketch_of(explanation)))
        found = explanation.findings
        report = frame.finish(
            graph, SizeSummary.of(np.array(found.sizes)), WhyFigures(chain=asdict(found))
        )
        return frame.result(Chain, report, explanation.schema)


def _found(
    links: LabelledLinks, asked: list[Asked], numbered: list[Stream]
) -> tuple[list[int], list[int]]:
    """The vertices that were asked about, and their labels."""
    engine, labels = links.engine, links.labels
    ends = [engine.flow(stream).tally()[1].get("source") for stream in numbered]
    known = looked_up(
        engine.flow(labels, "find the ids"), [v for v in ends if v is not None], "component"
    )
    for each, vertex in zip(asked, ends, strict=True):
        if vertex not in known:
            example = repr(first_id(engine, links.graph, labels)) if labels.records else None
            raise each.unknown(example, links.given.are_whole)
    return [v for v in ends if v is not None], [known[v] for v in ends if v is not None]
