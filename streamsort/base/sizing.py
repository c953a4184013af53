"""How large batches, blocks and tables are. No size changes a result.

Limits of formats and of integer types, and the sizes of samples, stay with the code that has them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar

KIB, MIB = 1 << 10, 1 << 20


@dataclass(frozen=True, kw_only=True)
class Sizes:
    """The defaults are the quickest that we measured. Tiny ones send small inputs out of core."""

    # Records on their way.
    batch_records: int = 1 << 17
    batch_bytes: int = MIB  # of a batch of long values, and of a piece of a file
    block_bytes: int = 2 * MIB  # of neighbouring batches that are worked on as one
    table_batch_bytes: int = 4 * MIB  # of a batch that is read from a table, or written to one
    batch_cells: int = 1 << 20  # rows times columns, where a column costs memory even if empty
    first_rows: int = 1024  # of Python's values, before it is known how large they are

    # Tables and sorts in memory.
    most_table_bytes: int = 1 << 62  # beside the limit that the budget sets
    most_sort_bytes: int = 1 << 62
    quick_sort_bytes: int = 200_000_000  # a larger sort is slower than one that is divided
    first_table_ids: int = 1 << 20  # a table starts small, so that it stays in the cache
    part_bytes: int = 32 * MIB  # larger parts of a stream would miss the cache more often
    most_parts: int = 128
    longest_ranked: int = 8 * KIB  # the ranking holds hundreds of values beside its tables

    # With less than this, the plainer way is the quicker.
    edges_worth_ranking: int = 1 << 18
    ids_worth_coding: int = 1000
    values_worth_a_worker: int = 1 << 14
    values_worth_narrowing: int = 1 << 14  # with fewer, the calls cost more than the bytes saved

    # Requests to object storage.
    least_request_bytes: int = 64 * KIB  # fewer take no less time
    request_bytes: int = MIB

    # Spark.
    hub_rows: int = 50_000  # with fewer, a key is no burden to one task
    few_rows: int = 1 << 20

    _current: ClassVar["Sizes"]

    @staticmethod
    def current() -> "Sizes":
        return Sizes._current

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """For the whole process, since DuckDB and pyarrow call our code on threads of their own."""
        earlier, Sizes._current = Sizes._current, self
        try:
            yield
        finally:
            Sizes._current = earlier


Sizes._current = Sizes()
