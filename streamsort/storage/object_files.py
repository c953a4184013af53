"""Objects as inputs. Large Parquet is read where it lies; all else is copied to the work folder."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

from streamsort.base.errors import InputError
from streamsort.base.sizing import Sizes
from streamsort.engine import Engine
from streamsort.storage.files import File, Part, work_copy
from streamsort.storage.objects import object_file, opened, reaching
from streamsort.storage.ranges import REQUESTS_AT_ONCE
from streamsort.storage.sources import Kind, Source


@dataclass(frozen=True, slots=True)
class ObjectFile(File):
    def read_bytes(self) -> int:
        return 4 * Sizes.current().request_bytes

    def open(self) -> Any:
        return opened(self.location)

    def size(self) -> int:
        with self.open() as file:
            return file.size()

    def has_changed(self, midway: bool = False) -> bool:
        if midway:  # a request for each batch would be too slow
            return False
        with reaching(self.location):
            return object_file(self.location).identity != self.identity


class Start(NamedTuple):
    """What the first requests tell of an object."""

    identity: str
    size: int
    content: bytes  # all of a small one


def with_starts(sources: Iterable[Source]) -> Iterator[tuple[Source, Start | None]]:
    """Each source, and its start if it is an object. Several are fetched at once."""
    waiting: deque[tuple[Source, Future[Start] | None]] = deque()

    def first() -> tuple[Source, Start | None]:
        source, start = waiting.popleft()
        return source, start.result() if start else None

    with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
        for source in sources:
            start = pool.submit(_start, source.name) if source.kind is Kind.OBJECT else None
            waiting.append((source, start))
            while waiting and (waiting[0][1] is None or len(waiting) > REQUESTS_AT_ONCE):
                yield first()
        while waiting:
            yield first()


def open_object(source: Source, start: Start, engine: Engine, part: Part) -> File:
    uri = source.name
    if len(start.content) == start.size:
        return work_copy(uri, [start.content], engine, source)
    remote = ObjectFile(uri, uri, start.identity, source=source)
    if start.content.startswith(b"PAR1"):
        return remote
    with remote.open() as file:
        chunks = iter(lambda: file.read(remote.read_bytes()), b"")
        copy = work_copy(uri, part(chunks), engine, source)
    if remote.has_changed():
        raise InputError(f"{uri}: it changed while it was read. Run again when it is complete.")
    return copy


def _start(uri: str) -> Start:
    with reaching(uri):
        file = object_file(uri)
        # One request for all of a small object is quicker than several for its parts.
        is_small = file.size <= 4 * Sizes.current().least_request_bytes
        content = file.read(None if is_small else 4)
        return Start(file.identity, file.size, content)
