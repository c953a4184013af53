"""Signs that labels were not made from the edges that they come with."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from streamsort.base.errors import InputError
from streamsort.engine import Batch, Engine, Stream
from streamsort.graph.crossing import crossing_edge
from streamsort.graph.graph import Graph
from streamsort.graph.ids.ranking import as_pairs

_CURE = (
    "Give the edges that these labels were made from, with the same --weight, --threshold and "
    "--max-degree."
)


@dataclass(frozen=True)
class Belonging:
    """That each component is connected is not checked in full, which is the work of `verify`."""

    engine: Engine
    graph: Graph
    name: str  # of the labels' file
    labels: Stream
    edges: Stream

    def check_labelled(self, degrees: Stream) -> None:
        """Every vertex that has an edge must have a label."""
        linked = self.engine.flow(degrees, "check the labels").select("vertex")
        matched = linked.merge_join(self.labels, "vertex", {}, found="labelled")
        if lacking := matched.filter(lambda rows: ~rows["labelled"]).first():
            vertex = self._named(lacking["vertex"])
            raise self._error(f"the vertex {vertex} has an edge, and no label.")

    def checked(self, figures: Iterable[Batch]) -> Iterator[Batch]:
        """The components' figures, if no edge leaves any of them and each has enough."""
        problems: dict[str, np.uint64] = {}
        for batch in figures:
            size = batch["size"]
            too_few = (size > 1) & ((batch["unlinked"] > 0) | (batch["ends"] < 2 * (size - 1)))
            for problem, wrong in (("crossed", batch["balance"] != 0), ("loose", too_few)):
                if wrong.any():
                    problems.setdefault(problem, batch["component"][wrong.argmax()])
            yield batch
        if "crossed" in problems:
            raise self._crossed(problems["crossed"])
        if "loose" in problems:
            component = self._named(problems["loose"])
            raise self._error(f"the edges do not connect the component {component}.")

    def _crossed(self, component: np.uint64) -> InputError:
        pairs = as_pairs(self.engine.flow(self.edges, "find an example"))
        if edge := crossing_edge(self.engine, pairs, self.labels, "component"):
            source, target = map(self._named, edge)
            return self._error(f"the edge from {source} to {target} joins two components.")
        return self._error(
            f"an edge leads from the component {self._named(component)} to no label."
        )

    def _named(self, vertex: int | np.uint64) -> str:
        return repr(self.graph.codec.shown([int(vertex)])[0])

    def _error(self, problem: str) -> InputError:
        return InputError(
            f"{self.name}: these labels do not belong to the edges: {problem} {_CURE}"
        )
