"""Text to floats, with a decimal point or a decimal comma, and with grouped thousands."""

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np
import pyarrow as pa

from streamsort.base import compute as pc
from streamsort.base.arrays import Numbers, to_arrow, to_numpy, with_validity
from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.base.strings import holds, matches, quoted
from streamsort.tables.text.spellings import NULL_MARKERS, Vocabulary

MARKS = {"point": ".", "comma": ","}
_TRUE = Vocabulary("True true TRUE T t Yes yes YES Y y".split())
_FALSE = Vocabulary("False false FALSE F f No no NO N n".split())
_WHICH_MARK = "Say with --decimal point or --decimal comma which the decimal mark is."
_GAPS = r"' \x{a0}\x{2009}\x{2019}\x{202f}"  # which group thousands beside either mark
_DOUBTFUL = r"[-+\x{2212}]?[1-9]\d{0,2}[.,]\d{3}"

Where = Callable[[int], str]


def _number(mark: str, grouping: str) -> str:
    thousands = "|".join(rf"[1-9]\d{{0,2}}(?:[{gap}]\d{{3}})+" for gap in (grouping, _GAPS))
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if grouping == "," else ""
    grouped = rf"(?:{thousands}{lakhs})(?:[{mark}]\d*)?"
    plain = rf"(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:e[-+]?\d+)?"
    return rf"[-+\x{{2212}}]?(?:{grouped}|{plain}|inf|infinity)"


NUMBER_PATTERNS = {".": _number(".", ","), ",": _number(",", ".")}  # for each decimal mark


class DecimalMark:
    """What the numbers of a column show of their decimal mark.

    `decimal` is the user's word for it. Messages call a number `noun`.
    """

    def __init__(self, noun: str, decimal: str | None, delimiter: str | None) -> None:
        self._noun, self._delimiter = noun, delimiter
        self.proven = MARKS.get(decimal or "")
        self.doubts: dict[str, str] = {}  # for each mark, a number like 1,200 and its place

    def see(self, text: pa.Array, where: Where) -> None:
        if self.proven or not (marks := [mark for mark in ".," if holds(text, mark)]):
            return
        doubtful, telling = matches(text, _DOUBTFUL), np.zeros(len(text), bool)
        for mark in marks:
            marked = to_numpy(pc.match_substring(text, mark)) & to_numpy(text.is_valid())
            telling |= marked & ~doubtful
            if mark not in self.doubts and (found := marked & doubtful).any():
                row = int(found.argmax())
                self.doubts[mark] = f"{where(row)}: the {self._noun} {quoted(text, row)}"
        others = text.filter(to_arrow(telling))
        for some in (others[:100], others[100:]):  # the first ones nearly always tell
            by_point, by_comma = (matches(some, NUMBER_PATTERNS[mark]) for mark in ".,")
            if (found := by_point != by_comma).any():
                self.proven = "." if by_point[found.argmax()] else ","
                return

    @property
    def is_open(self) -> bool:
        """Whether the numbers so far could mean two things, and neither is the usual one."""
        is_unusual = "," in self.doubts or (bool(self.doubts) and self._delimiter == ";")
        return is_unusual and not self.proven

    def settled(self, warn: Warn) -> str:
        """The mark to read with. Semicolons go with decimal commas, so there a doubt only warns."""
        if not self.is_open:
            return self.proven or "."
        mark, doubt = next(iter(self.doubts.items()))
        if self._delimiter != ";" or len(self.doubts) > 1:
            raise InputError(f"{doubt} could be two numbers. {_WHICH_MARK}")
        warn(f"{doubt} is read with a decimal {mark!r}. {_WHICH_MARK}")
        return mark


def with_points(text: pa.Array, mark: str) -> pa.Array:
    """With points for decimal commas. Raises pyarrow's error if a point could group thousands."""
    if mark == "," and holds(text, ".") and pc.any(pc.match_substring(text, ".")).as_py():
        raise pa.ArrowInvalid("a point among decimal commas")
    return pc.replace_substring(text, ",", ".") if mark == "," else text


def plainly_spelt(text: pa.Array, mark: str, noun: str, cure: str, where: Where) -> pa.Array:
    """Numbers as programs write them, with all their digits. True is 1, and false 0."""
    for words, number in ((_TRUE, "1"), (_FALSE, "0")):
        if (found := words.find(text) & to_numpy(text.is_valid())).any():
            text = pc.if_else(to_arrow(found), number, text)
    grouping = "," if mark == "." else "."
    if (wrong := to_numpy(text.is_valid()) & ~matches(text, NUMBER_PATTERNS[mark])).any():
        row = int(wrong.argmax())
        problem = f"{where(row)}: the {noun} {quoted(text, row)} is not a number"
        if matches(text[row : row + 1], NUMBER_PATTERNS[grouping])[0]:
            raise InputError(
                f"{problem} if the decimal mark is {mark!r}, as for the others. Write them all "
                f"in one way. {_WHICH_MARK}"
            )
        raise InputError(f"{problem}. {cure}")
    text = pc.replace_substring_regex(text, rf"^\+|[{grouping}{_GAPS}]", "")
    return with_points(pc.replace_substring(text, "\u2212", "-"), mark)


class NumberParser:
    """For one column of one file, whose numbers must all use the same decimal mark.

    Messages call a number `noun`, and name the `option` that chose the column. `column` gives
    all its values and which are missing. It is read only if the first ones leave the mark open.
    """

    def __init__(
        self,
        noun: str,
        option: str,
        mark: DecimalMark,
        column: Callable[[], Iterable[tuple[pa.Array, Numbers]]],
        warn: Warn,
    ) -> None:
        self._noun, self._option, self._mark, self._warn = noun, option, mark, warn
        self._column: Callable[[], Iterable[tuple[pa.Array, Numbers]]] = column
        self._used: str | None = None  # the mark with which a doubtful number was read

    def parse(self, values: pa.Array, missing: Numbers, where: Where) -> pa.Array:
        text = self._text(values, missing, where)
        mark = "." if pa.types.is_decimal(values.type) else self._find_mark(text, where)
        with suppress(pa.ArrowInvalid):
            return with_points(text, mark).cast(pa.float64())
        if holds(text, "dD"):  # Fortran's exponents
            text = pc.replace_substring_regex(text, r"^([-+\d.,]+)[dD]([-+]?\d+)$", r"\1e\2")
        cure = f"Mend it, or name another column with {self._option}."
        return plainly_spelt(text, mark, self._noun, cure, where).cast(pa.float64())

    def _text(self, values: pa.Array, missing: Numbers, where: Where) -> pa.Array:
        try:
            text = values.cast(pa.string())
        except pa.ArrowException:
            raise InputError(
                f"{where(0)}: a {values.type} is not a number. Name a numeric column with "
                f"{self._option}."
            ) from None
        return with_validity(text, ~(missing | NULL_MARKERS.find(text)))

    def _find_mark(self, text: pa.Array, where: Where) -> str:
        evidence = self._mark
        evidence.see(text, where)
        if evidence.is_open:
            column, self._column = self._column, tuple
            for values, missing in column():
                evidence.see(self._text(values, missing, str), str)
                if evidence.proven:
                    break
        mark = evidence.settled(self._warn)
        if self._used not in (None, mark):
            doubt = next(iter(evidence.doubts.values()))
            raise InputError(f"{doubt} could be two numbers, as later ones show. {_WHICH_MARK}")
        self._used = mark if evidence.doubts else None
        return mark
