"""The labels that are to be brought back to records: their columns, and what must hold of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.arrays import to_numpy
from streamsort.engine import Count, Engine, Stream
from streamsort.errors import InputError
from streamsort.graph import column_names
from streamsort.graph.edge_input import read_beside
from streamsort.graph.graph import Graph
from streamsort.graph.id_values import restored
from streamsort.graph.label_columns import label_column, vertex_column
from streamsort.graph.opening import open_lists, readable
from streamsort.graph.provenance import Provenance, provenance_of
from streamsort.graph.selection import Selection, Space
from streamsort.graph.sizes import SizeSummary, count_sizes
from streamsort.options import LabelOptions, ReadOptions
from streamsort.tables.table import Table


@dataclass(frozen=True)
class LabelTables:
    pairs: list[Selection]  # each vertex with its component
    entities: list[Selection]  # none, unless every table has them

    @classmethod
    def open(
        cls,
        engine: Engine,
        items: Sequence[Any],
        reading: ReadOptions,
        options: LabelOptions,
        threshold: object = None,
    ) -> "LabelTables":
        names = [options.label_vertex, options.label_column]
        # --null and the like describe the records, and seldom a table that a program wrote.
        tables = list(open_lists(engine, items, ReadOptions(encoding=reading.encoding), names))
        entities = [_entities(table) for table in tables]
        return cls(
            [readable(engine, _pairs(table, options, threshold)) for table in tables],
            [chosen for chosen in entities if chosen] if all(entities) else [],
        )

    @property
    def name(self) -> str:
        file = self.pairs[0].table.file
        return file.found_by or file.name

    @property
    def made(self) -> Provenance | None:
        return provenance_of(self.pairs[0].table)

    @property
    def could_number_rows(self) -> bool:
        """Whether nothing says that their ids are not row numbers, as any record of link would."""
        return self.made is None or self.made.ids_unknown

    @property
    def have_spaces(self) -> bool:
        return any(chosen.spaces[0] is not None for chosen in self.pairs)


def checked_labels(
    engine: Engine, graph: Graph, given: LabelTables, pairs: Stream
) -> tuple[Stream, Stream, SizeSummary]:
    """(vertex, component) and any entity, in order of vertex; and what `count_sizes` gives."""
    rows = engine.drain(pairs, "read the labels").select(vertex="source", component="target")
    if given.entities:
        entities = read_beside(engine, given.entities, pa.int64(), [])
        numbers = ({"entity": to_numpy(restored(e.values, pa.int64()))} for e, _ in entities)
        rows = rows.zip(engine.flow(numbers))
    labels = rows.sort("vertex").store()
    check_once_each(engine, graph, labels, given.name)
    sizes, summary = count_sizes(engine, labels)
    _check_roots(engine, graph, given, labels, sizes)
    return labels, sizes, summary


def check_once_each(engine: Engine, graph: Graph, rows: Stream, file: str) -> None:
    """For rows in order of `vertex`."""
    counted = engine.flow(rows, "check the labels").aggregate("vertex", rows=Count())
    if repeated := counted.filter(lambda vertices: vertices["rows"] > 1).first():
        (name,) = graph.names([repeated["vertex"]])
        raise InputError(f"{file}: the vertex {name!r} has several rows. Keep only one.")


def _check_roots(
    engine: Engine, graph: Graph, given: LabelTables, labels: Stream, sizes: Stream
) -> None:
    """Were components numbered in another way, a record without a label could fall into one."""
    stray = (
        engine.flow(sizes, "check roots")
        .select(vertex="component")
        .merge_join(labels, "vertex", {"component": np.uint64(0)}, found="labelled")
        .filter(lambda roots: ~roots["labelled"] | (roots["component"] != roots["vertex"]))
        .first()
    )
    if stray:
        (name,) = graph.names([stray["vertex"]])
        raise InputError(
            f"{given.name}: the component {name!r} is not named after one of its vertices. "
            "Give a whole output of cc or link. streamsort link --id VERTEX --key LABEL makes "
            "one of any tool's labels."
        )


def _pairs(table: Table, options: LabelOptions, threshold: object) -> Selection:
    if not (table.has_names or table.rows):  # as JSON Lines with no rows
        return Selection(table, (0, 0))
    vertices = vertex_column(table, options.label_vertex)
    labels = label_column(vertices, options.label_column, threshold)
    own: Space = vertices.spaces[0]
    if isinstance(own, int) and labels.spaces[0] is None:
        raise table.error(
            "the vertices have id spaces, and the labels have none. Add a column 'component_space'."
        )
    return Selection(
        table,
        (vertices.ends[0], labels.ends[0]),
        (own, own if labels.spaces[0] is None else labels.spaces[0]),
        earlier_output=vertices.earlier_output,
        is_exact=vertices.is_exact,
    )


def _entities(table: Table) -> Selection | None:
    names = list(map(column_names.plain, table.names))
    if "entity" not in names or "component" not in names:
        return None
    return Selection(table, (names.index("entity"),) * 2)
