"""Objects as inputs. Large Parquet is read where it lies; all else is copied to the work folder."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from streamsort.engine import Engine
from streamsort.errors import InputError
from streamsort.storage.files import File, work_copy
from streamsort.storage.listing import Found
from streamsort.storage.objects import is_object, object_file, opened, reaching

SMALL_BYTES = 1 << 18  # one request for all of such an object is quicker than several for parts
REQUEST_BYTES = 4 << 20
REQUESTS_AT_ONCE = 8


@dataclass(frozen=True, slots=True)
class ObjectFile(File):
    read_bytes: ClassVar[int] = REQUEST_BYTES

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
        copy = work_copy(uri, part(iter(lambda: source.read(REQUEST_BYTES), b"")), engine, found_by)
    if remote.has_changed():
        raise InputError(f"{uri}: it changed while it was read. Run again when it is complete.")
    return copy


def _start(uri: str) -> Start:
    with reaching(uri):
        source = object_file(uri)
        content = source.read(None if source.size <= SMALL_BYTES else 4)
        return Start(source.identity, source.size, content)
