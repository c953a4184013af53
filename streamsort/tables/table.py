"""One input, whatever its format, as named columns that can be read any number of times."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from types import MappingProxyType
from typing import TypeVar

import pyarrow as pa

from streamsort.errors import InputError
from streamsort.storage.files import File

MOST_DECLARED_VERTICES = 1 << 33

T = TypeVar("T")


@dataclass(frozen=True)
class Expected:
    """What the caller knows of a table before it is opened. Text is read by these clues."""

    columns: Sequence[str] = ()  # that the user named
    is_header: Callable[[Sequence[str]], bool] = lambda row: False  # knows a row for names
    exact_header: re.Pattern[bytes] | None = None  # marks text that we wrote ourselves
    may_be_graph: bool = False  # so Matrix Market and its kin are looked for
    may_be_one_column: bool = False


@dataclass(frozen=True)
class Declared:
    """What a graph's own format says, beside its table of source, target and any weight."""

    sources: int = 0  # the vertices from 1 to this exist, with or without an edge
    targets: int = 0
    bipartite: bool = False


@dataclass(frozen=True)
class Rows:
    columns: list[pa.Array]
    place: Callable[[int], str]  # a row's place, as a message shows it
    doubtful_comment: str | None = None  # the place of a skipped line that looks like a row


class Table(ABC):
    names: Sequence[str]
    types: Sequence[pa.DataType]
    rows: int
    rows_exact = True  # or else `rows` is an estimate, and 0 only for an empty table
    metadata: Mapping[bytes, bytes] = MappingProxyType({})
    has_names = True  # or else they are "column 1" and so on
    is_text = False  # every column is read as text, and `types` is a guess from the first rows
    holds_text = False  # its fields are known to be text, even those that look like numbers
    declared: Declared | None = None

    def __init__(self, file: File) -> None:
        self.file = file

    @abstractmethod
    def read(self, columns: Sequence[int]) -> Iterator[Rows]: ...

    def decoding_bytes(self, column: int) -> int:
        """The memory that reading a column takes, where that is more than a batch."""
        return 0

    def error(self, problem: str, place: str | None = None) -> InputError:
        return InputError(f"{self.file.name}{f', {place}' if place else ''}: {problem}")

    def declare(self, sources: int, targets: int, place: str) -> None:
        if max(sources, targets) > MOST_DECLARED_VERTICES:
            raise self.error(
                f"{max(sources, targets):,} vertices are declared, and the limit is "
                f"{MOST_DECLARED_VERTICES:,}. Correct the header, or give a plain edge list.",
                place,
            )
        self.declared = Declared(sources, targets, bipartite=sources != targets)


class DerivedTable(Table):
    """Described like `source`, and read in another way."""

    def __init__(self, source: Table) -> None:
        vars(self).update(vars(source), rows_exact=source.rows_exact, is_text=source.is_text)
        self.source = source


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
