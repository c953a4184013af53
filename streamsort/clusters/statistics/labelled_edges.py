"""The edges of `stats`, read as they were when their labels were made."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from streamsort.clusters.statistics.weights import with_weights
from streamsort.engine import Engine, Stream
from streamsort.graph.columns.opening import open_edges, select_graph
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, with_graph
from streamsort.graph.labels.labelled_with import as_labelled, without_filters
from streamsort.graph.weights import AS_FLOATS
from streamsort.options import InputOptions, LabelOptions
from streamsort.records.matching.labels import Labels
from streamsort.storage.sources import Source


def read_labelled_edges(
    engine: Engine, items: Sequence[Sequence[Source]], options: Mapping[str, Any]
) -> tuple[Labels, Graph, Stream, Stream]:
    """`items` are from `listed_apart`. The streams are the edges and the labels, as words."""
    edges, lists, labels = items
    unfiltered = without_filters(options)
    given = Labels(engine, labels, unfiltered, LabelOptions.take(options), options.get("threshold"))
    tables = list(open_edges(engine, edges, unfiltered))
    keywords = as_labelled(options, given.pairs[0], tables, engine.progress)
    is_unbounded = keywords.get("threshold") is None and keywords.get("max_weight") is None
    if is_unbounded and keywords.get("weight") is not None:
        keywords["threshold"] = -math.inf
    reading = InputOptions.take(keywords)
    selections = select_graph(engine, tables, lists, reading)
    source = EdgeInput(engine, selections, reading, labels=given.pairs)
    for table in (chosen.table for chosen in source.selections if chosen.earlier_output):
        engine.warn(f"{table.file.name}: an earlier output. Each of its rows counts as an edge.")
    make = partial(Graph, weight_code=None if reading.weight is None else AS_FLOATS)
    graph, (pairs, labelled) = with_graph(
        engine, source, lambda g: (g, g.codec.number(g.pairs(), given.read_ids(g))), make
    )
    return given, graph, pairs, labelled


def counted_edges(
    engine: Engine, graph: Graph, pairs: Stream
) -> tuple[Stream, dict[str, Any] | None]:
    """The edges with any weights, less those that --max-degree cuts; and the report's `hubs`."""
    if graph.weights:
        pairs = with_weights(engine, pairs, graph.weights)
    most = graph.source.options.max_degree
    return (pairs, None) if most is None else graph.cut(pairs, most)
