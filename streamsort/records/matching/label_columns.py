"""The columns that records get from their labels."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from streamsort.engine import Engine, Flow
from streamsort.records.copying.copier import Copier
from streamsort.records.copying.folder_copying import SPLIT
from streamsort.records.matching.matched import Matched, Matching
from streamsort.records.matching.splits import Splits


class LabelColumns:
    """The labels themselves if it `has_labels`, and then any split."""

    def __init__(
        self, engine: Engine, matching: Matching, has_labels: bool, splits: Splits | None
    ) -> None:
        self._engine, self._has_labels, self.splits = engine, has_labels, splits
        self._has_spaces, self._has_entities = bool(matching.source.spaces), matching.has_entities
        self.schema = self._fields(pa.null())  # the type of the ids is known later

    def find(self, matched: Matched, rows: Flow) -> None:
        """For those of the matched `rows` that will be written."""
        self.schema, self._codec = self._fields(matched.graph.kind), matched.graph.codec
        own = rows.select("row", "component", *["entity"] * self._has_entities)
        self._named = self._codec.with_names(own, "component", matched.sizes).sort("row").store()

    def added_to(self, copy: Copier, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        if not self.schema:
            yield from batches
            return
        found = self._engine.flow(self._named).cursor()
        for batch in filter(len, batches):
            own = found.take(len(batch))
            label = self._codec.columns(own, "component")
            entity = [own["entity"]] if self._has_entities else []
            arrays = [*label, own["size"], *entity] if self._has_labels else []
            arrays += [self.splits.of(label, *entity)] if self.splits else []
            yield copy.extended(batch, self.schema, arrays)
        found.finish()

    def _fields(self, kind: pa.DataType) -> pa.Schema:
        spaces = {"component_space": pa.string()} if self._has_spaces else {}
        entity = {"entity": pa.int64()} if self._has_entities else {}
        labels = {"component": kind, **spaces, "component_size": pa.int64(), **entity}
        split = {SPLIT: pa.string()} if self.splits else {}
        return pa.schema((labels if self._has_labels else {}) | split)
