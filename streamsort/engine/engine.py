"""The Stream-Sort machine. Every record that it hands out or takes in is counted by its meter."""

import errno
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from types import TracebackType
from typing import Any, Self, TypeVar
from weakref import WeakSet

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Columns, Words, slices, to_batch
from streamsort.base.errors import InputError, StreamDamaged, StreamsortError
from streamsort.base.numeric import whole_number
from streamsort.base.progress import Progress, Warnings
from streamsort.base.sizing import Sizes
from streamsort.engine.operators.columns import Batch, to_records
from streamsort.engine.operators.flows import Flow
from streamsort.engine.operators.kernels import Kernel, Scan
from streamsort.engine.resources.account import Account
from streamsort.engine.resources.memory import (
    tune_allocators,
    usable_threads,
)
from streamsort.engine.resources.meter import ALGORITHM, Limits, Meter, Reading
from streamsort.engine.resources.pool import Pool, ahead
from streamsort.engine.sorting.divided import Divided
from streamsort.engine.sorting.sorter import Sorted, Sorter
from streamsort.engine.streams.batches import combined, merge_steps
from streamsort.engine.streams.checkpoints import Checkpoints
from streamsort.engine.streams.folder import SUFFIX, WorkFolder
from streamsort.engine.streams.store import Scope, StreamStore
from streamsort.engine.streams.stream import Stream, StreamWriter, read_stream

T = TypeVar("T")


class Engine:
    """Use it in a `with` block, which removes its files from `work_dir` at the end."""

    def __init__(
        self,
        work_dir: str | os.PathLike[str],
        *,
        memory: int | str | None = None,
        threads: int | None = None,
        batch_records: int = Sizes.batch_records,
        progress: Progress | None = None,
        limits: Limits | None = None,
    ) -> None:
        self.memory = Account(memory)
        path, limits = Path(work_dir), replace(limits or Limits())
        self.threads = usable_threads(threads)
        self.asked_threads = None if threads is None else self.threads
        if batch_records == Sizes.batch_records:
            batch_records = self.sizes.batch_records
        self.batch_records = whole_number("batch_records", batch_records)
        self.progress = progress or Progress()
        self.warn = Warnings(self.progress)
        self.pool = Pool(self.threads, self.memory)
        tune_allocators(self.memory.budget, self.pool.workers)
        if self.asked_threads and self.pool.workers < self.threads:
            self.progress.note(f"--memory has room for {self.pool.workers} of the --threads.")
        self.folder = WorkFolder(path if path.name.endswith(SUFFIX) else path / SUFFIX, self.warn)
        self.meter = Meter(self.memory, self.folder.spill_bytes)
        self.meter.limits = limits
        self.streams = StreamStore(self.folder, self.meter)
        self.checkpoints = Checkpoints(self.folder, self.streams, self.meter, self.warn)
        self._sorter = Sorter(self.folder, self.streams, self.meter, self.pool)
        self.memory.release_cached = self._sorter.database.release_if_idle
        self._running: WeakSet[Generator[Any, None, None]] = WeakSet()
        self._stops = 0

    @property
    def sizes(self) -> Sizes:
        return Sizes.current()

    def flow(
        self, source: Stream | Sorted | Iterable[pa.RecordBatch | Batch], activity: str = "read"
    ) -> Flow:
        """The start of a chain of operators. `activity` is what progress shows for its passes."""
        if isinstance(source, Stream | Sorted):
            return Flow.of(self, source, activity)
        batches = source.to_batches() if isinstance(source, pa.Table) else source
        return Flow.of_batches(self, batches, activity)

    def drain(self, stream: Stream, activity: str = "read") -> Flow:
        """A flow that deletes its stream once it has been read."""
        return Flow.of(self, stream, activity, owns=True)

    def scope(self) -> AbstractContextManager[Scope]:
        """A `with` block that deletes the streams made in it, but for those given to `keep`."""
        return self.streams.scope()

    def reading(self) -> Reading:
        """What the meter has counted so far."""
        return self.meter.reading()

    def load(self, batches: Iterable[pa.RecordBatch]) -> Stream:
        """A streaming pass that brings records in from outside."""
        self.begin_pass("load", None)
        return self.store(self._watched(batches))

    def read_input(
        self,
        pieces: Iterable[T],
        activity: str,
        records_in: Callable[[T], int],
        total: int | None = None,
        prefetch: bool = True,
    ) -> Iterator[T]:
        """A streaming pass over an input, whose pieces have any form."""
        self.begin_pass(activity, total)
        for piece in self.ahead(pieces) if prefetch else pieces:
            self.meter.check_memory()
            self.progress.advance(records_in(piece))
            yield piece

    def scan(self, kernel: Kernel, *inputs: Stream | Sorted) -> Scan:
        """A streaming pass. Several inputs must be sorted, with like columns; they come in step."""
        state, results = self._run(kernel, inputs)
        writers = [self.writer() for _ in kernel.outputs]
        for result in results:
            columns = iter(result)
            for writer, names in zip(writers, kernel.outputs, strict=True):
                writer.write(to_batch(tuple(islice(columns, len(names))), names))
        return Scan(tuple(writer.finish() for writer in writers), tuple(state.tolist()))

    def scan_for_sort(self, kernel: Kernel, stream: Stream) -> tuple[Divided, tuple[int, ...]]:
        """A streaming pass with one output, of about the input's length, as `store_for_sort`."""
        state, results = self._run(kernel, [stream])
        batches = (to_batch(result, kernel.outputs[0]) for result in results)
        return self.store_for_sort(batches, stream.records), tuple(state.tolist())

    def sort(
        self,
        stream: Stream | Divided,
        by: Sequence[str] = (),
        *,
        may_deduplicate: bool = False,
        keep: bool = False,
        thin: bool = False,
    ) -> Sorted:
        """A sorting pass, by the named columns or else by all. It runs as its result is read.

        Nulls come last. `may_deduplicate`, which is also called `thin`, lets the sorter drop
        duplicates where that saves time; some may remain. Without `keep`, `stream` is deleted.
        """
        self.meter.count_sorting_pass(stream.records)
        return Sorted(stream, tuple(by), may_deduplicate or thin, keep)

    def read(self, source: Stream | Sorted, activity: str = "read") -> Iterator[pa.RecordBatch]:
        """A streaming pass that takes records out."""
        self.begin_pass(activity, source.records)
        return self.batches(source)

    def discard(self, *streams: Stream) -> None:
        """Delete streams. One that a checkpoint holds goes when the checkpoint does."""
        for stream in streams:
            self.streams.delete(stream.path)

    # Building blocks for passes that are more than one kernel over numbers.

    def begin_pass(self, activity: str, total: int | None, state_words: int = 0) -> None:
        self.meter.count_streaming_pass(state_words)
        if self.meter.phase == ALGORITHM and self.meter.usage.steps:
            activity = f"step {self.meter.usage.steps}: {activity}"
        self.progress.start(activity, total)

    def batches(self, source: Stream | Sorted, watched: bool = True) -> Iterator[pa.RecordBatch]:
        """A stream's batches. If `watched`, they count towards the current pass's progress."""
        if isinstance(source, Sorted):
            batches: Iterator[pa.RecordBatch] = self._tracked(self._sorter.batches(source))
        else:
            self.streams.check_present(source)
            batches = combined(read_stream(source), self.sizes.batch_bytes // 2)
        batches = slices(batches, self.batch_records)
        return self._watched(batches) if watched else batches

    def writer(self, is_part: bool = False) -> StreamWriter:
        """A stream that `is_part` of a sort or a grouping spares the time to note its order."""
        return self.streams.writer(is_part)

    def store(self, batches: Iterable[pa.RecordBatch | Batch]) -> Stream:
        """A stream of what a pass has made."""
        writer = self.writer()
        for batch in batches:
            writer.write(to_records(batch) if isinstance(batch, dict) else batch)
        return writer.finish()

    def store_for_sort(self, batches: Iterable[pa.RecordBatch], expected: int) -> Divided:
        """Store about `expected` records of unsigned words, to be sorted by all their columns.

        Duplicates may be dropped.
        """
        records = 0

        def counted() -> Iterator[pa.RecordBatch]:
            nonlocal records
            for batch in batches:
                records += len(batch)
                self.meter.count_written(len(batch), records)
                yield batch

        parts = self._sorter.take(counted(), expected)
        return Divided(parts, records)

    def ahead(self, items: Iterable[T]) -> Iterator[T]:
        """Prefetch: produce `items` on another thread while the caller uses the earlier ones."""
        return self._tracked(ahead(items, self.threads))

    def borrow_memory(self) -> int:
        """The bytes for a table that is gone before the next sort is read, with no lease."""
        self.memory.make_room()
        return min(self.memory.share, self.sizes.most_table_bytes)

    def reserve(self, size: int) -> None:
        """Take memory that is held for the whole run from the share of the sorts and tables."""
        self.memory.set_aside("the program", size)

    def abandon(self) -> None:
        """Give up all the work since the last checkpoint."""
        self._stop_passes()
        self.memory.leases.clear()  # an exception may keep a pass from being closed
        self.checkpoints.sweep()

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Count the passes of a block apart from the algorithm's."""
        outer, self.meter.phase = self.meter.phase, name
        try:
            yield
        finally:
            self.meter.phase = outer

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._stop_passes()
        self.streams.is_closed = True
        self.meter.close()
        resumable = self.checkpoints.close()
        if error is None or isinstance(error, BrokenPipeError):  # the output's reader stopped early
            resumable = []
        self.folder.close(keep=resumable)
        again = "run the same command again" + (" to resume." if resumable else ".")
        if isinstance(error, StreamDamaged):
            raise StreamDamaged(f"{error}. Nothing was written; run the command again.") from None
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            place = Path(error.filename).parent if error.filename else self.folder.path
            raise StreamsortError(f"{place}: the disk is full. Make room and {again}") from error
        if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
            place = error.filename or self.folder.path
            raise StreamsortError(
                f"{place}: {error.strerror or error}. Mend that and {again}"
            ) from error
        if error and resumable:
            error.add_note(f"The work so far is kept in {self.folder.path}.")

    def _run(
        self, kernel: Kernel, inputs: Sequence[Stream | Sorted]
    ) -> tuple[Words, Iterator[Columns]]:
        """The kernel's state, and its results, which are computed as they are read."""
        self.begin_pass(kernel.name, sum(source.records for source in inputs), kernel.state_words)
        state = np.zeros(kernel.state_words, np.uint64)
        # A sort may fill the sorter's memory, so of several all but the last are stored first.
        sorts = [at for at, source in enumerate(inputs) if isinstance(source, Sorted)]
        stored = {at: self.store(self.batches(inputs[at], watched=False)) for at in sorts[:-1]}
        inputs = [stored.get(at, source) for at, source in enumerate(inputs)]
        sources = [
            map(
                kernel.columns_of,
                self.ahead(self.batches(s)) if isinstance(s, Sorted) else self.batches(s),
            )
            for s in inputs
        ]

        def results() -> Iterator[Columns]:
            for parts in merge_steps(sources) if len(sources) > 1 else zip(*sources, strict=True):
                yield kernel.checked(kernel.process(state, *parts))
            if kernel.finish:
                yield kernel.checked(kernel.finish(state))
            self.discard(*stored.values())

        # A result is written while the next batch changes the state, so views of it are copied.
        return state, self.ahead(_copied_if_state(result, state) for result in results())

    def _stop_passes(self) -> None:
        self._stops += 1
        self._sorter.database.interrupt()
        for _ in range(3):  # a generator cannot close while another thread is running it
            for running in list(self._running):
                with suppress(ValueError):
                    running.close()
        self._sorter.database.release()

    def _tracked(self, running: Generator[T, None, None]) -> Iterator[T]:
        """A pass that the engine stops must not seem to have come to its end."""
        self._running.add(running)
        stops = self._stops
        yield from running
        if stops != self._stops:
            raise InputError("This pass was stopped. Read it within the engine's `with` block.")

    def _watched(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            self.meter.check_memory()
            self.progress.advance(len(batch))
            yield batch


def _copied_if_state(columns: Columns, state: Words) -> Columns:
    return tuple(c.copy() if c.base is state or c is state else c for c in columns)
