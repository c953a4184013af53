"""Records copied to JSON Lines."""

from collections.abc import Iterator

import pyarrow as pa

from streamsort.arrays import from_bytes
from streamsort.records.typed_copying import TypedCopier
from streamsort.tables.json_writer import json_lines


class JsonCopier(TypedCopier):
    def lines(self) -> Iterator[pa.Array]:
        """The rows as they would be written, without their line feeds."""
        return map(as_lines, self._read())


def as_lines(batch: pa.RecordBatch) -> pa.Array:
    return from_bytes(bytes(json_lines(batch)).split(b"\n")[:-1])
