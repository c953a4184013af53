"""Which edges have a weight within the bounds."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Numbers, to_numpy
from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.graph.ids.id_values import plain, present
from streamsort.graph.ids.null_tokens import find_nulls
from streamsort.options import InputOptions
from streamsort.tables.text.numbers import DecimalMark, NumberParser, Where
from streamsort.tables.text.spellings import Vocabulary


class WeightCode(NamedTuple):
    """What is kept of each edge's weight, for a command that needs more than the filter."""

    encode: Callable[[Numbers], Numbers]
    absent: np.generic  # for a pair that has no weight
    zero_drops: bool = False  # so a dropped edge can stay, as 0, and need not become two loops


def as_levels(thresholds: Sequence[float]) -> WeightCode:
    """How many of the thresholds a weight passes."""

    def levels(weights: Numbers) -> Numbers:
        passed = np.zeros(len(weights), np.uint8)
        for threshold in thresholds:
            passed += _within(weights, threshold, None)
        return passed

    return WeightCode(levels, np.uint8(len(thresholds)), zero_drops=True)


class WeightFilter:
    """For one file. `column` reads all its weights, which only a doubt about them calls for."""

    def __init__(
        self,
        options: InputOptions,
        delimiter: str | None,
        column: Callable[[], Iterable[pa.Array]],
        warn: Warn,
    ) -> None:
        self._options = options
        self._nulls = Vocabulary(options.null) if options.null else None
        mark = DecimalMark("weight", options.decimal, delimiter)
        self._parser = NumberParser(
            "weight", "--weight", mark, lambda: map(self._with_nulls, column()), warn
        )

    def _with_nulls(self, weights: pa.Array) -> tuple[pa.Array, Numbers]:
        """The weights, and which of them --null names."""
        weights = plain(weights)
        named = find_nulls(weights, self._nulls) if self._nulls else np.zeros(len(weights), bool)
        return weights, named

    def read(self, weights: pa.Array, where: Where) -> tuple[Numbers, Numbers]:
        """The weights as numbers, and which of them are kept."""
        (weights, named), types = self._with_nulls(weights), pa.types
        if types.is_boolean(weights.type) or types.is_null(weights.type):
            weights = weights.cast(pa.int8())
        elif not (types.is_integer(weights.type) or types.is_floating(weights.type)):
            weights = self._parser.parse(weights, named, where)
        found = present(weights)
        kept = ~named if found is None else found & ~named
        if not (self._options.drop_nulls or kept.all()):
            raise InputError(
                f"{where(int(kept.argmin()))}: the weight is missing. "
                "Fill it in, or drop such edges with --drop-nulls."
            )
        numbers = to_numpy(weights)
        return numbers, kept & _within(numbers, self._options.threshold, self._options.max_weight)


def bounds(
    least: float | None, most: float | None, for_integers: bool
) -> tuple[float | None, float | None]:
    """The least and the greatest weight to keep. As floats, long integers would be rounded."""
    if for_integers and least is not None and math.isfinite(least):
        least = math.ceil(least)
    if for_integers and most is not None and math.isfinite(most):
        most = math.floor(most)
    return least, most


def _within(weights: Numbers, least: float | None, most: float | None) -> Numbers:
    least, most = bounds(least, most, weights.dtype.kind in "iu")
    kept = np.ones(len(weights), bool)
    # A float32 column is compared in float32, so that its 0.9 reaches a threshold of 0.9.
    with np.errstate(over="ignore"):
        if least is not None:
            kept &= weights >= least
        if most is not None:
            kept &= weights <= most
    return kept
