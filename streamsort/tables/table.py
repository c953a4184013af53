"""One input, whatever its format, as named columns that can be read any number of times."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import MappingProxyType
from typing import TypeVar

import pyarrow as pa

from streamsort.errors import InputError
from streamsort.graph.provenance import Provenance

MOST_DECLARED_VERTICES = 1 << 33
BIPARTITE = ("source", "target")

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class File:
    name: str  # as messages show it
    location: str  # where its bytes are
    identity: str  # changes when its content does
    is_copy: bool = False
    found_by: str | None = None  # the folder or glob, if the user did not name the file itself

    @property
    def path(self) -> Path:
        return Path(self.location)


@dataclass(frozen=True)
class Rows:
    columns: list[pa.Array]
    place: Callable[[int], str]  # a row's place, as a message shows it
    doubtful_comment: str | None = None  # the place of a skipped line that looks like a row


class Table(ABC):
    names: Sequence[str]
    types: Sequence[pa.DataType]
    metadata: Mapping[bytes, bytes] = MappingProxyType({})
    rows: int
    rows_exact = True
    untyped = False  # every column is read as text, and `types` is a guess from the first rows
    holds_text = False  # its fields are known to be text, even those that look like numbers
    named = True
    ends: tuple[int, int] | None = None  # the endpoint columns, where the format fixes them
    spaces: tuple[str, str] | None = None
    declared = (0, 0)  # vertices 1 to this exist on each side, with or without an edge

    def __init__(self, file: File) -> None:
        self.file = file

    @abstractmethod
    def read(self, columns: Sequence[int]) -> Iterator[Rows]: ...

    @property
    def provenance(self) -> Provenance | None:
        return Provenance.of(self.file.name, self.metadata)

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
        self.declared = (sources, targets)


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
