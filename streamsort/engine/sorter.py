"""The sorting pass. DuckDB sorts; this module keeps each of its sorts to a size that fits.

DuckDB can spill, but then holds far more than its limit, and runs out of memory on long strings. So
a stream that is too long is first divided on disk by ranges of its key, which is also faster. Only
keys other than unsigned words and bytes are left for DuckDB to spill.
"""

import errno
import time
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from streamsort.arrays import is_bytes
from streamsort.engine import ranges
from streamsort.engine.batches import combined, gathered, parallel_map
from streamsort.engine.divided import Divided, write_divided
from streamsort.engine.folder import WorkFolder
from streamsort.engine.memory import LEAST_SHARE, release_freed_memory
from streamsort.engine.meter import Meter
from streamsort.engine.streams import Stream, StreamWriter, read_stream, skim_stream
from streamsort.engine.words import WordForm, footprint, is_single_word
from streamsort.errors import BudgetExceeded

BLOCK_BYTES = 4 << 20
LARGE_BLOCK_BYTES = 16 << 20
BATCH_BYTES = 1 << 20
FITTING_SHARE = 0.8  # the share of the sorter's memory that one sort may fill
SPILLING_SHARE = 0.6  # the same for a sort that spills, when DuckDB goes well over its limit
NEAR_BUDGET = 0.91  # once memory has peaked at this share of the budget, sorts are kept smaller
QUICK_BYTES = 200_000_000  # a sort in more memory than this is slower than one that is divided


@dataclass(frozen=True)
class Sorted:
    """A stream as it will come out of the sorter, to be read once."""

    stream: Stream | Divided
    by: tuple[str, ...]
    thin: bool  # duplicates may be dropped
    keep: bool  # the stream is not deleted when it has been read

    @property
    def records(self) -> int:
        return self.stream.records


class Sorter:
    def __init__(self, folder: WorkFolder, meter: Meter, threads: int) -> None:
        self._folder = folder
        self._meter = meter
        self._memory = meter.plan.sorter
        self._capacity = FITTING_SHARE * self._memory
        self._threads = max(1, min(threads, self._memory // LEAST_SHARE))
        self._connection: Any = None
        self._limit = self._memory

    def take(self, batches: Iterable[pa.RecordBatch], expected: int) -> tuple[Stream, ...]:
        return write_divided(batches, expected, self._room(), self._new_part, self._threads)

    def batches(
        self, order: Sorted, is_part: bool = False
    ) -> Generator[pa.RecordBatch, None, None]:
        stream = order.stream
        if not stream.records:
            return
        if isinstance(stream, Divided):
            for part in stream.parts:
                is_as_planned = (
                    len(stream.parts) > 1 and part.records * len(stream.parts) < 2 * stream.records
                )
                yield from self.batches(replace(order, stream=part), is_part=is_as_planned)
            return
        schema, room = next(read_stream(stream)).schema, self._room(is_part)
        keys = order.by or tuple(schema.names)
        leading = schema.field(keys[0]).type
        fills = _footprint(stream, schema, order.thin)
        if fills <= room or not (leading == pa.uint64() or is_bytes(leading)):
            yield from self._sort(stream, order, schema, keys)
            return
        count = ranges.part_count(fills / self._room())
        for part, constant in self._divide(stream, order.keep, keys[0], is_bytes(leading), count):
            if constant and len(keys) == 1:
                yield from self._consume(part, keep=False)
            else:
                rest = Sorted(part, keys[constant:], order.thin, keep=False)
                yield from self.batches(rest, is_part=True)

    def interrupt(self) -> None:
        """End a sort that another thread is waiting for."""
        if self._connection is not None:
            self._connection.interrupt()

    def release(self) -> None:
        """Give DuckDB's memory back. The next sort starts it again."""
        if self._connection is not None:
            self._connection.close()
            self._connection, self._limit = None, self._memory

    def _room(self, is_part: bool = False) -> float:
        """The bytes that one sort may take. A part is not divided again for speed alone."""
        if self._meter.usage.peak_memory_bytes > NEAR_BUDGET * self._meter.plan.budget:
            self._capacity = min(self._capacity, SPILLING_SHARE * self._memory)
        return self._capacity if is_part else min(self._capacity, QUICK_BYTES)

    def _new_part(self) -> StreamWriter:
        return StreamWriter(self._folder.new_file("stream-{}.arrows"), self._meter, is_part=True)

    def _consume(self, stream: Stream, keep: bool) -> Iterator[pa.RecordBatch]:
        yield from read_stream(stream)
        if not keep:
            stream.path.unlink(missing_ok=True)
            self._meter.count_disk(-stream.size)

    def _divide(
        self, stream: Stream, keep: bool, key: str, is_text: bool, count: int
    ) -> list[tuple[Stream, bool]]:
        """Parts in order of `key`, each with whether it holds one value of the key only."""
        wanted = max(2 * count, min(256 * count, BLOCK_BYTES // stream.widest))
        batches = read_stream(stream) if is_text else skim_stream(stream)
        values = ranges.sample(batches, [key], stream.records, wanted)
        boundaries, common = ranges.boundaries(values, count)
        parts = [self._new_part() for _ in range(len(boundaries) + 2)]
        blocks = combined(self._consume(stream, keep), BLOCK_BYTES)
        ranges.divide(blocks, key, boundaries, parts, self._threads)
        constant = [False, *(low in common for low in boundaries), True]  # the last holds nulls
        return [(part.finish(), alike) for part, alike in zip(parts, constant, strict=True)]

    def _sort(
        self, stream: Stream, order: Sorted, schema: pa.Schema, keys: Sequence[str]
    ) -> Iterator[pa.RecordBatch]:
        batches = self._consume(stream, order.keep)
        fits = _footprint(stream, schema, order.thin) <= self._capacity
        rows = max(1, BATCH_BYTES // max(stream.widest, 8))
        if not (order.thin and is_single_word(schema)):
            yield from self._in_duckdb(batches, schema, keys, fits, rows)
            return
        form = WordForm(stream.extremes, schema)
        blocks = gathered(batches, min(LARGE_BLOCK_BYTES, self._memory // 16))
        batches = parallel_map(form.presorted, blocks, self._threads)
        with closing(
            self._in_duckdb(batches, form.schema, form.schema.names, fits, rows)
        ) as result:
            yield from map(form.restored, result)

    def _in_duckdb(
        self,
        batches: Iterator[pa.RecordBatch],
        schema: pa.Schema,
        keys: Sequence[str],
        fits: bool,
        rows: int,
    ) -> Generator[pa.RecordBatch, None, None]:
        if self._connection is None:
            release_freed_memory()
        feed = _Feed(batches, schema, self._meter)
        # Columns go by position, so that no name ever becomes SQL.
        by = ", ".join(f"c{schema.get_field_index(key)}" for key in keys)
        with self._inside_duckdb(feed):
            connection = self._connect()
            limit = self._memory if fits else max(LEAST_SHARE, SPILLING_SHARE * self._memory)
            if limit != self._limit:
                self._limit = int(limit)
                threads = min(self._threads, self._limit // LEAST_SHARE)
                connection.execute(f"SET memory_limit = '{self._limit}B'; SET threads = {threads}")
            result = connection.from_arrow(feed).order(by)
            is_old = not hasattr(type(result), "to_arrow_reader")  # before DuckDB 1.5
            reader = (result.fetch_arrow_reader if is_old else result.to_arrow_reader)(rows)
        try:
            while True:
                with self._inside_duckdb(feed):
                    batch = next(reader, None)
                if batch is None:
                    return
                batch = batch.rename_columns(schema.names)
                # DuckDB has fewer types than Arrow.
                yield batch if batch.schema.types == schema.types else batch.cast(schema)
        finally:
            reader.close()

    def _connect(self) -> Any:
        import duckdb

        if self._connection is None:
            self._connection = duckdb.connect(
                config={
                    "memory_limit": f"{self._memory}B",
                    "temp_directory": str(self._folder.spill),
                    "threads": self._threads,
                    "autoinstall_known_extensions": False,
                }
            )
            self._connection.execute("SET enable_progress_bar = false")
            self._connection.execute("SET streaming_buffer_size = '4MB'")
        return self._connection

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
            if "interrupted" in said.lower():
                raise KeyboardInterrupt from None
            # A full spill folder is reported as a lack of memory, with this setting's name.
            if "max_temp_directory_size" in said or "No space left" in said:
                raise OSError(errno.ENOSPC, "No space left on device") from error
            if "Out of Memory" in said:
                budget = self._meter.plan.budget
                cure = "The sorter ran out of its share. Raise --memory."
                raise BudgetExceeded("memory", budget + 1, budget, cure) from error
            raise OSError(errno.EIO, said.splitlines()[0]) from error
        finally:
            self._meter.usage.sort_seconds += time.perf_counter() - began


def _footprint(stream: Stream, schema: pa.Schema, thin: bool) -> int:
    return footprint(stream.records, stream.size, schema, stream.extremes if thin else None)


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
