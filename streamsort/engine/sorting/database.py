"""DuckDB as the sorter uses it: started when needed, held to its share, and closed to free that."""

import errno
import re
import threading
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

import pyarrow as pa

from streamsort.base.errors import BudgetExceeded
from streamsort.engine.resources.account import LEAST_SHARE
from streamsort.engine.resources.meter import Meter
from streamsort.engine.streams.folder import WorkFolder

SPILLING_SHARE = 0.6  # of the sorter's memory, for a sort that spills and goes well over its limit


class Database:
    def __init__(self, folder: WorkFolder, meter: Meter, threads: int) -> None:
        self._folder = folder
        self._meter = meter
        self._threads = threads
        self._memory = self._limit = 0  # its lease, and what it has been told of that
        self._lease = ExitStack()
        self._sorts = 0
        self._connection: Any = None
        self._cursors: set[Any] = set()  # one for each sort that is being read
        self._starting = threading.RLock()

    @contextmanager
    def leased(self) -> Iterator[None]:
        """Around a whole sort. Sorts that are read side by side have one lease between them."""
        with self._starting:
            if not self._sorts:
                lease = self._meter.account.lease_as_it_is("a sort", None, LEAST_SHARE)
                self._memory = self._lease.enter_context(lease).size
            self._sorts += 1
        try:
            yield
        finally:
            with self._starting:
                self._sorts -= 1
                if not self._sorts:
                    self._lease.close()

    def sort(
        self,
        batches: Iterator[pa.RecordBatch],
        schema: pa.Schema,
        keys: Sequence[str],
        fills: int,
        spills: bool,
        rows: int,
    ) -> Generator[pa.RecordBatch, None, None]:
        """In batches of `rows`. `fills` is about the memory that it would take without spilling."""
        feed = _Feed(batches, schema, self._meter)
        # Columns go by position, so that no name ever becomes SQL.
        by = ", ".join(f"c{schema.get_field_index(key)}" for key in keys)
        with self._inside_duckdb(feed):
            cursor = self._cursor_for(fills, spills)
        try:
            with self._inside_duckdb(feed):
                result = cursor.from_arrow(feed).order(by)
                is_old = not hasattr(type(result), "to_arrow_reader")  # before DuckDB 1.5
                reader = (result.fetch_arrow_reader if is_old else result.to_arrow_reader)(rows)
            with closing(reader):
                while True:
                    with self._inside_duckdb(feed):
                        batch = next(reader, None)
                    if batch is None:
                        return
                    batch = batch.rename_columns(schema.names)
                    # DuckDB has fewer types than Arrow.
                    yield batch if batch.schema.types == schema.types else batch.cast(schema)
        finally:
            cursor.close()
            self._cursors.discard(cursor)

    def interrupt(self) -> None:
        """End a sort that another thread is waiting for."""
        for cursor in self._cursors.copy():
            import duckdb  # in here, so that a run with no sort never loads it

            with suppress(duckdb.ConnectionException):  # its sort has just ended
                cursor.interrupt()

    def release_if_idle(self) -> None:
        with self._starting:
            if not self._sorts:
                self.release()

    def release(self) -> None:
        """Give DuckDB's memory back. The next sort starts it again."""
        if self._connection is not None:
            self._connection.close()
            self._cursors.clear()
            self._connection, self._limit = None, 0

    def _cursor_for(self, fills: int, spills: bool) -> Any:
        """Each sort has its own, since a second query on a cursor would end the first."""
        with self._starting:
            if not self._cursors:
                self._prepare_for(fills, spills)
            cursor = self._connection.cursor()
            cursor.execute("SET enable_progress_bar = false; SET streaming_buffer_size = '4MB'")
            self._cursors.add(cursor)
            return cursor

    def _prepare_for(self, fills: int, spills: bool) -> None:
        # Until it is closed, DuckDB keeps 100 MB or more of earlier sorts, and may not reuse them.
        if self._meter.is_tight(with_bytes=fills):
            self.release()
        spills = spills or fills > self._memory
        limit = int(max(LEAST_SHARE, SPILLING_SHARE * self._memory) if spills else self._memory)
        threads = min(self._threads, limit // LEAST_SHARE)
        if self._connection is None:
            self._meter.account.make_room()
            self._connection = self._connect(limit, threads)
        elif limit != self._limit:
            self._connection.execute(f"SET memory_limit = '{limit}B'; SET threads = {threads}")
        self._limit = limit

    def _connect(self, limit: int, threads: int) -> Any:
        import duckdb

        return duckdb.connect(
            config={
                "memory_limit": f"{limit}B",
                "temp_directory": str(self._folder.spill),
                "threads": threads,
                "autoinstall_known_extensions": False,
            }
        )

    @contextmanager
    def _inside_duckdb(self, feed: "_Feed") -> Iterator[None]:
        """Time a call, and turn what DuckDB says of a failure back into its cause."""
        import duckdb

        began = time.perf_counter()
        try:
            yield
        except (duckdb.Error, OSError, RuntimeError, pa.ArrowException) as error:
            said = str(error)
            if feed.failure:
                raise feed.failure from None
            if is_interrupt(error):
                raise KeyboardInterrupt from None
            # A full spill folder is reported as a lack of memory, with this setting's name.
            if "max_temp_directory_size" in said or "No space left" in said:
                raise OSError(errno.ENOSPC, "No space left on device") from error
            if "Out of Memory" in said:
                budget = self._meter.account.budget
                cure = "The sorter ran out of its share. Raise --memory."
                if self._sorts > 1:
                    cure = "Several sorts that are read at once share it. Store all but one first."
                raise BudgetExceeded("memory", budget + 1, budget, cure) from error
            raise OSError(errno.EIO, said.splitlines()[0]) from error
        finally:
            self._meter.usage.sort_seconds += time.perf_counter() - began


def is_interrupt(error: Exception) -> bool:
    """DuckDB reports Ctrl-C in its own words, also where that came during a call of ours."""
    return bool(re.search(r"KeyboardInterrupt|Query interrupted|Interrupted!", str(error)))


class _Feed:
    """Batches as DuckDB takes them. Keeps any exception, of which DuckDB passes on only text."""

    def __init__(self, batches: Iterator[pa.RecordBatch], schema: pa.Schema, meter: Meter) -> None:
        self.failure: BaseException | None = None
        self._batches = batches
        self._meter = meter
        self._schema = pa.schema([(f"c{i}", kind) for i, kind in enumerate(schema.types)])

    def __arrow_c_schema__(self) -> object:
        return self._schema.__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return pa.RecordBatchReader.from_batches(self._schema, self._renamed()).__arrow_c_stream__()

    def _renamed(self) -> Iterator[pa.RecordBatch]:
        try:
            for batch in self._batches:
                self._meter.check_memory()
                yield batch.rename_columns(self._schema.names)
        except (Exception, KeyboardInterrupt) as error:
            self.failure = error
            raise
