"""Which edges reach the threshold."""

import math
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from streamsort.arrays import Numbers, to_numpy
from streamsort.errors import InputError
from streamsort.graph.id_values import plain, present

_NUMBER = r"(?i)^([-+]?((\d+[.,]?\d*|[.,]\d+)([ed][-+]?\d+)?|inf|infinity)|nan)$"


class Threshold:
    """For one file, whose weights must all use the same decimal mark."""

    def __init__(self, least: float, drop_nulls: bool) -> None:
        self._least = least
        self._drop_nulls = drop_nulls
        self._marks: set[str] = set()

    def keeps(self, weights: pa.Array, where: Callable[[int], str]) -> Numbers:
        weights, types = plain(weights), pa.types
        if types.is_boolean(weights.type) or types.is_null(weights.type):
            weights = weights.cast(pa.int8())
        elif not (types.is_integer(weights.type) or types.is_floating(weights.type)):
            weights = self._parsed(weights, where)
        valid = present(weights)
        if valid is not None and not self._drop_nulls:
            raise InputError(
                f"{where(int(valid.argmin()))}: the weight is missing. "
                "Fill it in, or drop such edges with --drop-nulls."
            )
        least = self._least
        if types.is_integer(weights.type) and math.isfinite(least):
            least = math.ceil(least)  # as floats, long integers would be rounded
        # A float32 column is compared in float32, so that its 0.9 reaches a threshold of 0.9.
        with np.errstate(over="ignore"):
            kept = to_numpy(weights) >= least
        return kept if valid is None else kept & valid

    def _parsed(self, weights: pa.Array, where: Callable[[int], str]) -> pa.Array:
        import pyarrow.compute as pc

        try:
            text = weights.cast(pa.string())
        except pa.ArrowException:
            raise InputError(
                f"{where(0)}: a {weights.type} is not a weight. "
                "Name a numeric column with --weight."
            ) from None
        for mark in ".,":
            marked = pc.match_substring(text, mark)
            if pc.any(marked).as_py():
                self._marks.add(mark)
                if len(self._marks) > 1:
                    raise InputError(
                        f"{where(pc.index(marked, True).as_py())}: the weights use both . and , so "
                        "one may group thousands. Write them with one decimal mark and no grouping."
                    )
        try:
            return (pc.replace_substring(text, ",", ".") if "," in self._marks else text).cast(
                pa.float64()
            )
        except pa.ArrowInvalid:
            row = pc.index(pc.match_substring_regex(text, _NUMBER), False).as_py()
        if row >= 0:
            raise InputError(
                f"{where(row)}: the weight {text[row].as_py()[:40]!r} is not a number. "
                "Mend it, or name another column with --weight."
            )
        fortran = pc.replace_substring_regex(pc.replace_substring(text, ",", "."), "[dD]", "e")
        return pc.utf8_ltrim(fortran, "+").cast(pa.float64())
