"""The columns of labels that are added to records."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from streamsort.engine import Engine, Flow
from streamsort.records.copying.copier import Copier
from streamsort.records.matching.matched import Matched, Matching


def label_fields(matching: Matching, kind: pa.DataType) -> pa.Schema:
    """`kind` is the type of the ids."""
    spaces = {"component_space": pa.string()} if matching.source.spaces else {}
    entity = {"entity": pa.int64()} if matching.has_entities else {}
    return pa.schema({"component": kind, **spaces, "component_size": pa.int64(), **entity})


class LabelColumns:
    """For some of the matched `rows`, which are then written in their order."""

    def __init__(self, engine: Engine, matching: Matching, matched: Matched, rows: Flow) -> None:
        self.schema, self._codec = label_fields(matching, matched.graph.kind), matched.graph.codec
        self._engine, self._more = engine, ["size", *["entity"] * matching.has_entities]
        own = rows.select("row", "component", *self._more[1:])
        self._named = self._codec.with_names(own, "component", matched.sizes).sort("row").store()

    def added_to(self, copy: Copier, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        found = self._engine.flow(self._named).cursor()
        for batch in filter(len, batches):
            own = found.take(len(batch))
            arrays = [*self._codec.columns(own, "component"), *(own[name] for name in self._more)]
            yield copy.extended(batch, self.schema, arrays)
        found.finish()
