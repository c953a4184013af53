"""How a labelling differs from the true components."""

from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from streamsort.base.arrays import Columns
from streamsort.engine import Count, Engine, Flow, Max, Min, Stream
from streamsort.graph.crossing import crossing_edge
from streamsort.graph.graph import Graph
from streamsort.graph.labels.sizes import ALONE, count_sizes

_MESSAGES = {
    "missing": "missing vertices: {count:,}, such as {0}, which is in the graph and has no label",
    "extra": "extra vertices: {count:,}, such as {0}, which has a label and is not in the graph "
    "(if the labels were made with --vertices, give those here too)",
    "repeated": "repeated vertices: {count:,}, such as {0}, which is listed more than once",
    "split": "split components: {0} and {1} are connected, and their labels differ",
    "merged": "merged components: {0} and {1} share one label, and are not connected",
    "size": "wrong sizes: the component of {0} has {count:,} vertices, and another size is given",
}
_CROSSING = "split components: the edge from {0} to {1} crosses from one label to another"


class Comparison:
    """The labels may lack the components of fewer than `min_size` vertices."""

    def __init__(self, engine: Engine, graph: Graph, min_size: int = 1) -> None:
        self._engine, self._graph, self._min_size = engine, graph, min_size
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, list[int]] = {}

    def problems(
        self, true: Stream, given: Stream, edges: Callable[[], Iterable[Columns]]
    ) -> dict[str, str]:
        """`given` has `vertex`, in order, `label` and any `size`. `true` is of the `edges`."""
        claims = given.schema.names[1:] if given.schema else []
        both = self._match(true, given, claims)
        messages = dict(_MESSAGES)
        differing = self._engine.flow(both).filter(lambda rows: rows["label"] != rows["component"])
        if differing.first():
            self._find_two_values(both, "label", "component", "merged")
            self._find_two_values(both, "component", "label", "split")
        if "size" in claims and not self._examples:
            self._check_sizes(both)
        if "split" in self._examples and (
            edge := crossing_edge(self._engine, edges(), both, "label")
        ):
            self._examples["split"], messages["split"] = edge, _CROSSING
        return {
            kind: message.format(
                *map(repr, self._graph.codec.shown(self._examples[kind])), count=self._counts[kind]
            )
            for kind, message in messages.items()
            if kind in self._examples
        }

    def _match(self, true: Stream, given: Stream, claims: list[str]) -> Stream:
        """`vertex`, `component` and the `claims`, where both have the vertex."""
        engine = self._engine
        numbered = engine.flow(given, "compare the vertices").enumerate("row")
        copies = numbered.with_first("vertex", first_row="row")
        self._note("repeated", copies.filter(lambda rows: rows["row"] != rows["first_row"]))
        once = engine.drain(given).first_of_runs("vertex").store()
        known = engine.flow(once).merge_join(true, "vertex", {}, found="is_known")
        self._note("extra", known.filter(lambda rows: ~rows["is_known"]))
        defaults = dict.fromkeys(claims, np.uint64(0))
        matched = engine.flow(true).merge_join(once, "vertex", defaults, found="labelled")
        self._note("missing", self._needed(true, matched.filter(lambda rows: ~rows["labelled"])))
        both = matched.filter(lambda rows: rows["labelled"])
        return both.select("vertex", "component", *claims).store()

    def _needed(self, true: Stream, vertices: Flow) -> Flow:
        """Those whose components are large enough to be listed."""
        if self._min_size == 1:
            return vertices
        sizes, _ = count_sizes(self._engine, true)
        sized = vertices.join(sizes, "component", ALONE, sorted_by="vertex")
        return sized.filter(lambda rows: rows["size"] >= self._min_size)

    def _note(self, kind: str, vertices: Flow) -> None:
        self._counts[kind], first = vertices.tally()
        if first:
            self._examples[kind] = [first["vertex"]]

    def _find_two_values(self, both: Stream, key: str, value: str, kind: str) -> None:
        """Two vertices with the same `key` and another `value`."""
        clash = (
            self._engine.flow(both, f"look for {kind} components")
            .sort(key)
            .with_first(key, first_value=value, first_vertex="vertex")
            .filter(lambda rows: rows[value] != rows["first_value"])
            .tally()[1]
        )
        if clash:
            self._examples[kind] = sorted([clash["first_vertex"], clash["vertex"]])

    def _check_sizes(self, both: Stream) -> None:
        """Among the vertices of one component, every given size must be their number."""
        wrong = (
            self._engine.flow(both, "check the sizes")
            .sort("component")
            .aggregate("component", count=Count(), least=Min("size"), most=Max("size"))
            .filter(lambda r: (r["least"] != r["most"]) | (r["most"] != r["count"].view(np.uint64)))
            .tally()[1]
        )
        if wrong:
            self._examples["size"], self._counts["size"] = [wrong["component"]], wrong["count"]
