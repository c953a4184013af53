"""The edges behind the labels of `cc`."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Columns
from streamsort.clusters.labelled.links import LabelledLinks, with_order
from streamsort.engine import Batch, Flow, Stream
from streamsort.graph.crossing import are_crossing, are_inside, inside_or_loops, with_end_labels
from streamsort.graph.ids.ranking import PAIR_COLUMNS, as_pairs
from streamsort.rules.edges import EdgeLinks
from streamsort.rules.replay import Links
from streamsort.rules.weight_order import MUST_LINK, UNWEIGHTED, WeightOrder


class LabelledEdges(LabelledLinks):
    """If the graph has weights, so do `offered` and `edges`, as their `order`."""

    INPUT, CURE, RANKING = "edges", "--weight, --threshold and --max-degree", ("order",)
    MUST_LINK = MUST_LINK

    def __init__(self, *arguments: Any, order: WeightOrder, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.order = order

    @property
    def cut_by(self) -> list[str]:
        options, counts = self.graph.source.options, self.graph.source.counts
        bounds = [name for name in ("threshold", "max_weight") if name in options.given()]
        return bounds * bool(counts.below_threshold) + ["max_degree"] * bool(options.max_degree)

    @cached_property
    def offered(self) -> Stream:
        engine, graph, edges = self.engine, self.graph, self.graph.stored()
        if graph.weights:
            weights = engine.flow(graph.weights).select(order="weight")
            edges = engine.flow(edges, "add the weights").zip(weights).store()
        if (most := graph.source.options.max_degree) is not None:
            edges, self.hubs = graph.cut(edges, most)
        return edges

    @cached_property
    def edges(self) -> Stream:
        if self.given_rules is None:
            return self.offered
        kept, columns = self.engine.flow(self.offered), [*PAIR_COLUMNS, "order"]
        if self.rules.forbidding:
            # An end that whole labels lack is a fault, which is found later.
            is_kept = (lambda rows: ~are_crossing(rows)) if self.given.are_whole else are_inside
            kept = self.engine.flow(self._labelled, "leave out the refused edges").filter(is_kept)
        return self.with_must_link(kept).select(*columns).store()

    @property
    def direct(self) -> Stream:
        return self.edges

    def with_must_link(self, edges: Flow) -> Flow:
        """Some of those `offered` and then the must-link pairs, all with an `order`."""
        edges = edges if self.graph.weights else with_order(edges, UNWEIGHTED)
        pairs = with_order(self.engine.flow(self.rules.must_link), MUST_LINK)
        return edges.select(*PAIR_COLUMNS, "order").chain(pairs)

    def spanning(self) -> Iterator[Columns]:
        if self.given_rules is None:
            self.graph.prepare()
            return self.graph.batches()
        edges = self.engine.flow(self._labelled).transform(inside_or_loops)
        return as_pairs(edges.chain(self.rules.must_link))

    def joins(self) -> tuple[Stream, Flow]:
        joins = (
            self.engine.flow(self._labelled, "list the edges between components")
            .filter(are_crossing)
            .extend(low=lambda rows: np.minimum(rows["source_label"], rows["target_label"]))
            .extend(high=lambda rows: np.maximum(rows["source_label"], rows["target_label"]))
            .select("low", "high", *PAIR_COLUMNS)
            .sort("low", "high")
            .first_of_runs("low", "high")
            .enumerate("join")
            .store()
        )
        low, high = (self.engine.flow(joins).select("join", label=end) for end in ("low", "high"))
        return joins, low.chain(high)

    def to_replay(self) -> Links:
        return EdgeLinks(self.engine, self.graph, self.order, are_all_replayed=False)

    def ends_of(self, refused: Stream) -> Flow:
        rows = self.engine.flow(refused, "find the refused link").enumerate("row")
        first, second = (rows.select("row", "order", "verdict", vertex=e) for e in PAIR_COLUMNS)
        return first.chain(second)

    @property
    def fields(self) -> dict[str, pa.DataType]:
        return {"weight": self.order.arrow_type}

    def with_ranking(self, rows: Flow) -> Flow:
        return rows

    def describe(self, rows: Batch) -> Batch:
        weights = self.order.as_column(rows["order"])
        weakness = np.maximum(rows["order"], np.uint64(1))
        has_weight = self.order.are_weights(rows["order"])
        return rows | {"weight": weights, "weakness": np.where(has_weight, weakness, np.uint64(0))}

    @cached_property
    def _labelled(self) -> Stream:
        edges = self.engine.flow(self.offered, "label the edges")
        return with_end_labels(edges, self.labels, "component").store()
