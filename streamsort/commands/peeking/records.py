"""What link would take some inputs for."""

from collections.abc import Iterator, Sequence

import numpy as np

from streamsort.commands.peeking.files import (
    OPENED_PARTS,
    first_rows,
    first_values,
    of_columns,
    of_file,
    shown,
)
from streamsort.engine import Engine
from streamsort.options import KeyOptions, RecordOptions
from streamsort.records.columns.computed import as_stored
from streamsort.records.ids import DATASET_COLUMNS, select_ids
from streamsort.records.linking.keyed_input import open_keyed
from streamsort.records.linking.keys import Key
from streamsort.records.opening import Purpose
from streamsort.storage.sources import Source
from streamsort.storage.spaces import by_input
from streamsort.tables.lookup import find
from streamsort.tables.table import Fact, Table


def of_records(
    engine: Engine, items: Sequence[Source], reading: RecordOptions, linking: KeyOptions
) -> Iterator[Fact]:
    """For the first part of each input that was named."""
    inputs = by_input(items)
    starts = [source for parts in inputs for source in parts[:OPENED_PARTS]]
    defined = [(name,) for name in reading.definitions]
    tables = open_keyed(engine, starts, reading, linking, defined, purpose=Purpose(start_only=True))
    keys = [Key(spec, tables, linking.ignore_case, reading, engine.warn) for spec in linking.specs]
    for parts in inputs:
        own = [table for table in tables if table.file.source in parts[:OPENED_PARTS]]
        for table in ([table for table in own if table.rows] or own)[:1]:
            yield from of_file(as_stored(table), len(parts), reading)
            yield from _of_options(engine, table, reading, keys)


def _of_options(
    engine: Engine, table: Table, reading: RecordOptions, keys: Sequence[Key]
) -> Iterator[Fact]:
    if table.file.space is not None:
        yield Fact("id space", table.file.space, "--spaces")
    if reading.id is None:
        yield Fact("id", "the number of the row", "--id")
    else:
        column = select_ids(engine, [table], reading.id_column, DATASET_COLUMNS)[0].ends[0]
        yield Fact("id", f"{table.names[column]}: {first_values(table, column)}", "--id")
    for name in (name for name in reading.definitions if name not in (key.name for key in keys)):
        yield Fact("defined", f"{name}: {first_values(table, find(table, name, ''))}", "--define")
    for key in keys:
        yield Fact("key", f"{key.name}: {_values_of(key, table)}", "--key")
    if not keys:
        yield from of_columns(as_stored(table))


def _values_of(key: Key, table: Table) -> str:
    """As they are compared."""
    columns = key.columns(table)
    if table.absent.issuperset(columns):
        return "no such column here"
    rows = first_rows(table, columns)
    held: list[list[object]] = [[] for _ in rows.columns[0]]
    arrays, numbers = (
        dict(zip(columns, rows.columns, strict=True)),
        np.arange(len(held), dtype="u8"),
    )
    for values, holders in key.values(table, rows, arrays, numbers) if held else ():
        for value, row in zip(values.to_pylist(), holders.tolist(), strict=True):
            held[row].append(key.show(value))
    return shown([own[0] if len(own) == 1 else own or None for own in held])
