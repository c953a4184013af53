"""The one account of a run's memory. Whatever holds much of it has a lease."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from streamsort.base.errors import BudgetExceeded
from streamsort.base.sizing import Sizes
from streamsort.engine.resources.memory import (
    BUFFER_BYTES,
    LEAST_BUDGET,
    RUNTIME_BYTES,
    available_memory,
    default_budget,
    parse_budget,
    release_freed_memory,
    resident_memory,
)

SHARE_OF_REST = 0.88  # DuckDB overshoots its limit, by more as the limit grows
LEAST_SHARE = 48_000_000  # for each thread of a sort; with less, one that spills fails
JOINED_BYTES = 32_000_000  # of the batches that a table widens, which outgrow the fixed buffers
SMALL_GROWTH = 10_000_000  # a run that has taken no more has nothing worth giving back


@dataclass(frozen=True, eq=False)
class Lease:
    holder: str
    size: int


class Account:
    """Some memory is set aside for the whole run. Sorts and tables lease the rest, the `share`."""

    def __init__(self, memory: int | str | None) -> None:
        available = available_memory()
        self.budget = default_budget(available) if memory is None else parse_budget(memory)
        self._resident_at_first = resident_memory()
        self.leases: list[Lease] = []
        self.release_cached: Callable[[], None] = lambda: None  # what the sorter keeps when idle
        self._lock = threading.Lock()
        usable = min(self.budget, max(available, LEAST_BUDGET))
        self.share = int((usable - RUNTIME_BYTES - BUFFER_BYTES) * SHARE_OF_REST)
        self._first_share = self.share

    @property
    def unleased(self) -> int:
        return self.share - sum(lease.size for lease in self.leases.copy())

    def free(self) -> int:
        """The most that a table could lease now."""
        return min(self.unleased, Sizes.current().most_table_bytes)

    def free_to_join(self) -> int:
        """The most for a table whose columns are added to the batches that pass it."""
        free = self.free()
        return free - min(free // 8, JOINED_BYTES)

    def set_aside(self, holder: str, size: int) -> None:
        """For the rest of the run. Enough for a sort is always left in the share."""
        with self._lock:
            size = min(size, self.share - LEAST_SHARE)
            self._require(holder, size)
            self.share -= size

    @contextmanager
    def lease(self, holder: str, most: int | None = None, least: int = 0) -> Iterator[Lease]:
        """All that is free, or `most`. It is refused if that is nothing, or less than `least`."""
        with self.lease_as_it_is(holder, most, least) as lease:
            self.make_room()
            # Tiny sizes take as much from the account as real ones, so tests meet the same clashes.
            yield Lease(holder, min(lease.size, Sizes.current().most_table_bytes))

    def make_room(self) -> None:
        """Give back what an idle sorter and the allocators keep, unless no table could need it."""
        is_needed = Sizes.current().most_table_bytes > SMALL_GROWTH
        if is_needed and resident_memory() > self._resident_at_first + SMALL_GROWTH:
            self.release_cached()
            release_freed_memory()

    @contextmanager
    def lease_as_it_is(self, holder: str, most: int | None, least: int) -> Iterator[Lease]:
        """For the sorter, which reuses what it has cached."""
        with self._lock:
            self._require(holder, max(least, 1))
            lease = Lease(holder, self.unleased if most is None else min(most, self.unleased))
            self.leases.append(lease)
        try:
            yield lease
        finally:
            # One step and no lock, as a dropped generator may come here at any time.
            with suppress(ValueError):  # the engine has called in all leases
                self.leases.remove(lease)

    def budget_for(self, share: int) -> int:
        """A budget whose share is this large, whatever it then sets aside for its workers."""
        aside = self._first_share - self.share
        wanted = max(share + aside, int(share * self._first_share / self.share))
        return RUNTIME_BYTES + BUFFER_BYTES + int(wanted / SHARE_OF_REST) + 2

    def _require(self, holder: str, size: int) -> None:
        if size > self.unleased:
            others = " and ".join(lease.holder for lease in self.leases)
            cure = f"Read {others} to its end, or store it, first." if others else "Raise --memory."
            needed = self.budget + size - self.unleased
            raise BudgetExceeded("memory", needed, self.budget, f"No room for {holder}. {cure}")
