"""Records copied to JSON Lines."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import pyarrow as pa

from streamsort.arrays import from_bytes
from streamsort.records.typed_copying import TypedCopier
from streamsort.tables.compression import compressing
from streamsort.tables.json_writer import json_lines
from streamsort.tables.sinks import Sink, json_sink


class JsonCopier(TypedCopier):
    def lines(self) -> Iterator[pa.Array]:
        """The rows as they would be written, without their line feeds."""
        return map(as_lines, self._read())

    @contextmanager
    def sink(self, file: BinaryIO, added: pa.Schema) -> Iterator[Sink]:
        with compressing(file, self.format.compression) as content, json_sink(content) as write:
            yield write


def as_lines(batch: pa.RecordBatch) -> pa.Array:
    return from_bytes(bytes(json_lines(batch)).split(b"\n")[:-1])
