"""One run on the engine: rank the ids, label the vertices, and write the labels."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import pyarrow as pa

from streamsort.algorithms.interface import PART, Algorithm, Labelling
from streamsort.algorithms.registry import LOCAL_ALGORITHMS
from streamsort.commands.frame import Frame
from streamsort.commands.outputs import Output
from streamsort.commands.results import Components
from streamsort.commands.ruling import Ruling
from streamsort.engine import Engine
from streamsort.engine.resources.meter import Limits
from streamsort.engine.streams.checkpoints import Saved
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, MakeGraph, with_graph
from streamsort.graph.ids.codec import needs_ranks
from streamsort.graph.labels.output_rows import Partition, output_rows, output_schema
from streamsort.graph.labels.provenance import Provenance
from streamsort.graph.labels.sizes import SizeSummary, count_sizes
from streamsort.graph.reporting import Figures
from streamsort.options import AlgorithmOptions, OutputOptions
from streamsort.records.linking.linked_graph import LinkedGraph

DISK_PER_RANKED_EDGE = 100


@dataclass(frozen=True, kw_only=True)
class LabelFigures(Figures):
    hubs: dict[str, Any] | None = None
    thresholds: list[dict[str, Any]] = field(default_factory=list)
    rules: dict[str, Any] | None = None
    records: int | None = None
    similar: dict[str, Any] | None = None
    keys: list[dict[str, Any]] = field(default_factory=list)


class Labelled(NamedTuple):
    graph: Graph
    partitions: Sequence[Partition]
    made: Provenance
    summary: SizeSummary
    figures: LabelFigures


@dataclass(frozen=True)
class Labeller:
    frame: Frame
    settings: AlgorithmOptions
    output: OutputOptions
    ruling: Ruling | None = field(default=None, kw_only=True)

    @property
    def engine(self) -> Engine:
        return self.frame.engine

    def run(self, source: EdgeInput, make: MakeGraph = Graph) -> Components:
        return self._finish(self.labelled(source, make))

    def labelled(self, source: EdgeInput, make: MakeGraph = Graph) -> Labelled:
        engine = self.engine
        self._start(source)
        graph, done = with_graph(engine, source, lambda g: (g, self._label(g)), make)
        labels, whole = done.streams["labels"], graph.whole
        if self.ruling:  # a rule may name a lone id, so these labels are whole themselves
            labels, whole = self.ruling.labels(graph, labels), None
        with engine.phase("write"):
            sizes, summary = count_sizes(engine, labels, (whole or labels).records)
            figures = self._figures(done.values, **graph.figures_of(labels, sizes))
            made = source.provenance(graph.kind)
        return Labelled(graph, [Partition(labels, sizes, whole=whole)], made, summary, figures)

    def write(self, found: Labelled, output: Output | None) -> pa.Schema:
        """The labels, if they have an `output`, and any tables of the rules."""
        graph, made = found.graph, self.ruling.recorded(found.made) if self.ruling else found.made
        schema = output_schema(graph, found.partitions, self.output.sizes)
        schema = schema.with_metadata(made.to_metadata())
        with self.engine.phase("write"):
            if output:
                rows = output_rows(self.engine, graph, found.partitions, self.output)
                output.write(self.engine, schema, rows)
            if self.ruling:
                self.ruling.write_tables(graph)
            if (pairs := self.frame.others.get("pairs")) and isinstance(graph, LinkedGraph):
                columns, links = graph.pair_rows()
                pairs.write(self.engine, columns, links.to_batches())
        return schema

    def _start(self, source: EdgeInput, *more_options: str) -> None:
        if self.frame.can_resume:
            algorithm = self.settings.algorithm
            where = ["on Spark"] if algorithm == "fast" and self.settings.on_spark else []
            rules = [self.ruling.fingerprint] if self.ruling else []
            fingerprint = source.fingerprint(algorithm, *where, *more_options, *rules)
            self.engine.checkpoints.open(fingerprint, self.settings.resume, self.engine.progress)
        self._check_disk(source)

    @property
    def _algorithm(self) -> Algorithm:
        if not self.settings.on_spark:
            return LOCAL_ALGORITHMS[self.settings.algorithm]
        from streamsort.spark.embedded import EMBEDDED_ALGORITHMS

        return EMBEDDED_ALGORITHMS[self.settings.algorithm]

    def _check_disk(self, source: EdgeInput) -> None:
        per_edge = self._algorithm.disk_per_edge
        if needs_ranks(source.id_types[0], source.spaces):
            per_edge += DISK_PER_RANKED_EDGE
        self.engine.folder.expect(source.estimate * per_edge - self.engine.meter.stored_bytes)

    def _label(self, graph: Graph) -> Saved:
        """The `labels`, and the `_facts` of their run."""
        checkpoints = self.engine.checkpoints
        if not (done := checkpoints.parts.get("labels")):
            graph.prepare()
            labelling = self._algorithm.run(self.engine, graph, self.settings)
            done = Saved({"labels": labelling.labels}, self._facts(labelling))
            checkpoints.save("the finished labels", {PART: None, "labels": done})
        return done

    def _facts(self, labelling: Labelling) -> dict[str, Any]:
        """What a checkpoint keeps of an algorithm's run, for the report."""
        limits = asdict(self.engine.meter.limits)
        return {"method": labelling.method, "per_step": labelling.per_step, "limits": limits}

    def _figures(self, facts: Mapping[str, Any], **more: Any) -> LabelFigures:
        """Also gives the meter that run's limits, which a resumed one does not know."""
        self.engine.meter.limits = Limits(**facts["limits"])
        name, method = self.settings.algorithm, facts["method"]
        more["rules"] = self.ruling.figures if self.ruling else None
        return LabelFigures(algorithm=name, method=method, per_step=facts["per_step"], **more)

    def _finish(self, found: Labelled) -> Components:
        schema = self.write(found, self.frame.output)
        report = self.frame.finish(found.graph, found.summary, found.figures)
        lacking: dict[str, Any] = dict.fromkeys(self._algorithm.lacks)
        return self.frame.result(Components, replace(report, **lacking), schema)
