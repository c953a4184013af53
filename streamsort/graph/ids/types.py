"""The one type that all the inputs' ids share."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import is_binary
from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.graph.labels.label_file import LabelFile
from streamsort.tables.table import Table

T = TypeVar("T")


class DoesNotFit(InputError):
    """An id is not of the type being tried. It is an error only if no other type is left."""

    def __init__(
        self, fault: str, cure: str, row: int = 0, is_text: bool = False, warning: str | None = None
    ) -> None:
        super().__init__(f"{fault} {cure}")
        self.fault = fault
        self.row = row  # in its batch
        self.is_text = is_text  # so no other integer type need be tried
        self.warning = warning  # to give if the ids become text because of it


@dataclass(frozen=True, slots=True)
class IdColumn:
    table: Table
    column: int
    may_be_text: bool = False  # an output's integers, which become text if new ids are text
    holds_labels: bool = False  # so its text may spell ids of any type
    follows: bool = False  # it is checked against the others, and takes their type if it can
    may_spell_integers: bool = False  # so text that spells an integer exactly is that integer

    @property
    def type(self) -> pa.DataType:
        return self.table.types[self.column]

    @property
    def is_spelt(self) -> bool:
        return self.table.is_spelt(self.column)

    def __str__(self) -> str:
        kind = "text" if self.is_spelt else self.type
        return f"column {self.table.names[self.column]!r} of {self.table.file.name} ({kind})"


def family(kind: pa.DataType) -> str | None:
    """Ids of one family can be compared. None for a type that cannot be an id."""
    types = pa.types
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        return "integer"
    if types.is_string(kind) or types.is_large_string(kind):
        return "text"
    if is_binary(kind):
        return "binary"
    return "uuid" if kind == pa.uuid() else "null" if types.is_null(kind) else None


def candidate_types(columns: Sequence[IdColumn], asked: str | None = None) -> list[pa.DataType]:
    """The types to try, in order. More than one where only the values can tell.

    `asked` is the user's --id-type.
    """
    typed = [c for c in columns if not c.is_spelt and family(c.type) != "null"]
    if any(column.table.rows for column in typed):  # an empty part's types are often arbitrary
        typed = [column for column in typed if column.table.rows]
    for column in typed:
        if family(column.type) is None:
            raise InputError(
                f"{column} cannot hold ids, which are integers, text, binary or UUIDs. "
                "Name another column."
            )
        if asked and family(column.type) not in ("integer", "text"):
            raise InputError(f"--id-type {asked} does not apply to {column}. Leave it out.")
    if asked:
        return [pa.string()] if asked == "text" else [pa.int64(), pa.uint64()]
    texts = [c for c in columns if c.is_spelt and c.table.rows]
    families = {family(c.type) for c in typed}
    families |= {"text" for c in texts if c.table.holds_text_in(c.column)}
    if families == {"integer", "text"} and all(c.may_spell_integers for c in columns):
        return [pa.int64(), pa.uint64(), pa.string()]
    return _common_types(typed, texts)


def types_across_spaces(columns: Sequence[IdColumn]) -> list[pa.DataType]:
    """`candidate_types` for records in several spaces, whose ids are text if their types differ."""
    for column in (column for column in columns if column.table.rows):
        candidate_types([column])  # which refuses a type that holds no ids
    looks = {_look(column) for column in columns if column.table.rows} - {"null"}
    if len(looks) > 1 and any(column.table.file.space for column in columns):
        return [pa.string()]
    try:
        kinds = candidate_types(columns)
    except InputError:
        return [pa.string()]
    return list(dict.fromkeys([*kinds, pa.string()])) if len(kinds) > 1 else kinds


def _look(column: IdColumn) -> str | None:
    """Labels in a text file show by their quotes that their ids are no integers."""
    if column.is_spelt and column.follows:
        return "text" if column.table.holds_text_in(column.column) else "null"
    return family(column.type)


def _common_types(typed: list[IdColumn], texts: list[IdColumn]) -> list[pa.DataType]:
    firm = [c for c in typed if not (c.may_be_text and family(c.type) == "integer")]
    leader = firm[0] if firm else None
    kind = family(leader.type) if leader else "integer"
    known_text = [c for c in texts if c.table.holds_text_in(c.column) and not c.follows]
    if leader is None and known_text:
        return [_type_as_written([*typed, *texts]) or pa.string()]
    if kind in ("integer", "text"):
        bound = firm + known_text if kind == "integer" else firm
    else:
        bound = typed + [column for column in texts if not column.holds_labels]
    for column in bound:
        if column.is_spelt or family(column.type) != kind:
            raise InputError(f"The id types conflict: {leader} and {column}. Cast one to match.")
    kinds = [column.type for column in typed if family(column.type) == kind]
    if kind != "integer":
        alike = all(other == kinds[0] for other in kinds)
        return [kinds[0] if alike else pa.string() if kind == "text" else pa.binary()]
    if kinds and not texts and all(map(pa.types.is_integer, kinds)):
        common = np.result_type(*(np.dtype(str(kind)) for kind in set(kinds)))
        if common.kind in "iu":
            return [pa.from_numpy_dtype(common)]
    wide = [pa.uint64(), pa.int64()] if pa.uint64() in kinds else [pa.int64(), pa.uint64()]
    return wide if firm or not texts else [*wide, pa.string()]


def _type_as_written(columns: Sequence[IdColumn]) -> pa.DataType | None:
    """The type of binary ids or UUIDs, where all inputs are outputs of them that went to text."""
    names = {(made := LabelFile(c.table).made) and made.id_type for c in columns}
    name = (len(names) == 1 and names.pop()) or ""
    if width := re.fullmatch(r"fixed_size_binary\[(\d+)\]", name):
        return pa.binary(int(width[1]))
    return {str(kind): kind for kind in (pa.binary(), pa.large_binary(), pa.uuid())}.get(name)


def first_that_fits(
    kinds: Sequence[pa.DataType],
    attempt: Callable[[pa.DataType], T],
    warn: Warn,
    undo: Callable[[], None] = lambda: None,
) -> T:
    problems: list[DoesNotFit] = []
    for kind in kinds:
        if problems and problems[0].is_text and kind != pa.string():
            continue
        if problems and kind == pa.string() and problems[-1].warning:
            warn(problems[-1].warning)
        try:
            return attempt(kind)
        except DoesNotFit as problem:
            problems.append(problem.with_traceback(None))
        undo()
    raise problems[0]
