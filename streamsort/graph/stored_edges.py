"""Edges that are words already, as an algorithm reads them."""

from collections.abc import Iterator
from dataclasses import dataclass

from streamsort.base.arrays import Columns
from streamsort.engine import Flow
from streamsort.graph.ids.ranking import as_pairs


@dataclass(frozen=True)
class StoredEdges:
    """They are a part of a larger run, which keeps them and has settled their numbering."""

    pairs: Flow
    estimate: int
    exact: bool = True

    def batches(self) -> Iterator[Columns]:
        return as_pairs(self.pairs)

    def rank(self, most: float) -> bool:
        return False

    def release(self) -> None:
        pass
