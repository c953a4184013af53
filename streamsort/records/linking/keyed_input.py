"""The records that `link` reads: their ids, their keys, and what the labels record of them."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from streamsort.base.progress import Warn
from streamsort.engine import Engine, Stream
from streamsort.graph.columns.selection import Selection
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.labels.label_file import LabelFile
from streamsort.graph.labels.provenance import Provenance
from streamsort.options import InputOptions, KeyOptions, KeySpec, RecordOptions
from streamsort.records.columns.computed import as_stored
from streamsort.records.columns.defined import columns_behind, defined_in, undefined
from streamsort.records.columns.missing import Missing
from streamsort.records.ids import (
    DATASET_COLUMNS,
    id_name,
    possible_id_names,
    select_ids,
    select_row_numbers,
)
from streamsort.records.linking.key_rows import KeyRows, key_rows
from streamsort.records.linking.keys import Key, possible_names
from streamsort.records.matching.row_digests import Digested, RowDigests
from streamsort.records.opening import Purpose, by_space, open_records
from streamsort.records.similar.levels import Level, levels_of
from streamsort.records.similar.texts import Texts
from streamsort.storage.sources import Source
from streamsort.storage.spaces import named_inputs
from streamsort.tables.lookup import find, lasting_name, listing
from streamsort.tables.table import Table


def open_keyed(
    engine: Engine,
    items: Sequence[Source],
    reading: RecordOptions,
    linking: KeyOptions,
    others: Sequence[KeySpec],
    recorded: Mapping[str, str] | None = None,
    purpose: Purpose | None = None,
) -> list[Table]:
    """`others` are any columns that the user named beside the keys."""
    names = possible_id_names(reading.id_column)
    names += [name for spec in (*linking.specs, *others) for name in possible_names(spec)]
    missing = Missing(reading.null, linking.ignore_case)
    purpose = replace(purpose or Purpose(), documents=linking.similar)
    return open_records(engine, items, reading, names, recorded, missing, purpose)


class KeyedInput(EdgeInput):
    """Its pairs are each row's id with itself. `counted` are the columns of --limit."""

    keeps_rows = False  # whether the labels are to be brought back to them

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
        self.numbered: Digested = {}  # once the keys have been read, if ids are row numbers
        self.tables = list(tables)
        compared = self.tables, linking.ignore_case, reading, engine.warn
        self.keys = [Key(spec, *compared) for spec in linking.specs]
        self.counted = {column: Key(column, *compared, "--limit") for column in counted}
        self.texts: Texts | None = None
        if linking.similar is not None:
            self.texts = Texts(engine, tables, linking, Missing(reading.null, linking.ignore_case))
        self._check_for_keys(engine.warn)
        ids = (
            select_row_numbers(self.tables)
            if reading.id is None
            else select_ids(engine, self.tables, reading.id_column, DATASET_COLUMNS)
        )
        super().__init__(engine, ids, InputOptions.take(vars(reading)), min_size, labels)

    @property
    def all_keys(self) -> list[Key | Level]:
        """By the numbers that shared values have."""
        return [*self.keys, *(levels_of(self.texts.column) if self.texts else ())]

    def key_rows(self, engine: Engine, vertices: Stream) -> Iterator[KeyRows]:
        """A pass over the keys' columns. `vertices` has the vertex of each row."""
        columns = self.digested_columns()
        if not (self.keys or any(columns.values())):  # the texts have been read, and counted
            spaces = by_space(self.tables)
            self.numbered = {
                s: {"rows": sum(t.rows for t in spaces[s]), "digests": {}} for s in columns
            }
            return
        digests = RowDigests(columns)
        for some in key_rows(engine, self.tables, self.keys, vertices, digests.columns):
            digests.add(some.table, some.arrays)
            yield some
        self.numbered = digests.result()

    def provenance(self, kind: pa.DataType) -> Provenance:
        by_row_number, filled = self.reading.id is None, _filled(self.tables)
        inputs = named_inputs([table.file.source for table in self.tables if table.file.source])
        return replace(
            super().provenance(kind),
            id_column=None if by_row_number else self._id_column(),
            numbered_rows=self.records if by_row_number else None,
            row_digests=self.numbered.get(None, {}).get("digests"),
            numbered_spaces={space: own for space, own in self.numbered.items() if space},
            inputs=[[name, space] for name, space in inputs if space],
            define=defined_in(self.tables[0]),
            similar=self.texts.record if self.texts else None,
            text_digests=self.texts.digests() if self.texts and by_row_number else None,
            likely_id_column=None,
            keys=[_lasting_names(key, filled) for key in self.keys],
            ignore_case=self.linking.ignore_case,
            max_group=self.linking.max_group,
            null=list(self.reading.null) if self.reading.null else None,
        )

    def digested_columns(self) -> dict[str | None, list[str]]:
        """Those that labels by row number are bound to, in each id space."""
        spaces = by_space(self.tables) if self.reading.id is None else {}
        return {space: self._digested(_filled(tables)) for space, tables in spaces.items()}

    def _digested(self, tables: Sequence[Table]) -> list[str]:
        def behind_keys(table: Table) -> list[int]:
            keys = [*self.keys, *self.counted.values()]
            named = (at for key in keys for some in key.alternatives(table) for at in some)
            return [at for column in named for at in columns_behind(table, column)]

        stored, used = list(map(undefined, tables)), map(behind_keys, tables)
        alike = (list(zip(stored, places, strict=True)) for places in zip(*used, strict=True))
        return [lasting_name(own) for own in alike if any(at not in t.absent for t, at in own)]

    def _id_column(self) -> str:
        ids = [(s.table, s.ends[0]) for s in self.selections if s.table.rows or not self.records]
        asked = str(self.reading.id_column)
        return asked if len({id_name(t, asked) for t, _ in ids}) > 1 else lasting_name(ids)

    def _check_for_keys(self, warn: Warn) -> None:
        for table in (table for table in self.tables if table.rows):
            used = [at for key in self.keys for at in key.columns(table)]
            used += [find(table, self.texts.column, "")] if self.texts else []
            if table.absent.issuperset(used):
                if LabelFile(as_stored(table)).is_output:
                    raise table.error(
                        "it holds labels, and only records are linked. Leave it out, or leave "
                        "--key and --similar out to use it."
                    )
                warn(
                    f"{table.file.name}: it has no column of any key, so no value links its "
                    f"records. {listing(table)} If one has another name here, list both, as in "
                    "email,mail."
                )

    def fingerprint(self, *more: str) -> str:
        # Earlier checkpoints were marked in this form. As JSON, a tuple would be a list.
        keys = self.linking
        marks = f"key={keys.key!r}, max_group={keys.max_group}, ignore_case={keys.ignore_case!r}"
        own: list[Any] = [self.reading.id, f"KeyOptions({marks})"]
        own += [self.texts.record] if self.texts else []
        spaces = [table.file.space for table in self.tables]
        if any(spaces) or self.reading.define:  # earlier checkpoints were marked without these
            own.append(json.dumps([spaces, self.reading.define]))
        return super().fingerprint(json.dumps(own + ["with rows"] * self.keeps_rows), *more)


def _filled(tables: Sequence[Table]) -> Sequence[Table]:
    return [table for table in tables if table.rows] or tables


def _lasting_names(key: Key, tables: Sequence[Table]) -> list[list[str]]:
    """The columns of each of the key's alternatives."""
    return [
        [
            lasting_name(list(zip(tables, places, strict=True)))
            for places in zip(*alike, strict=True)
        ]
        for alike in zip(*map(key.alternatives, tables), strict=True)
    ]
