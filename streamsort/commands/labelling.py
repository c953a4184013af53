"""One run on the engine: rank the ids, label the vertices, and write the labels."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from streamsort.algorithms.interface import PART, Algorithm, Labelling
from streamsort.algorithms.registry import LOCAL_ALGORITHMS
from streamsort.commands.frame import Frame
from streamsort.commands.results import Components
from streamsort.engine import Engine
from streamsort.engine.checkpoints import Saved
from streamsort.engine.meter import Limits
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, MakeGraph, with_graph
from streamsort.graph.output_rows import Partition, output_rows, output_schema
from streamsort.graph.provenance import Provenance
from streamsort.graph.sizes import SizeSummary, count_sizes
from streamsort.options import AlgorithmOptions, OutputOptions

DISK_PER_RANKED_EDGE = 100


@dataclass(frozen=True)
class Labeller:
    frame: Frame
    settings: AlgorithmOptions
    output: OutputOptions

    @property
    def engine(self) -> Engine:
        return self.frame.engine

    def run(self, source: EdgeInput, make: MakeGraph = Graph) -> Components:
        engine = self.engine
        self._start(source)
        graph, labelling = with_graph(engine, source, lambda g: (g, self._label(g)), make)
        with engine.phase("write"):
            sizes, summary = count_sizes(engine, labelling.labels)
            partitions, made = [Partition(labelling.labels, sizes)], source.provenance(graph.kind)
            return self._write(graph, partitions, made, labelling, summary, graph.figures())

    def _start(self, source: EdgeInput, *more_options: str) -> None:
        if self.frame.can_resume:
            algorithm = self.settings.algorithm
            where = ["on Spark"] * (algorithm == "fast" and self.settings.on_spark)
            fingerprint = source.fingerprint(algorithm, *where, *more_options)
            self.engine.checkpoints.open(fingerprint, self.settings.resume, self.engine.progress)
        self._check_disk(source)

    @property
    def _algorithm(self) -> Algorithm:
        if not self.settings.on_spark:
            return LOCAL_ALGORITHMS[self.settings.algorithm]
        from streamsort.spark.embedded import EMBEDDED_ALGORITHMS

        return EMBEDDED_ALGORITHMS[self.settings.algorithm]

    def _check_disk(self, source: EdgeInput) -> None:
        engine, ranked = self.engine, source.needs_ranks(source.id_types[0])
        need = source.estimate * (self._algorithm.disk_per_edge + DISK_PER_RANKED_EDGE * ranked)
        engine.folder.expect(need - engine.meter.stored_bytes)

    def _label(self, graph: Graph) -> Labelling:
        engine = self.engine
        if saved := engine.checkpoints.parts.get("labels"):
            engine.meter.limits = Limits(**saved.values["limits"])
            return Labelling(
                saved.streams["labels"], saved.values["method"], saved.values["per_step"]
            )
        graph.prepare()
        labelling = self._algorithm.run(engine, graph, self.settings)
        labelling = replace(labelling, labels=graph.completed(labelling.labels))
        facts = {
            "method": labelling.method,
            "per_step": labelling.per_step,
            "limits": asdict(engine.meter.limits),
        }
        saved = Saved({"labels": labelling.labels}, facts)
        engine.checkpoints.save("the finished labels", {PART: None, "labels": saved})
        return labelling

    def _write(
        self,
        graph: Graph,
        partitions: Sequence[Partition],
        made: Provenance,
        labelling: Labelling,
        summary: SizeSummary,
        more_figures: dict[str, Any],
    ) -> Components:
        engine = self.engine
        schema = output_schema(graph, partitions, self.output.sizes).with_metadata(
            made.to_metadata()
        )
        rows = output_rows(engine, graph, partitions, self.output)
        self.frame.output.write(engine, schema, rows)
        report = self.frame.finish(
            graph,
            summary,
            algorithm=self.settings.algorithm,
            method=labelling.method,
            per_step=labelling.per_step,
            **more_figures | dict.fromkeys(self._algorithm.lacks),
        )
        return self.frame.result(Components, report, schema)
