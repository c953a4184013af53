"""One run on the engine that labels the vertices at each of several thresholds."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from streamsort.algorithms.interface import PART, Labelling
from streamsort.clusters.levels import LevelEdges, Levels
from streamsort.commands.labelling import Labeller
from streamsort.commands.results import Components
from streamsort.engine import Stream
from streamsort.engine.checkpoints import Saved
from streamsort.engine.meter import Limits
from streamsort.graph.earlier_outputs import AS_EDGES
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, MakeGraph, with_graph
from streamsort.graph.output_rows import Partition
from streamsort.graph.provenance import number_text
from streamsort.graph.ranking import as_word_columns
from streamsort.graph.sizes import count_sizes
from streamsort.graph.weights import as_levels


@dataclass(frozen=True)
class ThresholdLabeller(Labeller):
    """The report's figures are those of the lowest threshold, but for its list `thresholds`."""

    thresholds: Sequence[float]

    def run(self, source: EdgeInput, make: MakeGraph = Graph) -> Components:
        for chosen in source.selections:
            if chosen.earlier_output:
                raise chosen.table.error(
                    "an earlier output has no weights, which --thresholds needs. Give the edges "
                    f"behind it, or one --threshold. {AS_EDGES}"
                )
        engine, names = self.engine, [str(number_text(t)) for t in self.thresholds]
        self._start(source, *names)
        leveled = partial(Graph, weight_code=as_levels(self.thresholds))
        graph, done = with_graph(engine, source, lambda g: (g, self._label_each(g)), leveled)
        with engine.phase("write"):
            lowest = str(number_text(min(self.thresholds)))
            labels, whole = done.streams, done.streams[lowest]
            counted = {name: count_sizes(engine, labels[name], whole.records) for name in names}
            partitions = [
                Partition(
                    labels[n],
                    counted[n][0],
                    n,
                    whole if labels[n].records < whole.records else None,
                )
                for n in names
            ]
            listed = [
                {"threshold": name, **counted[name][1].figures}
                | {key: done.values[name][key] for key in ("steps", "hubs")}
                for name in names
            ]
            made = replace(source.provenance(graph.kind), threshold=None, thresholds=names)
            facts, summary = done.values[lowest], counted[lowest][1]
            engine.meter.limits = Limits(**facts["limits"])
            last = Labelling(done.streams[lowest], facts["method"], facts["per_step"])
            figures = {"thresholds": listed, "hubs": facts["hubs"]}
            return self._write(graph, partitions, made, last, summary, figures)

    def _label_each(self, graph: Graph) -> Saved:
        """The labels and the figures of each threshold, by its name."""
        engine, checkpoints = self.engine, self.engine.checkpoints
        done = checkpoints.parts.get("thresholds") or Saved({}, {})
        if len(done.streams) == len(self.thresholds):
            return done
        if not done.streams and PART not in checkpoints.parts:
            graph.rank_if_sparse()
        edges = graph.stored()
        assert graph.weights is not None
        levels, above = Levels(engine, edges, graph.weights), None
        for level, threshold in reversed(list(enumerate(sorted(self.thresholds), start=1))):
            name = str(number_text(threshold))
            if name not in done.streams:
                labels, facts = self._label_level(graph, levels, level, above)
                done = Saved({**done.streams, name: labels}, {**done.values, name: facts})
                if level > 1:
                    engine.meter.set_aside(f"threshold {name}")
                else:
                    graph.release()
                checkpoints.save(f"the threshold {name}", {PART: None, "thresholds": done})
            above = done.streams[name]
        return done

    def _label_level(
        self, graph: Graph, levels: Levels, level: int, above: Stream | None
    ) -> tuple[Stream, dict[str, Any]]:
        engine, most = self.engine, graph.source.options.max_degree
        edges, hubs, stored = levels.added_to(above, level), None, []
        if most is not None:  # a hub at one threshold need be none at the next, so they do not nest
            with engine.phase("cut"):
                passing = levels.at_least(level).pairs.map(as_word_columns).store()
            cut, hubs = graph.cut(passing, most)
            edges, stored = (
                LevelEdges(engine.flow(cut, "read the edges"), cut.records),
                [passing, cut],
            )
        labelling = self._algorithm.run(engine, edges, self.settings)
        engine.discard(*stored)
        return labelling.labels, {
            "method": labelling.method,
            "steps": None if labelling.per_step is None else len(labelling.per_step),
            "per_step": labelling.per_step,
            "limits": asdict(engine.meter.limits),
            "hubs": hubs,
        }
