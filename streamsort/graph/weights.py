"""Which edges have a weight within the bounds."""

import math
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from streamsort.arrays import Numbers, to_arrow, to_numpy
from streamsort.errors import InputError
from streamsort.graph.id_reader import find_nulls
from streamsort.graph.id_values import plain, present
from streamsort.options import InputOptions
from streamsort.progress import Warn
from streamsort.tables.text.spellings import NULL_MARKERS, Vocabulary

_NUMBER = r"(?i)^([-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf|infinity)|nan)$"
_TRUE = Vocabulary("True true TRUE T t Yes yes YES Y y".split())
_FALSE = Vocabulary("False false FALSE F f No no NO N n".split())
_MARKS = {"point": ".", "comma": ","}
_WHICH_MARK = "Say with --decimal point or --decimal comma which the decimal mark is."

Where = Callable[[int], str]


class WeightFilter:
    """For one file, whose weights must all use the same decimal mark."""

    def __init__(self, options: InputOptions, delimiter: str | None, warn: Warn) -> None:
        self._options, self._delimiter, self._warn = options, delimiter, warn
        self._nulls = Vocabulary(options.null) if options.null else None
        self._mark: str | None = None
        self._is_decimal_mark = False  # a weight has shown that it does not group thousands
        self._doubt: str | None = None

    def keeps(self, weights: pa.Array, where: Where) -> Numbers:
        weights, types = plain(weights), pa.types
        named = find_nulls(weights, self._nulls) if self._nulls else np.zeros(len(weights), bool)
        if types.is_boolean(weights.type) or types.is_null(weights.type):
            weights = weights.cast(pa.int8())
        elif not (types.is_integer(weights.type) or types.is_floating(weights.type)):
            weights = self._parsed(weights, named, where)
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

    def finish(self) -> None:
        """Judge a mark that stood before three digits in every weight that has it."""
        if self._doubt is None or self._is_decimal_mark:
            return
        if self._mark == "," and self._delimiter != ";":
            raise InputError(f"{self._doubt} could be two numbers. {_WHICH_MARK}")
        if self._delimiter == ";":  # which goes with decimal commas
            self._warn(f"{self._doubt} is read with a decimal {self._mark!r}. {_WHICH_MARK}")

    def _parsed(self, weights: pa.Array, missing: Numbers, where: Where) -> pa.Array:
        import pyarrow.compute as pc

        try:
            spelt = weights.cast(pa.string())
        except pa.ArrowException:
            raise InputError(
                f"{where(0)}: a {weights.type} is not a weight. Name a numeric column with "
                "--weight."
            ) from None
        text = spelt
        for found, value in (
            (missing | NULL_MARKERS.find(spelt), None),
            (_TRUE.find(spelt), "1"),
            (_FALSE.find(spelt), "0"),
        ):
            text = pc.if_else(to_arrow(found), value, text) if found.any() else text
        if not pa.types.is_decimal(weights.type):
            text = self._with_points(text, where)
        try:
            return text.cast(pa.float64())
        except pa.ArrowInvalid:
            row = pc.index(pc.match_substring_regex(text, _NUMBER), False).as_py()
        if row >= 0:
            raise InputError(
                f"{where(row)}: the weight {spelt[row].as_py()[:40]!r} is not a number. Mend it, "
                "or name another column with --weight." + f" {_WHICH_MARK}" * bool(self._mark)
            )
        fortran = pc.replace_substring_regex(text, "[dD]", "e")
        return pc.utf8_ltrim(fortran, "+").cast(pa.float64())

    def _with_points(self, text: pa.Array, where: Where) -> pa.Array:
        import pyarrow.compute as pc

        if self._options.decimal:
            mark = _MARKS[self._options.decimal]
            grouping = "," if mark == "." else "."
            has_groups = pc.match_substring_regex(text, _grouped(grouping, rf"+(\{mark}\d*)?"))
            # Anywhere else the other mark is an error, which the # makes of it.
            bare, spoilt = (pc.replace_substring(text, grouping, new) for new in ("", "#"))
            return pc.replace_substring(pc.if_else(has_groups, bare, spoilt), ",", ".")
        for mark in ".,":
            if (row := pc.index(marked := pc.match_substring(text, mark), True).as_py()) < 0:
                continue
            if self._mark not in (None, mark):
                raise InputError(
                    f"{where(row)}: the weights use both . and , as in {text[row].as_py()!r}, so "
                    f"one may group thousands. {_WHICH_MARK}"
                )
            self._mark = mark
            if not self._is_decimal_mark:
                may_group = pc.match_substring_regex(text.filter(marked), _grouped(mark, ""))
                self._is_decimal_mark = not pc.all(may_group).as_py()
                self._doubt = self._doubt or f"{where(row)}: the weight {text[row].as_py()!r}"
        return pc.replace_substring(text, ",", ".") if self._mark == "," else text


def bounds(options: InputOptions, for_integers: bool) -> tuple[float | None, float | None]:
    """The least and the greatest weight to keep. As floats, long integers would be rounded."""
    least, most = options.threshold, options.max_weight
    if for_integers and least is not None and math.isfinite(least):
        least = math.ceil(least)
    if for_integers and most is not None and math.isfinite(most):
        most = math.floor(most)
    return least, most


def _grouped(mark: str, ending: str) -> str:
    return rf"^[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}}){ending}$"
