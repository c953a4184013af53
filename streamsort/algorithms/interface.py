"""What every algorithm takes and gives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from streamsort.base.arrays import Columns
from streamsort.engine import Batch, Engine, Stream
from streamsort.options import AlgorithmOptions

LABEL_COLUMNS = ("vertex", "component")
PART = "algorithm"  # the part of a checkpoint that is the algorithm's own
PASS_FIGURES = (
    "streaming_passes",
    "sorting_passes",
    "records_sorted",
    "longest_stream",
    "sort_seconds",
)


class Edges(Protocol):
    """Pairs of 64-bit words. A loop stands for a vertex that may have no edge."""

    @property
    def estimate(self) -> int:
        """About how many pairs there are."""

    @property
    def exact(self) -> bool:
        """Whether the estimate is their number."""

    def batches(self) -> Iterator[Columns]:
        """A pass over the pairs, none of its batches empty. It may be taken again."""

    def rank(self, most: float) -> bool:
        """Ask for the ids to be replaced by their ranks, and say whether that was done now.

        Ids that do not fit in memory are ranked only if they seem to be no more than `most`.
        """

    def release(self) -> None:
        """The next checkpoint no longer needs the pairs."""


@dataclass(frozen=True)
class Labelling:
    labels: Stream  # (vertex, the least vertex of its component), in order of vertex
    method: str
    per_step: list[dict[str, float]] | None = None


@dataclass(frozen=True)
class Algorithm:
    run: Callable[[Engine, Edges, AlgorithmOptions], Labelling]
    disk_per_edge: int  # bytes, for a graph with about as many vertices as edges
    lacks: tuple[str, ...] = ()  # figures of the report that it does not have


def as_labels(columns: Columns) -> Batch:
    return dict(zip(LABEL_COLUMNS, columns, strict=True))
