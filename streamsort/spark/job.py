"""What both algorithms are given on Spark."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

from pyspark.sql import DataFrame

from streamsort.base.progress import Progress
from streamsort.options import AlgorithmOptions

Keep = Callable[[DataFrame], DataFrame]  # stores the labels


class Store(ABC):
    """Where a run's tables lie. Use it in a `with` block, which deletes all that was not kept."""

    @abstractmethod
    def store(self, name: str, rows: DataFrame) -> DataFrame:
        """Compute the rows now, in the place of any of that name, and cut their lineage."""

    @abstractmethod
    def delete(self, name: str) -> None: ...

    @abstractmethod
    def keep(self, rows: DataFrame) -> DataFrame:
        """As `store`, for rows that outlive the block."""

    def __enter__(self) -> Self:
        return self

    @abstractmethod
    def __exit__(self, *_: object) -> None: ...


@dataclass
class Job:
    folder: Store
    settings: AlgorithmOptions
    progress: Progress = field(default_factory=Progress)
    measure: Callable[[], dict[str, float]] = dict  # what was shuffled since its last call
    check_input: Callable[[], None] = lambda: None  # after its first pass: raises to refuse it
    per_step: list[dict[str, float]] = field(default_factory=list)  # for the report

    def count_step(self, began: float, **facts: int) -> None:
        entry = {"step": len(self.per_step) + 1, **facts, **self.measure()}
        self.per_step.append({**entry, "seconds": time.perf_counter() - began})
