"""The records that `link` reads: their ids, their keys, and what the labels record of them."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from streamsort.base.arrays import Words, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.graph.columns.opening import warn_of_doubts
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.labels.provenance import Provenance
from streamsort.options import InputOptions, KeyOptions, RecordOptions
from streamsort.records.ids import DATASET_COLUMNS, select_ids, select_row_numbers
from streamsort.records.linking.keys import Key, possible_names
from streamsort.records.matching.row_digests import RowDigests
from streamsort.records.opening import open_records
from streamsort.storage.sources import Source
from streamsort.tables.columnar.unpacking import within_buffers
from streamsort.tables.lookup import lasting_name
from streamsort.tables.table import Rows, Table


class KeyRows(NamedTuple):
    table: Table
    rows: Rows
    arrays: dict[int, pa.Array]  # of the keys' columns
    vertices: Words


class KeyedInput(EdgeInput):
    """Its pairs are each row's id with itself."""

    def __init__(
        self,
        engine: Engine,
        items: Sequence[Source],
        reading: RecordOptions,
        linking: KeyOptions,
        min_size: int,
    ) -> None:
        self.reading, self.linking, self.records = reading, linking, 0
        self.row_digests: dict[str, str] | None = None
        names = [reading.id, *(name for spec in linking.specs for name in possible_names(spec))]
        self.tables = open_records(engine, items, reading, names)
        self.keys = [
            Key(spec, self.tables, linking.ignore_case, reading, engine.warn)
            for spec in linking.specs
        ]
        ids = (
            select_row_numbers(self.tables)
            if reading.id is None
            else select_ids(engine, self.tables, reading.id, DATASET_COLUMNS)
        )
        super().__init__(engine, ids, InputOptions.take(vars(reading)), min_size)

    def key_rows(self, engine: Engine, vertices: Stream) -> Iterator[KeyRows]:
        """A pass over the keys' columns. `vertices` has the vertex of each row."""
        rows = self._key_rows(engine, vertices)
        return engine.read_input(rows, "read the keys", lambda r: len(r.vertices), vertices.records)

    def _key_rows(self, engine: Engine, vertices: Stream) -> Iterator[KeyRows]:
        cursor, digests = engine.flow(vertices).cursor(), RowDigests(self.digested_columns())
        for table in (table for table in self.tables if table.rows):
            used = (at for key in self.keys for some in key.alternatives(table) for at in some)
            columns = list(dict.fromkeys(used))
            warn_of_doubts(table, columns, engine.warn)
            for rows in within_buffers(table, columns, engine).read(columns):
                if count := len(rows.columns[0]):
                    table.check_unchanged(midway=True)
                    arrays = dict(zip(columns, rows.columns, strict=True))
                    digests.add(table, arrays)
                    yield KeyRows(table, rows, arrays, to_numpy(cursor.take(count)[0]))
            table.check_unchanged()
        cursor.finish()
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
        keys = [] if self.reading.id is not None else self.keys
        filled = self._filled_tables()
        return [name for key in keys for names in _lasting_names(key, filled) for name in names]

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
