"""What every algorithm takes and gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from streamsort.arrays import Columns
from streamsort.engine import Stream
from streamsort.numeric import whole_number

LABEL_COLUMNS = ("vertex", "component")
PART = "algorithm"  # the part of a checkpoint that is the algorithm's own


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

    def release(self) -> None:
        """The next checkpoint no longer needs the pairs."""


@dataclass(frozen=True)
class Labelling:
    labels: Stream  # (vertex, the least vertex of its component), in order of vertex
    method: str
    per_step: list[dict[str, float]] | None = None


def check_max_steps(max_steps: int | None) -> int | None:
    return None if max_steps is None else whole_number("--max-steps", max_steps)


def step_budget(vertices: int) -> int:
    """3⌈log₂ n⌉ + 3. The paper proves such a bound for paths; for all graphs it is a conjecture."""
    return 3 * max(vertices - 1, 0).bit_length() + 3
