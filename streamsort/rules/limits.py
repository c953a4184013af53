"""The values that --limit counts. They are read and compared as those of a key are."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import pyarrow as pa

from streamsort.base.errors import InputError
from streamsort.engine import Engine, Stream
from streamsort.graph.columns.opening import readable, select_graph, without_layout
from streamsort.graph.columns.selection import Selection, select_vertices
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.ids.ranking import IdBatches
from streamsort.graph.pairs import PairReader, count_of
from streamsort.options import InputOptions, RecordOptions, RuleOptions
from streamsort.records.linking.keys import Key, possible_names
from streamsort.records.linking.marks import marks_of
from streamsort.records.opening import open_records
from streamsort.storage.sources import Source
from streamsort.tables.columnar.unpacking import with_all_columns
from streamsort.tables.table import Table


@dataclass(frozen=True)
class Limits:
    engine: Engine
    tables: Sequence[Table]
    keys: Mapping[str, Key]  # by the columns' names

    @classmethod
    def of_vertices(cls, engine: Engine, source: EdgeInput, columns: Sequence[str]) -> Self:
        tables = [with_all_columns(chosen.table) for chosen in _lists(source)]
        if columns and not tables:
            raise InputError(
                f"--limit counts the values of a column of --vertices. Add --vertices, with a "
                f"file that has the ids and {columns[0]!r}."
            )
        options = source.options
        keys = {c: Key(c, tables, False, options, engine.warn, "--limit") for c in columns}
        return cls(engine, tables, keys)

    def marks(self, rows: Stream) -> dict[str, Stream]:
        """For each column, the distinct `vertex` and `mark`. `rows` has each row's vertex."""
        found = (marks_of(self.engine, self.tables, key, rows) for key in self.keys.values())
        return dict(zip((f"limit {column}" for column in self.keys), found, strict=True))


def select_graph_under(
    engine: Engine,
    edges: Iterable[Table],
    vertices: Sequence[Source],
    reading: InputOptions,
    rules: RuleOptions,
) -> list[Selection]:
    """`select_graph`. Vertices that have values for a limit are opened as records are."""
    if not (rules.limits and vertices):
        return select_graph(engine, edges, vertices, reading)
    selections, column = select_graph(engine, edges, [], reading), reading.vertex_column
    names = [column, *(name for limit in rules.limits for name in possible_names(limit))]
    lists = open_records(engine, vertices, RecordOptions.take(vars(without_layout(reading))), names)
    return selections + [readable(engine, select_vertices(table, column)) for table in lists]


def listed_ids(engine: Engine, source: EdgeInput, kind: pa.DataType) -> IdBatches:
    """A pass over the id of each row of --vertices. None may be missing, as values go by row."""
    reader = PairReader(replace(source.options, drop_nulls=False), kind, source.spaces, engine.warn)
    pairs = reader.read_all(replace(chosen, of_records=True) for chosen in _lists(source))
    return (pair[:1] for pair in engine.read_input(pairs, "read the vertices", count_of))


def _lists(source: EdgeInput) -> list[Selection]:
    """Empty ones are left out, unless all are empty."""
    lists = [chosen for chosen in source.selections if chosen.lists_vertices]
    return [chosen for chosen in lists if chosen.table.rows] or lists[:1]
