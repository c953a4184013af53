"""Text to floats, with a decimal point or a decimal comma."""

from collections.abc import Callable

import pyarrow as pa

from streamsort.arrays import Numbers, to_arrow
from streamsort.errors import InputError
from streamsort.progress import Warn
from streamsort.tables.text.spellings import NULL_MARKERS, Vocabulary

_NUMBER = r"(?i)^([-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf|infinity)|nan)$"
_TRUE = Vocabulary("True true TRUE T t Yes yes YES Y y".split())
_FALSE = Vocabulary("False false FALSE F f No no NO N n".split())
_MARKS = {"point": ".", "comma": ","}
_WHICH_MARK = "Say with --decimal point or --decimal comma which the decimal mark is."

Where = Callable[[int], str]


class NumberParser:
    """For one column of one file, whose numbers must all use the same decimal mark.

    Messages call a number `noun`, and name the `option` that chose the column.
    """

    def __init__(
        self, noun: str, option: str, decimal: str | None, delimiter: str | None, warn: Warn
    ) -> None:
        self._noun, self._option, self._warn = noun, option, warn
        self._decimal, self._delimiter = decimal, delimiter
        self._mark: str | None = None
        self._is_decimal_mark = False  # a number has shown that it does not group thousands
        self._doubt: str | None = None

    def finish(self) -> None:
        """Judge a mark that stood before three digits in every number that has it."""
        if self._doubt is None or self._is_decimal_mark:
            return
        if self._mark == "," and self._delimiter != ";":
            raise InputError(f"{self._doubt} could be two numbers. {_WHICH_MARK}")
        if self._delimiter == ";":  # which goes with decimal commas
            self._warn(f"{self._doubt} is read with a decimal {self._mark!r}. {_WHICH_MARK}")

    def parse(self, values: pa.Array, missing: Numbers, where: Where) -> pa.Array:
        import pyarrow.compute as pc

        try:
            spelt = values.cast(pa.string())
        except pa.ArrowException:
            raise InputError(
                f"{where(0)}: a {values.type} is not a number. Name a numeric column with "
                f"{self._option}."
            ) from None
        text = spelt
        for found, value in (
            (missing | NULL_MARKERS.find(spelt), None),
            (_TRUE.find(spelt), "1"),
            (_FALSE.find(spelt), "0"),
        ):
            text = pc.if_else(to_arrow(found), value, text) if found.any() else text
        if not pa.types.is_decimal(values.type):
            text = self._with_points(text, where)
        try:
            return text.cast(pa.float64())
        except pa.ArrowInvalid:
            row = pc.index(pc.match_substring_regex(text, _NUMBER), False).as_py()
        if row >= 0:
            raise InputError(
                f"{where(row)}: the {self._noun} {spelt[row].as_py()[:40]!r} is not a number. "
                f"Mend it, or name another column with {self._option}."
                + f" {_WHICH_MARK}"
                * bool(self._mark)
            )
        fortran = pc.replace_substring_regex(text, "[dD]", "e")
        return pc.utf8_ltrim(fortran, "+").cast(pa.float64())

    def _with_points(self, text: pa.Array, where: Where) -> pa.Array:
        import pyarrow.compute as pc

        if self._decimal:
            mark = _MARKS[self._decimal]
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
                    f"{where(row)}: the {self._noun}s use both . and , as in "
                    f"{text[row].as_py()!r}, so one may group thousands. {_WHICH_MARK}"
                )
            self._mark = mark
            if not self._is_decimal_mark:
                may_group = pc.match_substring_regex(text.filter(marked), _grouped(mark, ""))
                self._is_decimal_mark = not pc.all(may_group).as_py()
                self._doubt = self._doubt or f"{where(row)}: the {self._noun} {text[row].as_py()!r}"
        return pc.replace_substring(text, ",", ".") if self._mark == "," else text


def _grouped(mark: str, ending: str) -> str:
    return rf"^[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}}){ending}$"
