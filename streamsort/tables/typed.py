"""What Parquet and Arrow files have in common: typed columns, read a batch at a time."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import pyarrow as pa

from streamsort.tables.compact import compact_type
from streamsort.tables.table import Rows, Table, shared

BATCH_ROWS = 1 << 17
BATCH_BYTES = 4 << 20


class TypedTable(Table):
    kind: str

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        done = 0
        batches = self._batches(columns)
        while True:
            with self._reading(f"after row {done:,}" if done else "in its first rows"):
                arrays = next(batches, None)
            if arrays is None:
                break
            yield Rows(arrays, partial(_place, done))
            done += len(arrays[0])
        if self.rows_exact and done != self.rows:
            raise self.error(f"{self.rows:,} rows are promised, {done:,} found. Write it again.")

    @abstractmethod
    def _batches(self, columns: Sequence[int]) -> Iterator[list[pa.Array]]: ...

    def _describe(self, schema: pa.Schema) -> None:
        self.names, self.types = shared(schema.names), shared(map(compact_type, schema.types))
        # Other tools' metadata can be larger than all else that is kept of a part.
        self.metadata = {
            key: value
            for key, value in (schema.metadata or {}).items()
            if b"streamsort" in key + value
        }

    @contextmanager
    def _reading(self, place: str) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, pa.ArrowException) as error:
            said = " ".join(str(error).split())[:200]
            raise self.error(
                f"this {self.kind} file is damaged or cut off ({said}). Copy or write it again.",
                place,
            ) from error


def _place(before: int, row: int) -> str:
    return f"row {before + row + 1:,}"
