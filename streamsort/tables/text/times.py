"""Text to instants, where the whole column leaves one reading."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streamsort.base.arrays import (
    Numbers,
    from_fixed,
    from_offsets,
    to_arrow,
    to_numpy,
)
from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.base.strings import lengths, matches, quoted
from streamsort.tables.text.numbers import Where
from streamsort.tables.text.time_forms import EITHER_WAY, FORMS, INFINITY, MONTHS

CENTURY_PIVOT = 50
INFINITE_SECONDS = 1 << 42  # past any date, and within 64 bits as microseconds
AS_ISO = "Write them as 2024-12-31, or 2024-12-31 08:00+01:00."
_ABOVE_12 = r"(?:1[3-9]|[23]\d)"

Show = Callable[[Numbers], str]  # the place and the value of the first of some rows


class Instants(NamedTuple):
    seconds: Numbers  # since 1970, or since midnight if there is no date
    fractions: pa.Array  # the digits after them, or null where the value is missing

    def microseconds(self) -> pa.Array:
        """Raises pyarrow's error if there are more digits than that."""
        digits = pc.ascii_rpad(pc.ascii_rtrim(self.fractions, "0"), 6, "0")
        if (pc.max(pc.binary_length(digits)).as_py() or 0) > 6:
            raise pa.ArrowInvalid("microseconds would round a time")
        return pc.add(to_arrow(self.seconds * 10**6), digits.cast(pa.int64()))

    def keys(self) -> pa.Array:
        """Bytes that sort as the instants do."""
        words = (self.seconds + (1 << 62)).astype(">u8").view(np.uint8)
        digits = pc.ascii_rtrim(self.fractions, "0").view(pa.binary())
        return pc.binary_join_element_wise(from_fixed(words, 8, len(digits)), digits, b"")


class _Parts:
    """What one form finds in the rows that have it. A part that a row lacks is empty."""

    def __init__(self, found: pa.StructArray, rows: Numbers) -> None:
        self.rows = rows
        empty = _empty(len(rows))
        self.text = defaultdict(lambda: empty, zip(found.type.names, found.flatten(), strict=True))

    def lengths(self, part: str) -> Numbers:
        return lengths(self.text[part])

    def number(self, part: str, absent: Numbers | int = 0) -> Numbers:
        numbers = pc.ascii_lpad(self.text[part], 1, "0").cast(pa.int64())
        return np.where(self.lengths(part) > 0, to_numpy(numbers), absent)

    def is_spelt(self, part: str, start: str) -> Numbers:
        return to_numpy(pc.starts_with(pc.ascii_lower(self.text[part]), start))


class TimeParser:
    """For one column. Give all its values to `see`, then to `parse`, and then call `finish`."""

    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self._day_first: dict[str, bool] = {}  # for each mark between day and month
        self._firsts: dict[str, dict[str, str]] = defaultdict(dict)  # see `_agree`
        self._short_year: tuple[str, str] | None = None  # a date that could begin with its year
        self._ends_in_year = False

    def see(self, text: pa.Array) -> None:
        """Look for a number above 12, which must be the day."""
        for mark in {*"/-."} - self._day_first.keys():
            ways = [rf"{_ABOVE_12}[{mark}] ?\d\d?", rf"\d\d?[{mark}] ?{_ABOVE_12}"]
            days, months = (matches(text, rf"(?:[a-z.,]+ )?{way}[{mark}].*") for way in ways)
            if (found := days != months).any():
                self._day_first[mark] = bool(days[found.argmax()])

    def parse(self, text: pa.Array, where: Where) -> Instants:
        """Every value must match `TIME_PATTERN` or `INFINITY`, or be null."""
        seconds, fractions = np.zeros(len(text), np.int64), [pa.nulls(1, pa.string()), _empty(1)]
        is_infinite = matches(text, INFINITY)
        places, done = is_infinite.astype(np.int64), 2  # of each row's fraction among those
        is_first = to_numpy(pc.starts_with(text.filter(to_arrow(is_infinite)), "-"))
        seconds[is_infinite] = np.where(is_first, -INFINITE_SECONDS, INFINITE_SECONDS)
        for form, parts in _by_form(text):

            def show(found: Numbers, rows: Numbers = parts.rows) -> str:
                row = int(rows[found.argmax()])
                return f"{where(row)}: {quoted(text, row)}"

            seconds[parts.rows] = self._days(form, parts, show) * 86400 + self._clock(parts, show)
            places[parts.rows] = done + np.arange(len(parts.rows))
            fractions.append(parts.text["fraction"])
            done += len(parts.rows)
        return Instants(seconds, pa.concat_arrays(fractions).take(to_arrow(places)))

    def finish(self) -> None:
        """Judge dates such as 24/12/31, if every one of them could also begin with its year."""
        if self._short_year and not self._ends_in_year:
            mark, example = self._short_year
            if mark == "-":
                raise InputError(f"{example} could begin or end with its year. {AS_ISO}")
            self._warn(f"{example} is taken to end with its year. If such dates do not: {AS_ISO}")

    def _days(self, form: str, parts: _Parts, show: Show) -> Numbers:
        year, digits = parts.number("year", 1970), parts.lengths("year")
        self._agree("a date", {"has a date": digits > 0, "has no date": digits == 0}, show)
        is_short, is_late = digits == 2, year >= CENTURY_PIVOT
        centuries = {"could be of either century": is_short & is_late}
        self._agree("year", centuries | {"has no century": is_short & ~is_late}, show)
        if form == EITHER_WAY:
            day, month = self._day_and_month(parts, show)
        else:
            names = pc.utf8_slice_codeunits(pc.ascii_lower(parts.text["name"]), 0, 3)
            named = to_numpy(pc.index_in(names, pa.array(MONTHS)).fill_null(0)) + 1
            day, month = parts.number("day", 1), parts.number("month", named)
        year = np.where(is_short, year + np.where(is_late, 1900, 2000), year)
        months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
        start, end = ((months + n).astype("datetime64[D]").view(np.int64) for n in (0, 1))
        if (wrong := (month < 1) | (month > 12) | (day < 1) | (start + day > end)).any():
            raise _impossible(show(wrong))
        return start + day - 1

    def _day_and_month(self, parts: _Parts, show: Show) -> tuple[Numbers, Numbers]:
        first, following = parts.number("first"), parts.number("next")
        day_first = np.ones(len(first), bool)
        for mark in pc.unique(parts.text["mark"]).to_pylist():
            has_mark = parts.is_spelt("mark", mark)
            day_first[has_mark] = self._day_first.get(mark, True)
            # Where dates are written with dots, the day comes first.
            is_open = mark not in self._day_first and mark != "."
            if is_open and (found := has_mark & (first != following)).any():
                raise InputError(
                    f"{show(found)} could have its day or its month first, and no date of the "
                    f"column shows which. {AS_ISO}"
                )
            if not self._short_year and (found := has_mark & (parts.lengths("year") == 2)).any():
                self._short_year = mark, show(found)
        last = parts.number("year")
        may_be_day = (parts.lengths("first") == 2) & (following <= 12) & (last >= 1) & (last <= 31)
        self._ends_in_year |= not may_be_day.all()
        return np.where(day_first, first, following), np.where(day_first, following, first)

    def _clock(self, parts: _Parts, show: Show) -> Numbers:
        hour, minute, second = map(parts.number, ("hour", "minute", "second"))
        has_half, has_date = parts.lengths("half") > 0, parts.lengths("year") > 0
        wrong = (has_half & (hour > 12)) | (has_date & (hour > 24)) | (minute > 59) | (second > 60)
        if wrong.any():
            raise _impossible(show(wrong))
        is_length, has_seconds = ~(has_date | has_half), parts.lengths("second") > 0
        answers = {
            "has hours": is_length & has_seconds & (parts.lengths("hour") == 1),
            "could begin with hours or minutes": is_length & ~has_seconds,
        }
        self._agree("length", answers, show)
        hour = np.where(has_half, hour % 12 + 12 * parts.is_spelt("half", "p"), hour)
        return (hour * 60 + minute - self._offset(parts, show)) * 60 + second

    def _offset(self, parts: _Parts, show: Show) -> Numbers:
        """In minutes. A zone's name may mean several offsets, so all the times must share it."""
        names = pc.ascii_upper(pc.ascii_trim_whitespace(parts.text["zone"]))
        zones = {name: to_numpy(pc.equal(names, name)) for name in pc.unique(names).to_pylist()}
        is_known = parts.lengths("sign") > 0
        for name in zones.keys() & {"Z", "UT", "UTC", "GMT"}:
            is_known |= zones.pop(name)
        others = {f"is in {n}" if n else "has no zone": of & ~is_known for n, of in zones.items()}
        self._agree("zone", {"has an offset from UTC": is_known, **others}, show)
        minutes = parts.number("zone_hour") * 60 + parts.number("zone_minute")
        return np.where(parts.is_spelt("sign", "-"), -minutes, minutes)

    def _agree(self, question: str, answers: dict[str, Numbers], show: Show) -> None:
        """Refuse a column whose values give two answers. Each answer has its rows."""
        firsts = self._firsts[question]
        for answer, found in answers.items():
            if answer not in firsts and found.any():
                firsts[answer] = f"{show(found)} {answer}"
        if len(firsts) > 1:
            one, other, *_ = firsts.values()
            raise InputError(f"{one}, and {other}, so their order is not known. {AS_ISO}")


def _empty(count: int) -> pa.Array:
    return from_offsets(np.zeros(count + 1, np.int32), b"").view(pa.string())


def _by_form(text: pa.Array) -> Iterator[tuple[str, _Parts]]:
    left = np.flatnonzero(to_numpy(text.is_valid()))
    for form in FORMS:
        if len(left) and (fits := matches(values := text.take(to_arrow(left)), form)).any():
            found = pc.extract_regex(values.filter(to_arrow(fits)), f"(?is)^(?:{form})$")
            yield form, _Parts(found, left[fits])
            left = left[~fits]


def _impossible(example: str) -> InputError:
    return InputError(
        f"{example} cannot be compared with the others: read as they are, it is no date or time. "
        "Mend it, or name it with --null if it stands for a missing value."
    )
