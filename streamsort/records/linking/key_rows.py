"""Reading the columns of some keys, each row with its vertex."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa

from streamsort.base.arrays import Words, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.graph.columns.opening import warn_of_doubts
from streamsort.records.columns.defined import columns_behind
from streamsort.records.linking.keys import Key
from streamsort.tables.columnar.unpacking import within_buffers
from streamsort.tables.table import Rows, Table


class KeyRows(NamedTuple):
    table: Table
    rows: Rows
    arrays: dict[int, pa.Array]  # of the keys' columns
    vertices: Words


def key_rows(
    engine: Engine,
    tables: Sequence[Table],
    keys: Sequence[Key],
    vertices: Stream,
    more: Callable[[Table], list[int]] = lambda table: [],
) -> Iterator[KeyRows]:
    """A pass over the keys' columns, and any `more`. `vertices` has the vertex of each row."""

    def read() -> Iterator[KeyRows]:
        cursor = engine.flow(vertices).cursor()
        for table in (table for table in tables if table.rows):
            used = (at for key in keys for at in key.columns(table))
            columns = list(dict.fromkeys([*used, *more(table)])) or [0]
            behind = (at for column in columns for at in columns_behind(table, column))
            warn_of_doubts(table, behind, engine.warn)
            for rows in within_buffers(table, columns, engine).read(columns):
                if count := len(rows.columns[0]):
                    table.check_unchanged(midway=True)
                    arrays = dict(zip(columns, rows.columns, strict=True))
                    yield KeyRows(table, rows, arrays, to_numpy(cursor.take(count)[0]))
            table.check_unchanged()
        cursor.finish()

    return engine.read_input(read(), "read the keys", lambda r: len(r.vertices), vertices.records)
