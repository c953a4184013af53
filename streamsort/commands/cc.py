"""connected_components"""

from pathlib import Path
from typing import Unpack

from streamsort import options as opt
from streamsort.commands.frame import Frame
from streamsort.commands.labelling import Labeller
from streamsort.commands.results import Components
from streamsort.commands.ruling import EdgeRuling
from streamsort.commands.thresholds import ThresholdLabeller
from streamsort.graph.columns.opening import hint_at_weights, open_edges
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph
from streamsort.options import Inputs, PathName, accepts
from streamsort.rules.given import listed_pairs
from streamsort.rules.limits import select_graph_under
from streamsort.spark.session import check_spark, on_cluster
from streamsort.storage.listing import check_outside, listed, named
from streamsort.tables.writing.output_format import Format


class Keywords(
    opt.InputKeywords,
    opt.ThresholdKeywords,
    opt.RuleKeywords,
    opt.ForestKeywords,
    opt.OutputKeywords,
    opt.AlgorithmKeywords,
    opt.RunKeywords,
):
    pass


@accepts(
    opt.InputOptions,
    opt.ThresholdOptions,
    opt.RuleOptions,
    opt.ForestOptions,
    opt.OutputOptions,
    opt.AlgorithmOptions,
    opt.RunOptions,
)
def connected_components(
    edges: Inputs, output: PathName | None = None, **options: Unpack[Keywords]
) -> Components:
    """Label each vertex with the least id in its component.

    `edges` are files, folders or globs, here or in object storage; or pairs, arrays, tables and
    sparse matrices. The options are those of `streamsort cc`. With no `output`, the labels lie in
    a temporary file for as long as the result is kept.

    >>> result = connected_components([(1, 2), (2, 3), (7, 8)])
    >>> result.report.components
    2
    >>> result.to_arrow().to_pydict()
    {'vertex': [1, 2, 3, 7, 8], 'component': [1, 1, 1, 7, 7]}

    Raises InputError for bad options or input, BudgetExceeded when the meter stops the run, and
    StreamsortError, their base, for any other failure.
    """
    several = opt.ThresholdOptions.take(options)
    rules, tables = opt.RuleOptions.take(options), opt.ForestOptions.take(options)
    is_ruled = bool(rules.record or tables.given())
    reading = several.reading(opt.with_any_weight(options) if is_ruled else options)
    writing = opt.OutputOptions.take(options)
    settings, run = opt.AlgorithmOptions.take(options), opt.RunOptions.take(options)
    check_spark(settings, run)
    if on_cluster(settings, [*named(edges), *named(reading.vertices), output]):
        from streamsort.spark.cluster import ClusterRun

        for group in (several, rules, tables):
            group.check_on_cluster()
        report = ClusterRun(reading, writing, settings, run).label(named(edges), output)
        parts = None if "://" in str(report.output) else Path(str(report.output))
        return Components(report, parts, Format("parquet"), None)
    items = listed(edges), listed(reading.vertices, optional=True)
    pairs, others = listed_pairs(options), vars(tables)
    check_outside(others.values(), items[0])
    with Frame(options, [*items, *pairs], output, others, may_resume=True) as frame:
        engine = frame.engine
        with engine.phase("read"):
            edge_tables = open_edges(engine, items[0], reading)
            selections = select_graph_under(engine, edge_tables, items[1], reading, rules)
            source = EdgeInput(engine, selections, reading, writing.min_size)
            ruling = EdgeRuling(frame, rules, pairs, source) if is_ruled else None
        if reading.weight is None:
            hint_at_weights(engine, selections)
        labeller = Labeller(frame, settings, writing, ruling=ruling)
        if several.numbers:
            labeller = ThresholdLabeller(frame, settings, writing, several.numbers, ruling=ruling)
        return labeller.run(source, ruling.graph if ruling else Graph)
