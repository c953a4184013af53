"""One run on the engine that labels the vertices at each of several thresholds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from streamsort.algorithms.interface import PART
from streamsort.clusters.thresholds import Levels
from streamsort.commands.labelling import Labelled, Labeller
from streamsort.commands.results import Components
from streamsort.commands.ruling import Higher
from streamsort.engine import Stream
from streamsort.engine.streams.checkpoints import Saved
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, MakeGraph, with_graph
from streamsort.graph.ids.ranking import as_word_columns
from streamsort.graph.labels.earlier_outputs import AS_EDGES
from streamsort.graph.labels.output_rows import Partition
from streamsort.graph.labels.provenance import number_text
from streamsort.graph.labels.sizes import count_sizes
from streamsort.graph.stored_edges import StoredEdges
from streamsort.graph.weights import as_levels
from streamsort.rules.weight_order import WeightOrder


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
        make = make if self.ruling else partial(Graph, weight_code=as_levels(self.thresholds))
        graph, done = with_graph(engine, source, lambda g: (g, self._label_each(g)), make)
        lowest, found = str(number_text(min(self.thresholds))), dict(done.streams)
        whole = found[lowest]
        if self.ruling:
            for name, threshold in zip(names, self.thresholds, strict=True):
                higher = None if name == lowest else Higher(threshold, whole)
                found[name] = self.ruling.labels(graph, found[name], higher)
        with engine.phase("write"):
            partitions, summaries, listed = [], {}, []
            for name in names:
                labels, facts = found[name], done.values[name]
                sizes, summaries[name] = count_sizes(engine, labels, whole.records)
                lacks_some = labels.records < whole.records
                partitions.append(Partition(labels, sizes, name, whole if lacks_some else None))
                own = {"steps": facts["steps"], "hubs": facts["hubs"]}
                listed.append({"threshold": name, **summaries[name].figures, **own})
            made = replace(source.provenance(graph.kind), threshold=None, thresholds=names)
            facts = done.values[lowest]
            figures = self._figures(facts, thresholds=listed, hubs=facts["hubs"])
        return self._finish(Labelled(graph, partitions, made, summaries[lowest], figures))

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
        passed = self._levels(graph, graph.weights) if self.ruling else graph.weights
        levels, above = Levels(engine, edges, passed), None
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

    def _levels(self, graph: Graph, weights: Stream) -> Stream:
        """Rules need the weights themselves, so the graph has kept those."""
        order, levels = WeightOrder.of(graph.source), as_levels(self.thresholds).encode
        with self.engine.phase("read"):
            rows = self.engine.flow(weights, "compare the weights")
            return rows.extend(weight=lambda rows: levels(order.weights(rows["weight"]))).store()

    def _label_level(
        self, graph: Graph, levels: Levels, level: int, above: Stream | None
    ) -> tuple[Stream, dict[str, Any]]:
        engine, most = self.engine, graph.source.options.max_degree
        edges, hubs = levels.added_to(above, level), None
        with engine.scope() as scope:
            # A hub at one threshold need be none at the next, so then the levels do not nest.
            if most is not None:
                with engine.phase("cut"):
                    passing = levels.at_least(level).pairs.map(as_word_columns).store()
                cut, hubs = graph.cut(passing, most)
                edges = StoredEdges(engine.flow(cut, "read the edges"), cut.records)
            labelling = self._algorithm.run(engine, edges, self.settings)
            scope.keep(labelling.labels)
        steps = None if labelling.per_step is None else len(labelling.per_step)
        return labelling.labels, {**self._facts(labelling), "steps": steps, "hubs": hubs}
