"""The figures of `score`, from how many ids each component shares with each true cluster.

All sums are of integers, in Python's own where they could overflow. So no figure depends on the
order of the ids, or on where a batch ends.
"""

import math
from collections import Counter
from typing import Any

import numpy as np

from streamsort.base.arrays import Numbers
from streamsort.engine import Batch
from streamsort.engine.operators.runs import run_starts
from streamsort.graph.labels.sizes import SizeSummary

RATIOS = "precision recall f1 bcubed_precision bcubed_recall bcubed_f1 adjusted_rand".split()
COUNTS = ("exact", "merged", "split")


class _Side:
    """One of the two clusterings. A *cell* is the ids that one cluster of each has in common."""

    def __init__(self) -> None:
        self.ids: Counter[int] = Counter()  # in the clusters of each size
        self.squares: Counter[int] = Counter()  # of the sizes of their cells
        self.whole = 0  # clusters that are one cell

    def add(self, shared: Numbers, sizes: Numbers) -> None:
        self.whole += int(np.count_nonzero(shared == sizes))
        order = sizes.argsort()
        sizes, starts = sizes[order], run_starts(sizes[order])
        shared = shared[order].astype(object if shared.sum() >= 2**31 else np.int64)
        for total, values in ((self.ids, shared), (self.squares, shared * shared)):
            sums = np.add.reduceat(values, starts).tolist()
            total.update(dict(zip(sizes[starts].tolist(), sums, strict=True)))

    @property
    def clusters(self) -> dict[int, int]:
        """How many have each size."""
        return {size: ids // size for size, ids in self.ids.items()}

    @property
    def pairs(self) -> int:
        return sum(count * math.comb(size, 2) for size, count in self.clusters.items())

    @property
    def divided(self) -> int:
        return sum(self.clusters.values()) - self.whole

    @property
    def purity(self) -> float:
        """For an id, the share of its cluster that is in its cell, on average."""
        shares = (squares / size for size, squares in self.squares.items())
        return min(1.0, math.fsum(shares) / self.ids.total())


class Agreement:
    def __init__(self) -> None:
        self._found, self._true, self._exact = _Side(), _Side(), 0

    def add(self, cells: Batch) -> None:
        """Each has the ids `shared` by a component of that `size` and a cluster of `true_size`."""
        shared, size, true_size = cells["shared"], cells["size"], cells["true_size"]
        self._found.add(shared, size)
        self._true.add(shared, true_size)
        self._exact += int(np.count_nonzero((shared == size) & (shared == true_size)))

    @property
    def sizes(self) -> SizeSummary:
        return SizeSummary.of_counts(self._found.clusters)

    def figures(self) -> dict[str, Any]:
        found, true, ids = self._found, self._true, self._found.ids.total()
        right, pairs = (found.squares.total() - ids) // 2, math.comb(ids, 2)
        precision, recall = (right / side.pairs if side.pairs else 1.0 for side in (found, true))
        by_chance = 2 * found.pairs * true.pairs
        room = pairs * (found.pairs + true.pairs) - by_chance
        rand = (2 * pairs * right - by_chance) / room if room else 1.0
        ratios = (*_with_f1(precision, recall), *_with_f1(found.purity, true.purity), rand)
        counts = self._exact, found.divided, true.divided
        return dict(zip((*RATIOS, *COUNTS), (*ratios, *counts), strict=True))


def _with_f1(precision: float, recall: float) -> tuple[float, float, float]:
    return precision, recall, 2 * precision * recall / (precision + recall or 1)
