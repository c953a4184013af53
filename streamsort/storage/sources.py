"""What every input becomes before it is opened."""

import os
import stat
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from streamsort.storage import held
from streamsort.storage.objects import is_object

STANDARD_INPUT = "-"


class Kind(Enum):
    FILE = auto()
    OBJECT = auto()  # in object storage
    PIPE = auto()  # or anything else that has a path and is no regular file
    HELD = auto()  # by a program, such as a DataFrame


@dataclass(frozen=True, eq=False)
class Search:
    """A folder or a glob that the user named."""

    name: str
    top: str  # the folder, or as much of the glob as has no wildcard
    marks: dict[str, list[str]] | None = None  # of objects: see `is_mark`, by folder


@dataclass(frozen=True, eq=False, slots=True)
class Source:
    """One input, or one part of a folder or glob. What is named twice makes two sources."""

    name: str  # a path, a URI, or such as "the DataFrame"
    kind: Kind
    search: Search | None = None  # which brought it in, if the user did not name it
    value: Any = None  # what the program holds
    space: str | None = None  # of its ids, where the user has named that

    @classmethod
    def of(cls, item: Any, search: Search | None = None) -> "Source":
        """Of a path, a URI or a Python object. An object that cannot be read is refused."""
        if not isinstance(item, str):
            held.kind_of(item)
            return cls(f"the {type(item).__name__}", Kind.HELD, value=item)
        if is_object(item):
            return cls(item, Kind.OBJECT, search)
        is_file = item != STANDARD_INPUT and os.path.isfile(item)
        return cls(item, Kind.FILE if is_file else Kind.PIPE, search)

    @property
    def found_by(self) -> str | None:
        return self.search.name if self.search else None

    @property
    def title(self) -> str:
        """Of the input that the user named, without its folders."""
        return os.path.basename((self.found_by or self.name).rstrip("/"))

    @property
    def is_stored(self) -> bool:
        """Whether it can be found again by its name."""
        return self.kind in (Kind.FILE, Kind.OBJECT)

    def inode(self) -> tuple[int, int] | str | None:
        """What tells a regular file or an object from all others. None for anything else."""
        if self.kind is Kind.OBJECT:
            return self.name
        if self.kind is Kind.HELD:
            return None
        try:
            status = os.stat(0 if self.name == STANDARD_INPUT else self.name)
        except OSError:
            return None
        return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
