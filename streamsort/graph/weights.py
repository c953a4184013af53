"""Which edges have a weight within the bounds."""

import math

import numpy as np
import pyarrow as pa

from streamsort.arrays import Numbers, to_numpy
from streamsort.errors import InputError
from streamsort.graph.id_reader import find_nulls
from streamsort.graph.id_values import plain, present
from streamsort.options import InputOptions
from streamsort.progress import Warn
from streamsort.tables.text.numbers import NumberParser, Where
from streamsort.tables.text.spellings import Vocabulary


class WeightFilter:
    """For one file. Call `parser.finish` after its last row."""

    def __init__(self, options: InputOptions, delimiter: str | None, warn: Warn) -> None:
        self._options = options
        self._nulls = Vocabulary(options.null) if options.null else None
        self.parser = NumberParser("weight", "--weight", options.decimal, delimiter, warn)

    def keeps(self, weights: pa.Array, where: Where) -> Numbers:
        weights, types = plain(weights), pa.types
        named = find_nulls(weights, self._nulls) if self._nulls else np.zeros(len(weights), bool)
        if types.is_boolean(weights.type) or types.is_null(weights.type):
            weights = weights.cast(pa.int8())
        elif not (types.is_integer(weights.type) or types.is_floating(weights.type)):
            weights = self.parser.parse(weights, named, where)
        found = present(weights)
        kept = ~named if found is None else found & ~named
        if not (self._options.drop_nulls or kept.all()):
            raise InputError(
                f"{where(int(kept.argmin()))}: the weight is missing. "
                "Fill it in, or drop such edges with --drop-nulls."
            )
        least, most = bounds(self._options, types.is_integer(weights.type))
        # A float32 column is compared in float32, so that its 0.9 reaches a threshold of 0.9.
        with np.errstate(over="ignore"):
            if least is not None:
                kept &= to_numpy(weights) >= least
            if most is not None:
                kept &= to_numpy(weights) <= most
        return kept


def bounds(options: InputOptions, for_integers: bool) -> tuple[float | None, float | None]:
    """The least and the greatest weight to keep. As floats, long integers would be rounded."""
    least, most = options.threshold, options.max_weight
    if for_integers and least is not None and math.isfinite(least):
        least = math.ceil(least)
    if for_integers and most is not None and math.isfinite(most):
        most = math.floor(most)
    return least, most
