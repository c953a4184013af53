"""One input, whatever its format, as named columns that can be read any number of times."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from functools import lru_cache
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa

from streamsort.base.arrays import Numbers
from streamsort.base.errors import InputError
from streamsort.base.sizing import Sizes
from streamsort.storage.files import File
from streamsort.tables.text.decoding import TextFile
from streamsort.tables.text.documents import Documents

MOST_DECLARED_VERTICES = 1 << 33

T = TypeVar("T")


class Likeness(IntEnum):
    """How much a row of text looks like the names of columns."""

    NONE = 0
    PAIRED = 1  # two of its values have the form of a pair, as in gene_a, gene_b
    KNOWN = 2


class Expected(NamedTuple):
    """What the caller knows of a table before it is opened. Text is read by these clues."""

    columns: Sequence[str] = ()  # that the user named
    recognise: Callable[[Sequence[str]], Likeness] = lambda row: Likeness.NONE
    exact_header: re.Pattern[bytes] | None = None  # marks text that we wrote ourselves
    may_be_graph: bool = False  # so Matrix Market and its kin are looked for
    may_be_one_column: bool = False
    spaces_separate: bool | None = None  # whether a space ends a value, if nothing else does
    start_only: bool = False  # only the first rows will be read
    prefers_header: bool = False  # so a first row that could be either is taken for one
    keeps_nesting: bool = False  # JSON is read with its lists and objects, and all its keys
    is_beside: bool = False  # the main input, so --header and its like do not apply to it
    documents: Documents | None = None  # if a column holds such

    @property
    def are_records(self) -> bool:
        """Whether the table may be written out again, with its own header and all its rows."""
        return self.keeps_nesting


class Declared(NamedTuple):
    """What a graph's own format says, beside its table of source, target and any weight."""

    sources: int = 0  # so many vertices exist, with or without an edge
    targets: int = 0
    bipartite: bool = False
    mirror_sign: int = 0  # 1 or -1 if (v, u) also stands for (u, v), with its weight times this
    first: int = 1  # the number of the first vertex


class Rows(NamedTuple):
    columns: list[pa.Array]
    place: Callable[[int], str]  # a row's place, as a message shows it
    lone: Numbers | None = None  # which rows only declare their source, and have no target
    groups: Numbers | None = None  # for the elements of lists: the number of each one's list
    originals: Callable[[int], list[Any]] | None = None  # Python's values of an irregular column

    def slice(self, start: int, count: int) -> "Rows":
        """Of records, which have no `lone` and no `groups`."""
        whole = self.originals
        return Rows(
            [column.slice(start, count) for column in self.columns],
            lambda row: self.place(start + row),
            originals=whole and (lambda column: whole(column)[start : start + count]),
        )


class Fact(NamedTuple):
    """Something that an input was taken for, and the options that overrule it."""

    name: str
    value: str
    options: str = ""


class Table(ABC):
    kind: str  # the format, as a message names it
    names: Sequence[str]
    types: Sequence[pa.DataType]
    rows: int
    rows_exact = True  # or else `rows` is an estimate, and 0 only for an empty table
    metadata: Mapping[bytes, bytes] = MappingProxyType({})
    has_names = True  # or else they are "column 1" and so on
    is_text = False  # every column is read as text, and `types` is a guess from the first rows
    holds_text = False  # see `holds_text_in`
    declared: Declared | None = None
    text_file: TextFile | None = None  # of delimited text and of JSON records
    delimiter: str | None = None
    names_in_comment = False
    has_title = False
    first_rows: Sequence[Sequence[str]] = ()  # of a delimited text
    index_columns: Sequence[int] = ()  # those that pandas stored as its index
    added = 0  # how many of the last columns are not stored in the file, but come with it
    computed = 0  # how many of those are made for the options to name, and are never copied
    absent: frozenset[int] = frozenset()  # the columns that it has only because another input does
    copied_names: Sequence[str] = ()  # of the first columns, if those come as fields for a text
    # The columns whose type does not show what each value is, and whether they hold any list.
    irregular: Mapping[int, bool] = MappingProxyType({})

    def __init__(self, file: File) -> None:
        self.file = file

    @property
    def own_names(self) -> Sequence[str]:
        """Of the columns that are not `computed`."""
        return self.names[: len(self.names) - self.computed]

    @abstractmethod
    def read(self, columns: Sequence[int]) -> Iterator[Rows]: ...

    def is_spelt(self, column: int) -> bool:
        """Whether a column comes as text that may stand for numbers."""
        return self.is_text

    def holds_text_in(self, column: int) -> bool:
        """Whether a spelt column is known to be text, even where it looks like numbers."""
        return self.holds_text

    def doubts_about(self, column: int) -> str | None:
        """A warning for whoever uses this column."""
        return None

    def facts(self) -> list[Fact]:
        return []

    def decoding_bytes(self, columns: Sequence[int]) -> list[int]:
        """The memory that reading each column takes, beside its batches."""
        return [0] * len(columns)

    def row_counts(self) -> Iterator[int]:
        """Small numbers that add up to the number of rows."""
        if self.rows_exact:
            most = Sizes.current().batch_records
            return (min(most, self.rows - at) for at in range(0, self.rows, most))
        return (len(rows.columns[0]) for rows in self.read([0]))

    def specimen(self) -> pa.RecordBatch:
        """No rows, in the types as they are stored, and with each dictionary that is small.

        It has no columns where the format stores no types.
        """
        return pa.RecordBatch.from_arrays([], [])

    def for_text(self, delimiter: str) -> "Table":
        """The table as it is to be read for a text output, so that nothing in it is respelt."""
        return self

    def with_lists(self, column: int) -> "Table":
        """The table, with each single value among a column's lists as a list of one."""
        return self

    def check_unchanged(self, midway: bool = False) -> None:
        if self.file.has_changed(midway):
            raise self.error("the file changed while it was read. Run again when it is complete.")

    def error(self, problem: str, place: str | None = None) -> InputError:
        return InputError(f"{self.file.name}{f', {place}' if place else ''}: {problem}")

    def declare(self, sources: int, targets: int, place: str, first: int = 1) -> None:
        if max(sources, targets) > MOST_DECLARED_VERTICES:
            raise self.error(
                f"{max(sources, targets):,} vertices are declared, and the limit is "
                f"{MOST_DECLARED_VERTICES:,}. Correct the header, or give a plain edge list.",
                place,
            )
        self.declared = Declared(sources, targets, bipartite=sources != targets, first=first)


class DerivedTable(Table):
    """Described like `source`, and read in another way."""

    def __init__(self, source: Table) -> None:
        vars(self).update(vars(source), rows_exact=source.rows_exact, is_text=source.is_text)
        self.source, self.kind = source, source.kind

    def is_spelt(self, column: int) -> bool:
        return self.source.is_spelt(column)

    def holds_text_in(self, column: int) -> bool:
        return self.holds_text or (
            column < len(self.source.names) and self.source.holds_text_in(column)
        )

    def doubts_about(self, column: int) -> str | None:
        return self.source.doubts_about(column)

    def facts(self) -> list[Fact]:
        return self.source.facts()

    def decoding_bytes(self, columns: Sequence[int]) -> list[int]:
        return self.source.decoding_bytes(columns)

    def specimen(self) -> pa.RecordBatch:
        return self.source.specimen()


def place_of(table: Table, rows: Rows, column: int, row: int) -> str:
    name = f"column {table.names[column]!r}" if table.has_names else table.names[column]
    return f"{table.file.name}, {rows.place(row)}, {name}"


def shared(values: Iterable[T]) -> tuple[T, ...]:
    """One copy of the names or types that thousands of parts have in common."""
    values = tuple(values)
    try:
        return _first_like(values)
    except TypeError:  # an extension type need not be hashable
        return values


@lru_cache(64)
def _first_like(values: tuple[T, ...]) -> tuple[T, ...]:
    return values
