"""The records that `link` reads: their ids, their keys, and what the labels record of them."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pyarrow as pa

from streamsort.engine import Engine, Stream
from streamsort.graph.columns.selection import Selection
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.labels.provenance import Provenance
from streamsort.options import InputOptions, KeyOptions, KeySpec, RecordOptions
from streamsort.records.ids import DATASET_COLUMNS, select_ids, select_row_numbers
from streamsort.records.linking.key_rows import KeyRows, key_rows
from streamsort.records.linking.keys import Key, possible_names
from streamsort.records.matching.row_digests import RowDigests
from streamsort.records.opening import open_records
from streamsort.storage.sources import Source
from streamsort.tables.lookup import lasting_name
from streamsort.tables.table import Table


def open_keyed(
    engine: Engine, items: Sequence[Source], reading: RecordOptions, specs: Sequence[KeySpec]
) -> list[Table]:
    """`specs` are the keys, and any other columns that the user named."""
    names = [reading.id, *(name for spec in specs for name in possible_names(spec))]
    return open_records(engine, items, reading, names)


class KeyedInput(EdgeInput):
    """Its pairs are each row's id with itself. `counted` are the columns of --limit."""

    def __init__(
        self,
        engine: Engine,
        tables: Sequence[Table],
        reading: RecordOptions,
        linking: KeyOptions,
        min_size: int,
        counted: Sequence[str] = (),
        labels: Sequence[Selection] = (),
    ) -> None:
        self.reading, self.linking, self.records = reading, linking, 0
        self.row_digests: dict[str, str] | None = None
        self.tables = list(tables)
        compared = self.tables, linking.ignore_case, reading, engine.warn
        self.keys = [Key(spec, *compared) for spec in linking.specs]
        self.counted = {column: Key(column, *compared, "--limit") for column in counted}
        ids = (
            select_row_numbers(self.tables)
            if reading.id is None
            else select_ids(engine, self.tables, reading.id, DATASET_COLUMNS)
        )
        super().__init__(engine, ids, InputOptions.take(vars(reading)), min_size, labels)

    def key_rows(self, engine: Engine, vertices: Stream) -> Iterator[KeyRows]:
        """A pass over the keys' columns. `vertices` has the vertex of each row."""
        digests = RowDigests(self.digested_columns())
        for some in key_rows(engine, self.tables, [*self.keys, *self._digested_keys()], vertices):
            digests.add(some.table, some.arrays)
            yield some
        self.row_digests = digests.result() or None

    def provenance(self, kind: pa.DataType) -> Provenance:
        by_row_number, filled = self.reading.id is None, self._filled_tables()
        ids = [(s.table, s.ends[0]) for s in self.selections if s.table.rows or not self.records]
        return replace(
            super().provenance(kind),
            id_column=None if by_row_number else lasting_name(ids),
            numbered_rows=self.records if by_row_number else None,
            row_digests=self.row_digests,
            likely_id_column=None,
            keys=[_lasting_names(key, filled) for key in self.keys],
            ignore_case=self.linking.ignore_case,
            max_group=self.linking.max_group,
            null=list(self.reading.null) if self.reading.null else None,
        )

    def digested_columns(self) -> list[str]:
        """Those that labels by row number are bound to."""
        keys, filled = self._digested_keys(), self._filled_tables()
        return [name for key in keys for names in _lasting_names(key, filled) for name in names]

    def _digested_keys(self) -> list[Key]:
        return [*self.keys, *self.counted.values()] if self.reading.id is None else []

    def _filled_tables(self) -> list[Table]:
        return [table for table in self.tables if table.rows] or self.tables

    def fingerprint(self, *more: str) -> str:
        # As JSON, a tuple would be the same as a list.
        return super().fingerprint(json.dumps([self.reading.id, repr(self.linking)]), *more)


def _lasting_names(key: Key, tables: Sequence[Table]) -> list[list[str]]:
    """The columns of each of the key's alternatives."""
    return [
        [
            lasting_name(list(zip(tables, places, strict=True)))
            for places in zip(*alike, strict=True)
        ]
        for alike in zip(*map(key.alternatives, tables), strict=True)
    ]
