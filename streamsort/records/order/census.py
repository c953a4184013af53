"""What a column of text holds: numbers, times or words, and what to say if they are mixed."""

from collections import Counter
from enum import Enum, auto

import numpy as np
import pyarrow.compute as pc

from streamsort.base.arrays import to_arrow, to_numpy
from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.base.strings import lengths, matches
from streamsort.records.order.column import Batch
from streamsort.tables.text.numbers import NUMBER_PATTERNS
from streamsort.tables.text.time_forms import DATE_LIKE, INFINITY, TIME_PATTERN
from streamsort.tables.text.times import AS_ISO


class Look(Enum):
    DIGITS = auto()
    INFINITY = auto()  # a number or a date
    NUMBER = auto()
    TRUTH = auto()
    TIME = auto()
    ODD_DATE = auto()  # in no form that we read
    AMOUNT = auto()  # a number with a unit
    NUMBERED = auto()  # it begins with a digit
    WORD = auto()


_SYMBOL = r"[$€£¥₹<>~(]"
_PATTERNS = {  # a value has the look of the first that it matches
    Look.DIGITS: r"\d+",
    Look.INFINITY: INFINITY,
    Look.NUMBER: "|".join(NUMBER_PATTERNS.values()),
    Look.TRUTH: "(?-i:[Tt]rue|TRUE|[Ff]alse|FALSE|[Yy]es|YES|[Nn]o|NO)",
    Look.TIME: TIME_PATTERN,
    Look.ODD_DATE: DATE_LIKE,
    Look.AMOUNT: rf"[-+]?(?:(?:{_SYMBOL}|(?-i:[A-Z]{{3}} )) ?-?\d[\d.,' ]*\)?"
    rf"|\d[\d.,']*(?: ?[%$€£]| [^\d ]{{1,3}}|[.,]\d+[a-z]{{1,2}}))",
    Look.NUMBERED: r"\W?\d.*",
}
_ANY_LOOK = rf"\s*(?:{'|'.join(_PATTERNS.values())})\s*"
_NUMBERS, _DATES = {Look.DIGITS, Look.INFINITY, Look.NUMBER}, {Look.TIME, Look.ODD_DATE}


class Census:
    def __init__(self) -> None:
        self._counts = Counter[Look]()
        self._firsts: dict[Look, str] = {}  # a value and its place, in order of row
        self._widths: set[int] = set()
        self._are_codes = True  # of one width, such as 1049 and 104A, whose bytes are in order

    def add(self, batch: Batch) -> None:
        text = batch.values
        there = to_numpy(text.is_valid())
        looks = np.where(there, np.uint8(Look.WORD.value), np.uint8(0))
        left = np.flatnonzero(matches(text, _ANY_LOOK))
        values = pc.ascii_trim_whitespace(text.take(to_arrow(left)))
        for look, pattern in _PATTERNS.items():
            if len(left) and (found := matches(values, pattern)).any():
                looks[left[found]] = look.value
                left, values = left[~found], values.filter(to_arrow(~found))
        counts = {look: int((looks == look.value).sum()) for look in Look}
        new = (look for look in Look if counts[look] and look not in self._firsts)
        for row in sorted(int((looks == look.value).argmax()) for look in new):
            self._firsts[Look(int(looks[row]))] = batch.show(row)
        self._counts.update(counts)
        if len(widths := lengths(text)[there]):
            self._widths |= {int(widths.min()), int(widths.max())}
        if self._are_codes:
            self._are_codes = len(self._widths) <= 1 and (matches(text, r".*\d.*") == there).all()

    @property
    def are_numbers(self) -> bool:
        return self._firsts.keys() <= _NUMBERS | {Look.TRUTH}

    @property
    def are_times(self) -> bool:
        return self._firsts.keys() - {Look.INFINITY} == {Look.TIME}

    def judge_as_text(self, option: str, warn: Warn) -> None:
        """Refuse to compare the bytes of what are mostly numbers or dates, and warn of a few."""
        numbers, dates, total = self._count(_NUMBERS), self._count(_DATES), self._counts.total()
        are_codes = self._are_codes and numbers + dates == self._counts[Look.DIGITS]
        if 2 * (numbers + dates) >= total and not are_codes:
            raise self._refusal(option, are_numbers=numbers >= dates)
        problem = f"so {option} compares the column as text, in which 9 is above 10."
        if numbers or dates:
            warn(
                f"{self._first_not(_NUMBERS | _DATES)} is no number or date, {problem} "
                f"But {self._first(_NUMBERS | _DATES)} looks like one. Name with --null each "
                "value that stands for a missing one."
            )
        elif self._counts[Look.AMOUNT] or (
            2 * self._counts[Look.NUMBERED] >= total and len(self._widths) > 1
        ):
            first = self._first({Look.AMOUNT, Look.NUMBERED})
            warn(
                f"{first} is no plain number, {problem} To order by size, write the numbers "
                "without their units and symbols, as 900.00."
            )

    def not_numbers(self, option: str) -> InputError:
        return InputError(
            f"{self._first_not(_NUMBERS | {Look.TRUTH})} is not a number, so {option} cannot add "
            "it up. Mend it, or name it with --null if it stands for a missing value."
        )

    def _refusal(self, option: str, are_numbers: bool) -> InputError:
        if are_numbers:
            stray = self._first_not(_NUMBERS | {Look.TRUTH})
            problem = f"is not a number like the others, so {option} cannot order them."
        elif self._counts[Look.ODD_DATE]:
            odd = self._first({Look.ODD_DATE})
            return InputError(
                f"{odd} is in no known form, so {option} cannot order dates like it. {AS_ISO}"
            )
        else:
            stray = self._first_not({Look.TIME, Look.INFINITY})
            problem = "cannot be compared with the dates or times in the other rows."
        return InputError(
            f"{stray} {problem} Mend it, or name it with --null if it stands for a missing value."
        )

    def _count(self, looks: set[Look]) -> int:
        return sum(self._counts[look] for look in looks)

    def _first(self, looks: set[Look]) -> str:
        return next(first for look, first in self._firsts.items() if look in looks)

    def _first_not(self, looks: set[Look]) -> str:
        return self._first(set(Look) - looks)
