"""stats"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any, Unpack

import numpy as np
import pyarrow as pa

from streamsort.arrays import to_numpy
from streamsort.clusters.belonging import Belonging
from streamsort.clusters.size_plot import plot_sizes
from streamsort.clusters.statistics import statistics, statistics_schema
from streamsort.clusters.weights import with_weights
from streamsort.commands.frame import Frame
from streamsort.commands.results import Statistics
from streamsort.engine import Engine, Stream
from streamsort.engine.memory import release_freed_memory
from streamsort.graph.edge_input import EdgeInput, read_beside
from streamsort.graph.graph import Graph, with_graph
from streamsort.graph.labelled_with import as_labelled, without_filters
from streamsort.graph.opening import open_edges, select_graph
from streamsort.graph.provenance import min_size_of
from streamsort.graph.weights import AS_FLOATS
from streamsort.option_groups import accepts
from streamsort.options import (
    InputKeywords,
    InputOptions,
    Inputs,
    LabelKeywords,
    LabelOptions,
    PathName,
    PlotKeywords,
    PlotOptions,
    RunKeywords,
    RunOptions,
    WriteKeywords,
    WriteOptions,
)
from streamsort.plotting import check_picture
from streamsort.records.labels import LabelTables, checked_labels
from streamsort.storage.destination import with_company
from streamsort.storage.listing import listed, without_labels
from streamsort.tables.text.writer import as_text

MOST_REPORTED = 10


class Keywords(PlotKeywords, LabelKeywords, InputKeywords, WriteKeywords, RunKeywords):
    pass


@accepts(PlotOptions, LabelOptions, InputOptions, WriteOptions, RunOptions)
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
    plot, label_items = PlotOptions.take(options).plot, listed(labels)
    edge_items = without_labels(listed(edges), label_items, "edges")
    lists = without_labels(listed(without_filters(options).vertices, optional=True), label_items)
    items = edge_items, lists, label_items
    picture = None if plot is None else check_picture(plot, list(chain(*items)))
    with with_company(bool(picture)), Frame(options, items, output) as frame:
        engine = frame.engine
        with engine.phase("read"):
            source, given = _open(engine, items, options)
            is_weighted = source.options.weight is not None
            make = partial(Graph, weight_code=AS_FLOATS if is_weighted else None)
            graph, pairs, labelled = with_graph(engine, source, partial(_read, engine), make)
        with engine.phase("count"):
            labelled, _, summary = checked_labels(engine, graph, given, labelled)
            pairs, hubs = _as_counted(engine, graph, pairs)
            are_whole = all(min_size_of(chosen.table) == 1 for chosen in given.pairs)
            belonging = Belonging(engine, graph, given.name, labelled, pairs)
            rows = statistics(belonging, is_weighted, are_whole)
        with engine.phase("write"):
            schema, seen = statistics_schema(graph, is_weighted), _Overview()
            frame.output.write(engine, schema, seen.watch(rows))
        figures = {"hubs": hubs, "largest_components": seen.first}
        report = frame.finish(graph, summary, algorithm="stats", method="by sorting", **figures)
        result = frame.result(Statistics, report, schema)
    if picture:
        release_freed_memory()
        plot_sizes(seen.sizes, picture)
    return result


def _open(
    engine: Engine, items: Sequence[Sequence[Any]], options: Mapping[str, Any]
) -> tuple[EdgeInput, LabelTables]:
    (edges, lists, labels), unfiltered = items, without_filters(options)
    labelled = LabelOptions.take(options)
    given = LabelTables.open(engine, labels, unfiltered, labelled, options.get("threshold"))
    tables, chosen = list(open_edges(engine, edges, unfiltered)), given.pairs[0]
    keywords = as_labelled(options, chosen.table, chosen.ends[1], tables, engine.progress)
    is_unbounded = keywords.get("threshold") is None and keywords.get("max_weight") is None
    if is_unbounded and keywords.get("weight") is not None:
        keywords["threshold"] = -math.inf
    reading = InputOptions.take(keywords)
    selections = select_graph(engine, tables, lists, reading)
    source = EdgeInput(engine, selections, reading, labels=given.pairs)
    for table in (chosen.table for chosen in source.selections if chosen.earlier_output):
        engine.warn(f"{table.file.name}: an earlier output. Each of its rows counts as an edge.")
    return source, given


def _read(engine: Engine, graph: Graph) -> tuple[Graph, Stream, Stream]:
    source = graph.source
    labels = read_beside(engine, source.labels, graph.kind, source.spaces, source.options)
    pairs, labelled = graph.number(graph.pairs(), labels)
    return graph, pairs, labelled


def _as_counted(
    engine: Engine, graph: Graph, pairs: Stream
) -> tuple[Stream, dict[str, Any] | None]:
    """The edges with any weights, less those that --max-degree cuts; and the report's `hubs`."""
    if graph.weights:
        pairs = with_weights(engine, pairs, graph.weights)
    most = graph.source.options.max_degree
    return (pairs, None) if most is None else graph.cut(pairs, most)


class _Overview:
    """What the report and the picture need of the rows."""

    def __init__(self) -> None:
        self.first: list[dict[str, Any]] = []
        self.sizes: Counter[int] = Counter()  # n vertices allow at most √(2n) different ones

    def watch(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            if len(self.first) < MOST_REPORTED:
                self.first += _for_json(batch[: MOST_REPORTED - len(self.first)])
            sizes, counts = np.unique(to_numpy(batch["size"]), return_counts=True)
            self.sizes.update(dict(zip(sizes.tolist(), counts.tolist(), strict=True)))
            yield batch


def _for_json(rows: pa.RecordBatch) -> list[dict[str, Any]]:
    """Ids are text, and so is an infinite weight."""

    def plain(value: Any) -> Any:
        return str(value) if isinstance(value, float) and math.isinf(value) else value

    ids = {name: as_text(rows[name]).to_pylist() for name in ("component", "hub")}
    columns = {name: ids.get(name) or rows[name].to_pylist() for name in rows.schema.names}
    return [
        {name: plain(values[row]) for name, values in columns.items()} for row in range(len(rows))
    ]
