"""Weights as words, of which the least is the best, and back without loss."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Numbers, Words, to_arrow, to_numpy
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.ids.id_values import SIGN, floats_as_words, words_as_floats
from streamsort.graph.weights import WeightCode

# These two are better than any weight. Among floats they are NaN.
MUST_LINK, UNWEIGHTED = np.uint64(0), np.uint64(1)


@dataclass(frozen=True)
class WeightOrder:
    """The weights keep their type, so that a threshold means on the forest what it did before."""

    kind: np.dtype[Any]
    least_is_best: bool
    some_lack_one: bool = False

    @classmethod
    def of(cls, source: EdgeInput, some_lack_one: bool = False) -> Self:
        kinds = {
            _number_type(pa.float64() if table.is_text else table.types[column])
            for table, column in ((chosen.table, chosen.weight) for chosen in source.selections)
            if column is not None and table.rows
        }
        are_integers = bool(kinds) and all(kind.kind in "iu" for kind in kinds)
        if are_integers and some_lack_one:  # or a small unsigned weight could pass for none
            kinds.add(np.dtype(np.int64))
        are_alike = are_integers or len(kinds) == 1
        options = source.options
        least_is_best = options.max_weight is not None and options.threshold is None
        kind = np.result_type(*kinds) if are_alike else np.dtype(float)
        return cls(kind, least_is_best, some_lack_one)

    @property
    def code(self) -> WeightCode:
        return WeightCode(self.words, UNWEIGHTED)

    @property
    def arrow_type(self) -> pa.DataType:
        return pa.float32() if self.kind == np.float16 else pa.from_numpy_dtype(self.kind)

    def words(self, weights: Numbers) -> Words:
        if self.kind.kind != "f":
            words = weights.astype(np.uint64) ^ self._sign
        else:
            if weights.dtype == np.float32 != self.kind:  # beside doubles, its 0.9 is their 0.9
                weights = to_numpy(to_arrow(weights).cast(pa.string()).cast(pa.float64()))
            words = floats_as_words(np.add(weights, 0.0, dtype=np.float64))  # -0 becomes 0
        return words if self.least_is_best else np.invert(words, out=words)

    def weights(self, words: Words) -> Numbers:
        words = words if self.least_is_best else ~words
        numbers = words_as_floats(words) if self.kind.kind == "f" else words ^ self._sign
        return numbers.astype(self.kind, copy=False)

    def are_weights(self, words: Words) -> Numbers:
        return (words > UNWEIGHTED) | (self.kind.kind != "f" and not self.some_lack_one)

    def as_column(self, words: Words) -> pa.Array:
        """Null where there is no weight."""
        return to_arrow(self.weights(words), valid=self.are_weights(words)).cast(self.arrow_type)

    @property
    def _sign(self) -> np.uint64:
        return SIGN if self.kind.kind == "i" else np.uint64(0)


def _number_type(kind: pa.DataType) -> np.dtype[Any]:
    if pa.types.is_floating(kind):
        return np.dtype(f"f{kind.byte_width}")
    return np.dtype(str(kind) if pa.types.is_integer(kind) else float)
