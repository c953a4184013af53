"""A place in object storage, with as much of `pathlib.Path` as it takes to look round a table."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from streamsort.storage.objects import AccessDenied, entries, kind_of, opened


@dataclass
class Known:
    """Answers that many paths share, since each costs a request."""

    listings: dict[str, dict[str, bool]] = field(default_factory=dict)
    folders: dict[str, bool] = field(default_factory=dict)


@dataclass(frozen=True)
class ObjectPath:
    """What we may not look at counts as absent."""

    uri: str
    known: Known = field(compare=False)

    def __str__(self) -> str:
        return self.uri

    def __truediv__(self, name: str) -> "ObjectPath":
        return ObjectPath(f"{self.uri}/{name}", self.known)

    @property
    def name(self) -> str:
        """A bucket is a root, and has none."""
        return self.uri.rpartition("/")[2] if self.uri.count("/") > 2 else ""

    @property
    def parent(self) -> "ObjectPath":
        return ObjectPath(self.uri.rpartition("/")[0], self.known) if self.name else self

    @property
    def parents(self) -> list["ObjectPath"]:
        return [self.parent, *self.parent.parents] if self.name else []

    def is_dir(self) -> bool:
        if (beside := self.known.listings.get(self.parent.uri)) is not None:
            return beside.get(self.uri) is False
        if self.uri not in self.known.folders:
            self.known.folders[self.uri] = False
            with suppress(AccessDenied):
                self.known.folders[self.uri] = kind_of(self.uri) == "folder"
        return self.known.folders[self.uri]

    def glob(self, pattern: str) -> Iterator["ObjectPath"]:
        if self.uri not in self.known.listings:
            self.known.listings[self.uri] = {}
            with suppress(AccessDenied):
                self.known.listings[self.uri] = entries(self.uri, recursive=False)
        paths = (ObjectPath(uri, self.known) for uri in self.known.listings[self.uri])
        return (path for path in paths if fnmatchcase(path.name, pattern))

    def read_text(self) -> str:
        with opened(self.uri) as file:
            return file.read().decode()
