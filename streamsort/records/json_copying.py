"""Records copied to JSON Lines."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import pyarrow as pa

from streamsort.records.typed_copying import TypedCopier
from streamsort.tables.compression import compressing
from streamsort.tables.sinks import Sink, json_sink


class JsonCopier(TypedCopier):
    def _try_writing(self) -> None:
        with json_sink(pa.BufferOutputStream()) as write:
            write(pa.record_batch([pa.nulls(1, kind) for kind in self._kinds], self.names))

    @contextmanager
    def sink(self, file: BinaryIO, added: pa.Schema) -> Iterator[Sink]:
        with compressing(file, self.format.compression) as content, json_sink(content) as write:
            yield write
