"""Records as a graph: a vertex for each id, and links between the ids that share a key."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from streamsort.arrays import Words, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.checkpoints import Saved
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph
from streamsort.graph.naming import with_own_labels
from streamsort.graph.opening import warn_of_doubts
from streamsort.graph.provenance import Provenance
from streamsort.options import InputOptions, KeyOptions, RecordOptions
from streamsort.records.groups import Grouping, Tally
from streamsort.records.ids import DATASET_COLUMNS, select_ids, select_row_numbers
from streamsort.records.keys import Key, possible_names
from streamsort.records.opening import open_records
from streamsort.records.parts import Block, Parts
from streamsort.records.row_digests import RowDigests, read_digests
from streamsort.records.shared_ids import distinct_ids, warn_of_shared_ids
from streamsort.tables.lookup import lasting_name
from streamsort.tables.table import Rows, Table
from streamsort.tables.unpacking import within_buffers

LONGEST_SHOWN = 200


class KeyedInput(EdgeInput):
    """Its pairs are each row's id with itself."""

    def __init__(
        self,
        engine: Engine,
        items: Sequence[Any],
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

    def key_columns(self, table: Table) -> list[int]:
        used = (at for key in self.keys for columns in key.alternatives(table) for at in columns)
        return list(dict.fromkeys(used))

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


class LinkedGraph(Graph):
    source: KeyedInput

    def __init__(self, engine: Engine, source: KeyedInput, kind: pa.DataType) -> None:
        super().__init__(engine, source, kind)
        self._keys: list[dict[str, Any]] = []
        if saved := engine.checkpoints.parts.get("keys"):
            source.records, self._keys = saved.values["records"], saved.values["keys"]
            source.row_digests = saved.values.get("row_digests")
            if source.row_digests is None and (columns := source.digested_columns()):
                with engine.phase("link"):  # the checkpoint is from before there were any
                    source.row_digests = read_digests(engine, source.tables, columns)

    def prepare(self) -> None:
        engine, source = self._engine, self.source
        if "keys" in engine.checkpoints.parts:
            return
        with engine.phase("read"):
            (of_rows,) = self.number(self.first_ends())
        with engine.phase("link"):
            vertices = distinct_ids(engine, of_rows)
            warn_of_shared_ids(engine, self, of_rows, vertices)
            links = self._link(of_rows, are_unique=vertices.records == of_rows.records)
        engine.discard(of_rows)
        source.records, source.counts.edges = of_rows.records, links.records
        facts = {"records": source.records, "keys": self._keys, "row_digests": source.row_digests}
        keys = Saved({"vertices": vertices}, facts)
        saved = {"input": self._saved(), "keys": keys, "encoded": Saved({"pairs": links}, {})}
        engine.checkpoints.save("the links", saved)
        self._encoded = links

    def rank(self, at_any_size: bool) -> bool:
        return False  # ranks among the links would leave out the other ids

    def completed(self, labels: Stream) -> Stream:
        """Most records are linked to none. The algorithm is spared those, and they come in here."""
        engine = self._engine
        vertices = engine.checkpoints.parts["keys"].streams["vertices"]
        with engine.phase("link"):
            rows = with_own_labels(engine.flow(vertices, "add the lone ids"), labels)
            whole = rows.select("vertex", "component").store()
        engine.discard(labels)
        return whole

    def figures(self) -> dict[str, Any]:
        return {"records": self.source.records, "keys": self._keys}

    def _link(self, vertices: Stream, are_unique: bool) -> Stream:
        engine = self._engine
        stand_together = are_unique or vertices.is_sorted_by("source")
        grouping = Grouping(engine, self.source.linking.max_group)
        divided = self._divided(vertices, grouping)
        if not stand_together:  # each id is to count once in a group
            divided = [
                [engine.drain(part).sort("vertex").store() for part in parts] for parts in divided
            ]
        engine.borrow_memory()
        for key, parts in zip(self.source.keys, divided, strict=True):
            engine.begin_pass(f"group by {key.name}", sum(part.records for part in parts))
            self._keys.append(_described(key, grouping.run(parts, key.placeholders)))
        return grouping.links.finish()

    def _divided(self, vertices: Stream, grouping: Grouping) -> list[list[Stream]]:
        engine, keys, done = self._engine, self.source.keys, 0

        def count(size: int) -> float:
            return grouping.parts_for(size * vertices.records / done)

        def blocks() -> Iterator[Block]:
            nonlocal done
            for table, rows, arrays, own in engine.ahead(self._rows(vertices)):
                done += len(own)
                for key, parts in zip(keys, divided, strict=True):
                    for values, holders in key.values(table, rows, arrays, own):
                        yield from parts.add(values, holders)

        # Only the blocks that are being filled are one for each key.
        memory = engine.borrow_memory() // (1 + len(keys) // 4)
        divided = [Parts(engine, count, memory) for _ in keys]
        engine.begin_pass("read the keys", vertices.records)
        for block in engine.ahead(blocks()):
            block.write()
        return [parts.finish() for parts in divided]

    def _rows(self, vertices: Stream) -> Iterator[tuple[Table, Rows, dict[int, pa.Array], Words]]:
        """Each batch of the keys' columns, with its rows' vertices."""
        engine, source = self._engine, self.source
        cursor, digests = engine.flow(vertices).cursor(), RowDigests(source.digested_columns())
        for table in (table for table in source.tables if table.rows):
            columns = source.key_columns(table)
            warn_of_doubts(table, columns, engine.warn)
            for rows in within_buffers(table, columns, engine).read(columns):
                if count := len(rows.columns[0]):
                    table.check_unchanged(midway=True)
                    arrays = dict(zip(columns, rows.columns, strict=True))
                    engine.progress.advance(count)
                    digests.add(table, arrays)
                    yield table, rows, arrays, to_numpy(cursor.take(count)[0])
            table.check_unchanged()
        cursor.finish()
        source.row_digests = digests.result() or None


def _lasting_names(key: Key, tables: Sequence[Table]) -> list[list[str]]:
    """The columns of each of the key's alternatives."""
    return [
        [
            lasting_name(list(zip(tables, places, strict=True)))
            for places in zip(*alike, strict=True)
        ]
        for alike in zip(*map(key.alternatives, tables), strict=True)
    ]


def _described(key: Key, tally: Tally) -> dict[str, Any]:
    largest = [
        {"value": _shortened(key.show(group.value)), "size": -group.negated_size}
        for group in tally.largest
    ]
    return {"key": key.name, "groups": tally.groups, "skipped": tally.skipped, "largest": largest}


def _shortened(value: Any) -> Any:
    if isinstance(value, list):
        return [*map(_shortened, value[:LONGEST_SHOWN])]
    is_long = isinstance(value, str) and len(value) > LONGEST_SHOWN
    return value[:LONGEST_SHOWN] + "…" if is_long else value
