"""A column as ids of one type: which are missing, and what the others spell."""

from collections.abc import Callable
from enum import Flag, auto
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamsort._kernels.spellings import Spelling, integers, whole_numbers
from streamsort.base import compute as pc
from streamsort.base.arrays import Numbers, offsets_and_data
from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.base.strings import all_bytes
from streamsort.graph.ids.id_values import plain, present, sortable, sortable_words
from streamsort.graph.ids.null_tokens import find_nulls
from streamsort.graph.ids.types import DoesNotFit, family
from streamsort.options import InputOptions
from streamsort.tables.text.spellings import GROUPED, NULL_MARKERS, Vocabulary
from streamsort.tables.text.writer import as_text

_SUSPECT_TEXT = Vocabulary([*NULL_MARKERS.words, ""])
_FROM_SPREADSHEET = r"^-?\d([.,]\d+)?E\+\d\d$"
LOOKS_ROUNDED = (
    "looks like a long number that a spreadsheet has rounded. If so, export it again as text."
)


class Offered(Flag):
    """The options that apply to a column of ids. A message suggests no others."""

    NONE = 0
    ID_TYPE = auto()
    NULL = auto()
    DROP_NULLS = auto()
    ALL = ID_TYPE | NULL | DROP_NULLS


class Column(NamedTuple):
    values: pa.Array
    where: Callable[[int], str]  # a row's file, place and column
    is_spelt: bool
    is_exact: bool  # we wrote it, so that NA is an id and 2.0 is not 2
    excused: Numbers | None  # rows that need no id here
    offered: Offered


class IdReader:
    """For one end of the edges, during one pass.

    If it `skips_misfits`, text that spells no integer of the type is left out without complaint.
    """

    def __init__(
        self, kind: pa.DataType, options: InputOptions, warn: Warn, skips_misfits: bool = False
    ) -> None:
        self._kind, self._options, self._warn = kind, options, warn
        self._skips_misfits = skips_misfits
        self._nulls = Vocabulary(options.null) if options.null else None
        self._integers_seen = 0
        self._suspects_seen: set[bytes] = set()
        # An error if all ids turn out to be integers. Text on the last row would lift it.
        self.pending: InputError | None = None

    def read(self, column: Column) -> tuple[pa.Array, Numbers | None]:
        """The ids as `sortable` gives them, and which are there, or None if all are."""
        array = _checked(column)
        if family(self._kind) == "text" and family(column.values.type) in ("binary", "uuid"):
            array = as_text(column.values)  # beside the ids of another space
        valid = present(array)
        if self._nulls and not column.is_exact:
            valid = _without(valid, find_nulls(array, self._nulls))
        if valid is not None and not self._options.drop_nulls:
            missing = ~valid if column.excused is None else ~(valid | column.excused)
            if missing.any():
                row = int(missing.argmax())
                is_named = self._nulls and find_nulls(array[row : row + 1], self._nulls)[0]
                why = " --null names this value, in every column." if is_named else ""
                raise _missing(column, array, row, why)
        if array.type == pa.string() and pa.types.is_integer(self._kind):
            return self._integers(column, array, valid)
        values = sortable(array, self._kind, valid, column.where)
        if family(self._kind) == "text" and not (column.is_exact or self._options.id_type):
            self._check_text(column, values, valid)
        return values, valid

    def _integers(
        self, column: Column, text: pa.Array, valid: Numbers | None
    ) -> tuple[pa.Array, Numbers | None]:
        buffers, unsigned = offsets_and_data(text), self._kind == pa.uint64()
        words, failed = integers(*buffers, unsigned, True)
        if failed >= 0 or valid is not None:
            # In a column that is stored as text, 2.0 and NA are text, unless the user says not.
            is_lenient = not column.is_exact and (column.is_spelt or bool(self._options.id_type))
            words, spellings = whole_numbers(*buffers, unsigned, is_lenient)
            if valid is not None:
                spellings[~valid] = Spelling.WHOLE
            marked = (spellings == Spelling.OTHER) & NULL_MARKERS.find(text) & is_lenient
            spellings[marked] = Spelling.WHOLE
            if self._skips_misfits:
                valid = _without(valid, np.isin(spellings, (Spelling.OTHER, Spelling.OUT_OF_RANGE)))
            else:
                self._refuse_misfits(column, text, spellings, _without(valid, marked))
            self._note_problems(column, text, marked, spellings == Spelling.ROUNDED)
            valid = _without(valid, marked)
        self._integers_seen += len(text)
        return sortable_words(words, self._kind), valid

    def _refuse_misfits(
        self, column: Column, text: pa.Array, spellings: Numbers, valid: Numbers | None
    ) -> None:
        others = spellings == Spelling.OTHER
        if not (misfits := others if others.any() else spellings == Spelling.OUT_OF_RANGE).any():
            return
        row = int(misfits.argmax())
        value, place = text[row].as_py()[:80], column.where(row)
        numbers = self._integers_seen + int((~others if valid is None else valid & ~others).sum())
        is_stray = numbers >= others.sum() and not value.isdigit()  # 007 is a code, and no stray
        warning = f"{place}: {value!r} is no integer, so all ids are read as text."
        warning += _as_text(column)
        raise DoesNotFit(
            f"{place}: the id {value!r} is not a 64-bit integer like the other ids.",
            _cure_of_misfit(column),
            row,
            is_text=bool(others.any()),
            warning=warning if others.any() and (is_stray or GROUPED.fullmatch(value)) else None,
        )

    def _note_problems(
        self, column: Column, text: pa.Array, marked: Numbers, rounded: Numbers
    ) -> None:
        if self.pending is None and rounded.any():
            row = int(rounded.argmax())
            self.pending = InputError(
                f"{column.where(row)}: the id {text[row].as_py()!r} may have lost digits, so that "
                "several ids look alike. Export the ids again with all their digits."
                + _as_text(column)
            )
        if self.pending is None and marked.any() and not self._options.drop_nulls:
            self.pending = _missing(column, text, int(marked.argmax()), _as_text(column))

    def _check_text(self, column: Column, values: pa.Array, valid: Numbers | None) -> None:
        suspects = _SUSPECT_TEXT.find(values)
        if suspects.any():
            rows = np.flatnonzero(suspects if valid is None else suspects & valid)
            for row in rows[:: max(1, len(rows) // 50)].tolist():
                if (value := values[row].as_py()) not in self._suspects_seen:
                    self._suspects_seen.add(value)
                    self._warn(_taken_as_an_id(column, row, value.decode()))
        is_watched = column.is_spelt and b"E+" not in self._suspects_seen
        if is_watched and (rounded := first_rounded(values)) is not None:
            self._suspects_seen.add(b"E+")
            value = values[rounded].as_py().decode()
            self._warn(f"{column.where(rounded)}: {value!r} {LOOKS_ROUNDED}")


def first_rounded(values: pa.Array) -> int | None:
    """The first row of a string or binary array that is spelt like 4.47911E+11."""
    if b"+" not in all_bytes(values).tobytes():
        return None
    row = pc.index(pc.match_substring_regex(values, _FROM_SPREADSHEET), True).as_py()
    return row if row >= 0 else None


def _without(valid: Numbers | None, missing: Numbers) -> Numbers | None:
    if not missing.any():
        return valid
    return ~missing if valid is None else valid & ~missing


def _missing(column: Column, array: pa.Array, row: int, more: str = "") -> InputError:
    value = array[row].as_py()
    may_drop = Offered.DROP_NULLS in column.offered
    cure = "skip such rows with --drop-nulls" if may_drop else "remove the row"
    return InputError(
        f"{column.where(row)}: the id is missing "
        f"({'null or empty' if value is None else repr(value)}). "
        f"Fill it in, or {cure}.{more}"
    )


def _taken_as_an_id(column: Column, row: int, value: str) -> str:
    cure = f"pass --null {value!r}" if Offered.NULL in column.offered else "remove those rows"
    return (
        f"{column.where(row)}: {value!r} is read as an id, which joins all rows that have it. "
        f"If it means none, {cure}."
    )


def _cure_of_misfit(column: Column) -> str:
    if Offered.NULL in column.offered:
        return "Mend it, name it with --null if it stands for a missing id, or pass --id-type text."
    return "Mend it, or pass --id-type text." if Offered.ID_TYPE in column.offered else "Mend it."


def _as_text(column: Column) -> str:
    is_offered = Offered.ID_TYPE in column.offered
    return " --id-type text keeps every id as it is spelt." if is_offered else ""


def _checked(column: Column) -> pa.Array:
    """Valid, and with large strings and decimals as ordinary strings."""
    array = plain(column.values)
    try:
        if not column.is_spelt and family(array.type) == "text" and not _is_ascii(array):
            array.validate(full=True)
    except pa.ArrowException as error:
        raise InputError(
            f"{column.where(0)} or soon after: the values are damaged ({error}). Write the file "
            "again."
        ) from error
    if pa.types.is_decimal(array.type):
        text = pc.replace_substring_regex(array.cast(pa.string()), r"^0E.*", "0")
        return pc.replace_substring_regex(text, r"\.0*$", "")
    return array.cast(pa.string()) if pa.types.is_large_string(array.type) else array


def _is_ascii(text: pa.Array) -> bool:
    """And with offsets in order. This is several times as quick as a check of each value."""
    if text.type != pa.string():
        return False
    offsets, data = offsets_and_data(text)
    in_order = offsets[0] >= 0 and offsets[-1] <= len(data) and (offsets[1:] >= offsets[:-1]).all()
    return bool(in_order and data[offsets[0] : offsets[-1]].max(initial=0) < 128)
