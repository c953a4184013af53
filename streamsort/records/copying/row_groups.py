"""When a copy's row groups are encoded, and when their memory is given back."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

import pyarrow as pa

from streamsort.base.arrays import bytes_of
from streamsort.engine import Engine
from streamsort.engine.resources.memory import release_freed_memory
from streamsort.tables.writing.sinks import GroupSink

NARROW_ROW_BYTES = 512  # wider rows come in huge pages, which leave no room for a second group
WIDE_ROW_BYTES = 4096  # the next page of wider rows may take a quarter of the budget at once


@contextmanager
def paced(engine: Engine, write: GroupSink, is_tight: bool, is_large: bool) -> Iterator[GroupSink]:
    """Where memory allows, a thread encodes one row group while the next is gathered."""
    has_thread = engine.threads > 1 and not (is_tight or is_large)
    running: list[Future[None]] = []

    def wait() -> None:
        if running:
            running.pop().result()

    def hand_on(batches: list[pa.RecordBatch]) -> None:
        wait()
        row_bytes = max((bytes_of(batch) / len(batch) for batch in batches if batch), default=0)
        if has_thread and row_bytes <= NARROW_ROW_BYTES:
            running.append(thread.submit(write, batches.copy()))
            return
        write(batches)
        next_page = engine.memory.budget // 4
        if is_tight or (row_bytes > WIDE_ROW_BYTES and engine.meter.is_tight(next_page)):
            release_freed_memory()

    with ThreadPoolExecutor(1) as thread:
        yield hand_on
        wait()
