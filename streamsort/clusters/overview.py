"""What a report keeps of a table: its first rows, as JSON can hold them."""

import math
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import pyarrow as pa

from streamsort.tables.text.writer import as_text


class Overview:
    """`ids` are the columns that hold ids."""

    def __init__(self, most: int, ids: Collection[str]) -> None:
        self.first: list[dict[str, Any]] = []
        self._most, self._ids = most, ids

    def watch(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            if len(self.first) < self._most:
                self.first += for_json(batch[: self._most - len(self.first)], self._ids)
            yield batch


def for_json(rows: pa.RecordBatch, ids: Collection[str]) -> list[dict[str, Any]]:
    """Ids are text, and so is an infinite weight."""

    def plain(value: Any) -> Any:
        return str(value) if isinstance(value, float) and math.isinf(value) else value

    names = rows.schema.names
    columns = [(as_text(rows[name]) if name in ids else rows[name]).to_pylist() for name in names]
    return [dict(zip(names, map(plain, row), strict=True)) for row in zip(*columns, strict=True)]
