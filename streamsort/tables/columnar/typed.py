"""What Parquet and Arrow files have in common: typed columns, read a batch at a time."""

import json
import struct
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from types import MappingProxyType

import pyarrow as pa

from streamsort.storage.lakes import ICEBERG_KEY
from streamsort.tables.columnar.compact import compact_type
from streamsort.tables.table import Rows, Table, shared

UNREADABLE = pa.struct({"int128": pa.binary(16)})
MIXED_KEY = (
    b"streamsort.mixed"  # in a work copy: the columns that were left empty, with the reasons
)


class TypedTable(Table):
    range_index: Mapping[str, range] = MappingProxyType({})

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        mixed = json.loads(self.metadata.get(MIXED_KEY, "{}"))
        for column in columns:
            name = self.names[column]
            if self.types[column] is UNREADABLE:
                raise self.error(f"column {name!r} has 128-bit integers. Cast it to text.")
            if name in mixed:
                raise self.error(
                    f"column {name!r} has values of no one type ({mixed[name]}). Make them text, "
                    "as with astype('string'), or drop the column."
                )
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
        self._find_index((schema.metadata or {}).get(b"pandas", b""))
        # Other tools' metadata can be larger than all else that is kept of a part.
        self.metadata = {
            key: value
            for key, value in (schema.metadata or {}).items()
            if b"streamsort" in key + value
        }
        if ICEBERG_KEY in (schema.metadata or {}):
            self.metadata = {**self.metadata, ICEBERG_KEY: b""}

    def _find_index(self, pandas_metadata: bytes) -> None:
        with suppress(ValueError, LookupError, TypeError):
            levels = json.loads(pandas_metadata)["index_columns"]
            self.index_columns = shared(self.names.index(n) for n in levels if isinstance(n, str))
            for level in (level for level in levels if isinstance(level, dict)):
                # An index with no name only numbers the rows, unless there is little else.
                if level["name"] is not None or len(self.names) == 1:
                    name = "__index_level_0__" if level["name"] is None else str(level["name"])
                    self.range_index = {name: range(level["start"], level["stop"], level["step"])}

    def _mark_unreadable(self, columns: Iterable[int]) -> None:
        """Of a type that pyarrow lacks. They are no obstacle as long as they are not used."""
        if marked := set(columns):
            self.types = [UNREADABLE if at in marked else t for at, t in enumerate(self.types)]

    @contextmanager
    def _reading(self, place: str) -> Iterator[None]:
        try:
            yield
        except (
            OSError,
            ValueError,
            IndexError,
            RecursionError,
            struct.error,
            pa.ArrowException,
        ) as error:
            said = " ".join(str(error).split())[:200]
            if "Logical type Variant" in said:
                cure = "Upgrade pyarrow, or write that column as JSON text."
                raise self.error(f"this pyarrow cannot read its type VARIANT. {cure}") from error
            raise self.error(
                f"this {self.kind} file is damaged or cut off ({said}). Copy or write it again.",
                place,
            ) from error


def _place(before: int, row: int) -> str:
    return f"row {before + row + 1:,}"
