"""How a labelling differs from the true components."""

from collections import Counter

import numpy as np
import pyarrow as pa

from streamsort.arrays import Columns, Words, to_batch, to_columns, to_numpy
from streamsort.engine import Engine, Sorted, Stream
from streamsort.engine.batches import Cursor
from streamsort.engine.joins import left_join
from streamsort.engine.runs import by_name, totals
from streamsort.graph.crossing import crossing_edge
from streamsort.graph.graph import Graph
from streamsort.graph.naming import component_sizes
from streamsort.graph.sizes import count_sizes

_MESSAGES = {
    "missing": "missing vertices: {count:,}, such as {0}, which is in the graph and has no label",
    "extra": "extra vertices: {count:,}, such as {0}, which has a label and is not in the graph",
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
        self._last_given: int | None = None
        self._has_sizes = False

    def problems(self, true: Stream, given: Stream | Sorted) -> dict[str, str]:
        both, identical = self._match(true, given)
        messages = dict(_MESSAGES)
        if not identical:
            self._find_two_values(both, "label", "component", "merged")
            self._find_two_values(both, "component", "label", "split")
        if self._has_sizes and not self._examples:
            self._check_sizes(both)
        if "split" in self._examples and (
            edge := crossing_edge(self._engine, self._graph.batches(), both, "label")
        ):
            self._examples["split"], messages["split"] = edge, _CROSSING
        return {
            kind: message.format(
                *map(repr, self._graph.names(self._examples[kind])), count=self._counts[kind]
            )
            for kind, message in messages.items()
            if kind in self._examples
        }

    def _match(self, true: Stream, given: Stream | Sorted) -> tuple[Stream, bool]:
        """(vertex, component, label) where both have the vertex, and whether they always agree."""
        engine, identical = self._engine, True
        true = self._with_sizes(true) if self._min_size > 1 else true
        labelled, writer = Cursor(engine.batches(given, watched=False)), engine.writer()
        batches = engine.read(true, "compare the vertices")
        for vertices, components, *sizes in map(to_columns, batches):
            seen = np.zeros(len(vertices), bool)
            for batch in labelled.below("vertex", int(vertices[-1]) + 1):
                vertex, *claims = self._without_repeats(batch)
                self._has_sizes = len(claims) > 1
                at = vertices.searchsorted(vertex)
                found = vertices[at] == vertex
                self._found("extra", vertex[~found])
                seen[at[found]] = True
                columns = vertex[found], components[at[found]], *(c[found] for c in claims)
                identical = identical and np.array_equal(*columns[1:3])
                writer.write(to_batch(columns, ("vertex", "component", *batch.schema.names[1:])))
            is_needed = sizes[0] >= self._min_size if sizes else True
            self._found("missing", vertices[~seen & is_needed])
        for batch in labelled.below("vertex", 1 << 64):
            self._found("extra", self._without_repeats(batch)[0])
        return writer.finish(), identical

    def _with_sizes(self, true: Stream) -> Stream:
        engine = self._engine
        sizes, _ = count_sizes(engine, true)
        rows = (
            left_join(engine, true, sizes, "component", "vertex")
            if sizes.records
            else engine.read(true, "add the sizes")
        )
        return engine.store(
            batch.select(["vertex", "component"]).append_column("size", component_sizes(batch))
            for batch in rows
        )

    def _without_repeats(self, batch: pa.RecordBatch) -> Columns:
        vertex = to_numpy(batch["vertex"])
        again = np.concatenate([[int(vertex[0]) == self._last_given], vertex[1:] == vertex[:-1]])
        self._last_given = int(vertex[-1])
        self._found("repeated", vertex[again])
        return tuple(column[~again] for column in to_columns(batch))

    def _found(self, kind: str, vertices: Words) -> None:
        if len(vertices):
            self._counts[kind] += len(vertices)
            self._examples.setdefault(kind, [int(vertices[0])])

    def _find_two_values(self, both: Stream, key: str, value: str, kind: str) -> None:
        """Two vertices with the same `key` and another `value`."""
        engine, held = self._engine, None
        for batch in engine.read(
            engine.sort(both, [key], keep=True), f"look for {kind} components"
        ):
            batch = batch if held is None else pa.concat_batches([held, batch])
            keys, values, vertex = (to_numpy(batch[name]) for name in (key, value, "vertex"))
            clashes = np.flatnonzero((keys[1:] == keys[:-1]) & (values[1:] != values[:-1]))
            if len(clashes):
                self._examples.setdefault(
                    kind, sorted(vertex[clashes[0] : clashes[0] + 2].tolist())
                )
            held = batch[-1:]

    def _check_sizes(self, both: Stream) -> None:
        """Among the vertices of one component, every given size must be their number."""
        engine = self._engine
        given = map(
            by_name, engine.read(engine.sort(both, ["component"], keep=True), "check the sizes")
        )
        rows = (
            {
                "component": b["component"],
                "count": np.ones_like(b["size"]),
                "least": b["size"],
                "most": b["size"],
            }
            for b in given
        )
        for runs in totals(rows, ["component"], sums=["count"], least=["least"], greatest=["most"]):
            count = runs["count"]
            wrong = np.flatnonzero((runs["least"] != count) | (runs["most"] != count))
            if len(wrong) and "size" not in self._examples:
                self._examples["size"] = [int(runs["component"][wrong[0]])]
                self._counts["size"] = int(count[wrong[0]])
