"""Edges under rules: a graph that keeps its weights, and the tables of edges that a run writes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from streamsort._kernels.replay import Verdict
from streamsort.base.arrays import from_bytes, to_arrow
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, MakeGraph
from streamsort.graph.ids.ranking import PAIR_COLUMNS
from streamsort.graph.pairs import Pairs
from streamsort.graph.rule import Rules
from streamsort.graph.weights import WeightCode, as_levels
from streamsort.options import RuleOptions
from streamsort.rules.given import PART, GivenRules
from streamsort.rules.limits import Limits, listed_ids
from streamsort.rules.lots import Lots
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

    def encode(self, *others: Iterator[Pairs]) -> list[Stream]:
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

    def rules_among(self, vertices: Stream) -> Rules:
        return self._rules.among(self, vertices)

    def rank(self, at_any_size: bool) -> bool:
        return False  # the ids of the rules would have to be ranked too


def edge_rules(
    engine: Engine, options: RuleOptions, pairs: Sequence[Sequence[Source]], source: EdgeInput
) -> GivenRules:
    limits = Limits.of_vertices(engine, source, [*options.limits])
    return GivenRules(engine, options, pairs, source, limits)


def graph_under(
    engine: Engine,
    options: RuleOptions,
    pairs: Sequence[Sequence[Source]],
    source: EdgeInput,
    weight_code: WeightCode | None = None,
) -> MakeGraph:
    """For the edges behind some labels. With no rules, it makes a plain graph."""
    if not options.record:
        return partial(Graph, weight_code=weight_code)
    rules = edge_rules(engine, options, pairs, source)
    return partial(RuledGraph, rules=rules, weight_code=weight_code)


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
        codec, is_weighted = self.graph.codec, self.graph.source.options.weight is not None
        fields = {"source": codec.kind, "target": codec.kind, "weight": self.order.arrow_type}
        fields |= {} if rules is None else {"rule": pa.string()}
        fields |= {f"{end}_space": pa.string() for end in PAIR_COLUMNS if codec.spaces}

        def named(batch: Batch) -> Batch:
            weights = to_arrow(self.order.weights(batch["order"])).cast(fields["weight"])
            found = {"weight": weights if is_weighted else pa.nulls(len(weights), weights.type)}
            found |= {} if rules is None else {"rule": rule_names(rules, batch)}
            for end in PAIR_COLUMNS:
                found |= zip((end, f"{end}_space"), codec.columns(batch, end), strict=False)
            return {name: found[name] for name in fields}

        rows = self.engine.flow(table, "name the ends").enumerate("row")
        rows = codec.with_names(codec.with_names(rows, "source"), "target").sort("row")
        step = max(1, self.engine.sizes.batch_bytes // max(1, 2 * codec.code.most_saved))
        return pa.schema(fields), rows.in_batches_of(step).map(named)


def rule_names(rules: Sequence[str], refused: Batch) -> pa.Array:
    names = from_bytes([name.encode() for name in rules]).view(pa.string())
    return names.take(to_arrow(refused["verdict"] - np.uint32(Verdict.REFUSED)))
