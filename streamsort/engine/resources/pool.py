"""The run's threads: one pool of workers, and prefetching."""

import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from itertools import chain, islice
from typing import TypeVar

from streamsort.base.arrays import Numbers
from streamsort.base.sizing import Sizes
from streamsort.engine.resources.account import Account

# The fixed buffers have room for two workers. Each further one gets its own from the share.
FREE_WORKERS = 2
LEAST_WORKER_BYTES, MOST_WORKER_BYTES = 4_000_000, 13_000_000
BLOCKS_PER_WORKER = 3  # what it is given, what it makes, and what it needs on the way

T = TypeVar("T")
U = TypeVar("U")


class Pool:
    """As many workers as `threads`, unless they would need over a quarter of the share."""

    def __init__(self, threads: int, memory: Account) -> None:
        further = max(0, min(threads - FREE_WORKERS, memory.share // 4 // LEAST_WORKER_BYTES))
        self.workers = min(threads, FREE_WORKERS + further)
        self._worker_bytes = min(MOST_WORKER_BYTES, memory.share // 4 // max(further, 1))
        memory.set_aside("the workers", further * self._worker_bytes)
        self._thread = threading.local()
        self._executor: ThreadPoolExecutor | None = None
        self._users, self._lock = 0, threading.RLock()

    def block_bytes(self, wanted: int) -> int:
        """The size of the blocks to give to the workers."""
        return min(wanted, self._worker_bytes // BLOCKS_PER_WORKER)

    def map(self, function: Callable[[T], U], items: Iterable[T]) -> Generator[U, None, None]:
        """The results in order. One item more than there are workers is held at a time."""
        items = iter(items)
        # A worker that waited for other workers could wait for ever.
        is_alone = self.workers < 2 or hasattr(self._thread, "is_worker")
        if len(first := [] if is_alone else list(islice(items, 2))) < 2:
            yield from each(function, chain(first, items))
            return
        running: deque[Future[U]] = deque()
        with self._started() as executor:
            try:
                while first:
                    running.append(executor.submit(function, first.pop(0)))
                for item in items:
                    running.append(executor.submit(function, item))
                    if len(running) > self.workers:
                        yield running.popleft().result()
                while running:
                    yield running.popleft().result()
            finally:  # so that nothing still uses the caller's tables and streams
                wait([future for future in running if not future.cancel()])

    def sort(
        self,
        pieces: Sequence[Numbers],
        halve: Callable[[Numbers], Sequence[Numbers]],
        sort: Callable[[Numbers], None],
    ) -> None:
        """Sort ranges of one array in place. They are halved until each worker has one."""
        if sum(map(len, pieces)) < self.workers * Sizes.current().values_worth_a_worker:
            deque(map(sort, pieces), 0)
            return
        while len(pieces) < self.workers:
            pieces = list(chain.from_iterable(self.map(halve, pieces)))
        deque(self.map(sort, pieces), 0)

    @contextmanager
    def _started(self) -> Iterator[ThreadPoolExecutor]:
        """Idle threads end, since Arrow's allocator keeps memory for each one while it lives."""
        with self._lock:
            executor = self._executor or ThreadPoolExecutor(self.workers, "", self._mark_as_worker)
            self._executor, self._users = executor, self._users + 1
        try:
            yield executor
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._executor = None
                    executor.shutdown(wait=not hasattr(self._thread, "is_worker"))

    def _mark_as_worker(self) -> None:
        self._thread.is_worker = True


def each(function: Callable[[T], U], items: Iterable[T]) -> Generator[U, None, None]:
    """`map`, which would take a StopIteration from the function for the end of the items."""
    for item in items:
        yield function(item)


def ahead(items: Iterable[T], threads: int) -> Generator[T, None, None]:
    """Produce `items` on another thread, a few ahead of their use, if `threads` allows one.

    That thread is none of the pool's, as it mostly waits, and would keep a worker from its work.
    """
    items, count = iter(items), 0
    for item in items:  # most streams of a small run end sooner than a thread would start
        yield item
        if threads > 1 and (count := count + 1) == 2:
            break
    else:
        return
    del item
    ready: queue.Queue[tuple[T] | BaseException | None] = queue.Queue(2)
    abandoned = threading.Event()

    def produce() -> None:
        try:
            for item in items:
                ready.put((item,))
                if abandoned.is_set():
                    return
            ready.put(None)
        except BaseException as error:
            ready.put(error)

    producer = threading.Thread(target=produce, daemon=True)
    producer.start()
    try:
        while (result := ready.get()) is not None:
            if isinstance(result, BaseException):
                raise result
            yield result[0]
    finally:
        abandoned.set()
        while producer.is_alive():
            with suppress(queue.Empty):
                ready.get_nowait()
            producer.join(0.001)
