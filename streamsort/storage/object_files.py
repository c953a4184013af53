"""Objects as inputs. Large Parquet is read where it lies; all else is copied to the work folder."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

from streamsort.engine import Engine
from streamsort.errors import InputError
from streamsort.sizing import Sizes
from streamsort.storage.files import File, work_copy
from streamsort.storage.listing import Found
from streamsort.storage.objects import is_object, object_file, opened, reaching
from streamsort.storage.ranges import REQUESTS_AT_ONCE


@dataclass(frozen=True, slots=True)
class ObjectFile(File):
    def read_bytes(self) -> int:
        return 4 * Sizes.current().request_bytes

    def open(self) -> Any:
        return opened(self.location)

    def size(self) -> int:
        with self.open() as source:
            return source.size()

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


def with_starts(items: Iterable[Any]) -> Iterator[tuple[Any, Start | None]]:
    """Each item, and its start if it is an object. Several are fetched at once."""
    waiting: deque[tuple[Any, Future[Start] | None]] = deque()

    def first() -> tuple[Any, Start | None]:
        item, start = waiting.popleft()
        return item, start.result() if start else None

    with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
        for item in items:
            waiting.append((item, pool.submit(_start, item) if is_object(item) else None))
            while waiting and (waiting[0][1] is None or len(waiting) > REQUESTS_AT_ONCE):
                yield first()
        while waiting:
            yield first()


def open_object(
    uri: str, start: Start, engine: Engine, part: Callable[[Iterator[bytes]], Iterator[bytes]]
) -> File:
    found_by, uri = uri.by if isinstance(uri, Found) else None, str(uri)
    if len(start.content) == start.size:
        return work_copy(uri, [start.content], engine, found_by)
    remote = ObjectFile(uri, uri, start.identity, found_by=found_by)
    if start.content.startswith(b"PAR1"):
        return remote
    with remote.open() as source:
        chunks = iter(lambda: source.read(remote.read_bytes()), b"")
        copy = work_copy(uri, part(chunks), engine, found_by)
    if remote.has_changed():
        raise InputError(f"{uri}: it changed while it was read. Run again when it is complete.")
    return copy


def _start(uri: str) -> Start:
    with reaching(uri):
        source = object_file(uri)
        # One request for all of a small object is quicker than several for its parts.
        is_small = source.size <= 4 * Sizes.current().least_request_bytes
        content = source.read(None if is_small else 4)
        return Start(source.identity, source.size, content)
