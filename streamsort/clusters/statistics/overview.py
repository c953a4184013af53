"""What the report and the picture of `stats` keep of its rows."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import to_numpy
from streamsort.tables.text.writer import as_text

MOST_REPORTED = 10


class Overview:
    def __init__(self) -> None:
        self.first: list[dict[str, Any]] = []
        self.sizes: Counter[int] = Counter()  # n vertices allow at most √(2n) different ones

    def watch(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            if len(self.first) < MOST_REPORTED:
                self.first += _for_json(batch[: MOST_REPORTED - len(self.first)])
            sizes, counts = np.unique(to_numpy(batch["size"]), return_counts=True)
            self.sizes.update(dict(zip(sizes.tolist(), counts.tolist(), strict=True)))
            yield batch


def _for_json(rows: pa.RecordBatch) -> list[dict[str, Any]]:
    """Ids are text, and so is an infinite weight."""

    def plain(value: Any) -> Any:
        return str(value) if isinstance(value, float) and math.isinf(value) else value

    ids = {name: as_text(rows[name]).to_pylist() for name in ("component", "hub")}
    columns = {name: ids.get(name) or rows[name].to_pylist() for name in rows.schema.names}
    return [
        {name: plain(values[row]) for name, values in columns.items()} for row in range(len(rows))
    ]
