"""A file that can seek, made from requests for ranges of bytes."""

import io
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from streamsort.base.sizing import Sizes

REQUESTS_AT_ONCE = 8


class RangeFile(io.RawIOBase):
    """`fetch` gives the bytes from a start to an end. `identity` changes when the content does."""

    def __init__(self, fetch: Callable[[int, int], bytes], size: int, identity: str) -> None:
        self.size, self.identity = size, identity
        self._fetch, self._position = fetch, 0
        self._least = Sizes.current().least_request_bytes
        self._kept_at, self._kept = 0, b""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def read(self, size: int | None = -1) -> bytes:
        start = self._position
        end = self.size if size is None or size < 0 else min(self.size, start + size)
        if end <= start:
            return b""
        content = self._short(start, end) if end - start <= self._least else self._long(start, end)
        self._position += len(content)
        return content

    def _short(self, start: int, end: int) -> bytes:
        if not self._kept_at <= start < end <= self._kept_at + len(self._kept):
            at = max(0, min(start, self.size - self._least))
            self._kept_at, self._kept = at, self._fetch(at, min(self.size, at + self._least))
        return self._kept[start - self._kept_at : end - self._kept_at]

    def _long(self, start: int, end: int) -> bytes:
        """In pieces side by side, since pyarrow lets only one thread at a time read this file."""
        count = min(REQUESTS_AT_ONCE, (end - start) // Sizes.current().request_bytes)
        if count < 2:
            return self._fetch(start, end)
        cuts = [start + (end - start) * piece // count for piece in range(count + 1)]
        with ThreadPoolExecutor(count) as pool:
            return b"".join(pool.map(self._fetch, cuts, cuts[1:]))
