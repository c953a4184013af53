"""Edges under rules: a graph that keeps its weights, and the tables of edges that a run writes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from streamsort._kernels.replay import Verdict
from streamsort.base.arrays import to_arrow
from streamsort.base.strings import text_array
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph
from streamsort.graph.ids.ranking import PAIR_COLUMNS, IdBatches
from streamsort.graph.labels.lots import Lots
from streamsort.graph.weights import WeightCode, as_levels
from streamsort.options import RuleOptions
from streamsort.rules.given import PART, GivenRules
from streamsort.rules.limits import Limits, listed_ids
from streamsort.rules.replay import EDGE_ORDER, Lot
from streamsort.rules.weight_order import WeightOrder
from streamsort.storage.sources import Source


class RuledGraph(Graph):
    """Its edges stay in the checkpoint to the end, numbered alike with the ids of the rules."""

    def __init__(
        self,
        engine: Engine,
        source: EdgeInput,
        kind: pa.DataType,
        rules: GivenRules,
        weight_code: WeightCode | None = None,
    ) -> None:
        super().__init__(engine, source, kind, weight_code)
        self._rules = rules

    def encode(self, *others: IdBatches) -> list[Stream]:
        engine, rules = self._engine, self._rules
        if PART in engine.checkpoints.parts:
            return []
        with engine.phase("read"):
            listed = listed_ids(engine, self.source, self.kind) if rules.limits.keys else ()
            inputs = self.pairs(), *rules.pairs(self.kind), listed, *others
            edges, must, cannot, rows, *rest = self.codec.number(*inputs)
            saved = rules.saved([must, cannot], rows, edges=edges, weights=self.weights)
        engine.discard(rows)
        engine.checkpoints.stage({PART: saved})
        self._encoded = edges
        self._save(edges, "the edges")
        return rest

    def rank(self, most: float) -> bool:
        return False  # the ids of the rules would have to be ranked too


def edge_rules(
    engine: Engine, options: RuleOptions, pairs: Sequence[Sequence[Source]], source: EdgeInput
) -> GivenRules:
    limits = Limits.of_vertices(engine, source, [*options.limits])
    return GivenRules(engine, options, pairs, source, limits)


@dataclass(frozen=True)
class EdgeLinks:
    """The edges of a `RuledGraph`, and how they rank. They are those that pass a `threshold`."""

    engine: Engine
    graph: Graph
    order: WeightOrder
    are_all_replayed: bool  # for the forest
    threshold: float | None = None

    def of(self, lots: Lots) -> Flow:
        engine, streams = self.engine, self.engine.checkpoints.parts[PART].streams
        edges = engine.flow(streams["edges"], "order the edges")
        if "weights" in streams:
            edges = edges.zip(engine.flow(streams["weights"]).select(order="weight"))
        if self.threshold is not None:
            passed = as_levels([self.threshold]).encode
            edges = edges.filter(lambda rows: passed(self.order.weights(rows["order"])) > 0)
        if (most := self.graph.source.options.max_degree) is not None:
            edges = engine.flow(self.graph.cut(edges.store(), most)[0], "order the edges")
        return edges

    def take(self, lot: Lot, links: Flow) -> Flow:
        return lot.take_edges(links, Verdict.JOINED if self.are_all_replayed else Verdict.REFUSED)

    def tables(self, decisions: Flow) -> dict[str, Stream]:
        forest = decisions.filter(lambda rows: rows["verdict"] == Verdict.JOINED)
        refused = (
            decisions.filter(lambda rows: rows["verdict"] >= Verdict.REFUSED)
            .sort(*PAIR_COLUMNS, "order")
            .first_of_runs(*PAIR_COLUMNS)  # a pair that is listed twice is refused twice
        )
        tables = {"refused": refused} | ({"forest": forest} if self.are_all_replayed else {})
        return {name: rows.sort(*EDGE_ORDER).store() for name, rows in tables.items()}

    def rows(self, table: Stream, rules: Sequence[str] | None) -> tuple[pa.Schema, Flow]:
        codec = self.graph.codec
        fields = {"source": codec.kind, "target": codec.kind, "weight": self.order.arrow_type}
        rows = codec.named(self.engine.flow(table, "name the ends"), PAIR_COLUMNS)
        rows = rows.extend(weight=lambda rows: self.order.as_column(rows["order"]))
        if rules is not None:
            fields["rule"], rows = pa.string(), rows.extend(rule=partial(rule_names, rules))
        fields |= codec.space_fields(PAIR_COLUMNS)
        return pa.schema(fields), rows.select(*fields)


def rule_names(rules: Sequence[str], refused: Batch) -> pa.Array:
    return text_array(rules).take(to_arrow(refused["verdict"] - np.uint32(Verdict.REFUSED)))
