"""What both algorithms are given on Spark, and what they give back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol, Self

from pyspark.sql import DataFrame

from streamsort.progress import Progress

PerStep = list[dict[str, float]]


class Store(Protocol):
    """Where a run's tables lie. Use it in a `with` block, which deletes all that was not kept."""

    def store(self, name: str, rows: DataFrame) -> DataFrame:
        """Compute the rows now, in the place of any of that name, and cut their lineage."""

    def delete(self, name: str) -> None: ...

    def keep(self, rows: DataFrame) -> DataFrame:
        """As `store`, for rows that outlive the block."""

    def __enter__(self) -> Self: ...

    def __exit__(self, *_: object) -> None: ...


@dataclass(frozen=True)
class Job:
    folder: Store
    progress: Progress = field(default_factory=Progress)
    check_input: Callable[[], None] = lambda: None  # after its first pass: raises to refuse it
    measure: Callable[[], dict[str, float]] = dict  # what was shuffled since its last call
