"""A run's streams on disk: the one place where they are made and deleted."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa

from streamsort.base.errors import InputError
from streamsort.engine.resources.meter import Meter
from streamsort.engine.streams.folder import WorkFolder
from streamsort.engine.streams.stream import Stream, StreamWriter, read_stream


class Scope:
    """The streams that are made within it are deleted at its end, but for those that it keeps."""

    def __init__(self) -> None:
        self._made: set[Path] = set()
        self._kept: set[Path] = set()

    def keep(self, *streams: Stream) -> None:
        """They then belong to the scope around this one."""
        self._kept.update(stream.path for stream in streams)


class StreamStore:
    def __init__(self, folder: WorkFolder, meter: Meter) -> None:
        self.pinned: set[Path] = set()  # by a checkpoint, which deletes them when it is done
        self.is_closed = False
        self.narrows = False  # the streams of a user's own program stay plain Arrow files
        self._folder, self._meter = folder, meter
        self._deleted: set[Path] = set()
        self._scopes: list[Scope] = []

    def writer(self, is_part: bool = False) -> StreamWriter:
        path = self._folder.new_file("stream-{}.arrows")
        for scope in self._scopes:
            scope._made.add(path)
        return StreamWriter(path, self._meter, is_part, self.narrows)

    def read(self, stream: Stream, keep: bool) -> Iterator[pa.RecordBatch]:
        yield from read_stream(stream)
        if not keep:
            self.delete(stream.path)

    def delete(self, path: Path) -> None:
        """Unless it is pinned. To delete a stream twice does no harm."""
        if path not in self.pinned:
            self._deleted.add(path)
            with suppress(FileNotFoundError):
                size = path.stat().st_size
                path.unlink()
                self._meter.count_disk(-size)

    def check_present(self, stream: Stream) -> None:
        if self.is_closed:
            raise InputError(
                "The engine has removed its streams. Read them within its `with` block."
            )
        if stream.records and stream.path in self._deleted:
            raise InputError(
                f"{stream.path.name}: this stream is gone. It was sorted, drained or discarded, or "
                "its scope has ended. To read a sorted flow twice, store it first. Otherwise use "
                "flow in place of drain, sort with keep=True, or have the scope keep the stream."
            )

    @contextmanager
    def scope(self) -> Iterator[Scope]:
        """After a failure the streams stay, as threads may still use them, until the run ends."""
        self._scopes.append(scope := Scope())
        try:
            yield scope
        finally:
            self._scopes.remove(scope)
        for path in scope._made - scope._kept:
            self.delete(path)
