"""The edges of `stats`, read as they were when their labels were made."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from streamsort.clusters.statistics.weights import with_weights
from streamsort.engine import Engine, Stream
from streamsort.graph.columns.opening import open_edges
from streamsort.graph.crossing import are_crossing, are_inside, with_end_labels
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, with_graph
from streamsort.graph.ids.id_values import floats_as_words
from streamsort.graph.ids.ranking import PAIR_COLUMNS
from streamsort.graph.labels.labelled_with import as_labelled, without_filters
from streamsort.graph.weights import AS_FLOATS
from streamsort.options import InputOptions, LabelOptions, with_any_weight
from streamsort.records.matching.labels import Labels
from streamsort.rules.edges import RuledGraph, graph_under
from streamsort.rules.given import as_recorded
from streamsort.rules.limits import select_graph_under
from streamsort.storage.sources import Source


def read_labelled_edges(
    engine: Engine, items: Sequence[Sequence[Source]], options: Mapping[str, Any]
) -> tuple[Labels, Graph, Stream, Stream]:
    """`items` are from `listed_apart` and `listed_pairs`. The streams are the edges and labels."""
    edges, lists, labels, *pairs_of_rules = items
    unfiltered = without_filters(options)
    given = Labels(engine, labels, unfiltered, LabelOptions.take(options), options.get("threshold"))
    tables = list(open_edges(engine, edges, unfiltered))
    keywords = as_labelled(options, given.pairs[0], tables, engine.progress)
    rules = as_recorded(engine, options, given.made, given.name)
    reading = InputOptions.take(with_any_weight(keywords))
    selections = select_graph_under(engine, tables, lists, reading, rules)
    source = EdgeInput(engine, selections, reading, labels=given.pairs)
    for table in (chosen.table for chosen in source.selections if chosen.earlier_output):
        engine.warn(f"{table.file.name}: an earlier output. Each of its rows counts as an edge.")

    def numbered(graph: Graph) -> tuple[Graph, list[Stream]]:
        if isinstance(graph, RuledGraph):
            (labelled,) = graph.encode(given.read_ids(graph))
            return graph, [graph.stored(), labelled]
        return graph, graph.codec.number(graph.pairs(), given.read_ids(graph))

    code = None if reading.weight is None else AS_FLOATS
    make = graph_under(engine, rules, pairs_of_rules, source, code)
    graph, (pairs, labelled) = with_graph(engine, source, numbered, make)
    return given, graph, pairs, labelled


def counted_edges(
    engine: Engine, graph: Graph, pairs: Stream, labels: Stream, are_whole: bool
) -> tuple[Stream, dict[str, Any] | None]:
    """The edges with any weights, less those that were cut or refused; and the report's `hubs`."""
    if graph.weights:
        pairs = with_weights(engine, pairs, graph.weights)
    most = graph.source.options.max_degree
    pairs, hubs = (pairs, None) if most is None else graph.cut(pairs, most)
    if not isinstance(graph, RuledGraph):
        return pairs, hubs
    rules, edges = graph.rules_among(labels), engine.flow(pairs, "leave out the refused edges")
    columns = [*PAIR_COLUMNS, *["weight"] * bool(graph.weights)]
    if rules.forbidding:
        # An end that whole labels lack is a fault, which is found later.
        is_kept = (lambda rows: ~are_crossing(rows)) if are_whole else are_inside
        edges = with_end_labels(edges, labels, "component").filter(is_kept)
    joined = engine.flow(rules.must_link).extend(
        weight=lambda rows: floats_as_words(np.full(len(rows["source"]), np.nan))
    )
    return edges.select(*columns).chain(joined.select(*columns)).store(), hubs
