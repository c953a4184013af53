"""Reading a labelling that any tool wrote."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pyarrow as pa

from streamsort.arrays import to_batch, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.graph import column_names
from streamsort.graph.edge_input import read_beside
from streamsort.graph.graph import Graph
from streamsort.graph.id_types import IdColumn, candidate_types, family, first_that_fits
from streamsort.graph.label_columns import column_beside, label_column, vertex_column
from streamsort.graph.opening import open_lists, readable
from streamsort.graph.pairs import Pairs
from streamsort.graph.provenance import thresholds_of
from streamsort.graph.ranking import PAIR_COLUMNS, as_word_columns, encode
from streamsort.graph.selection import Selection
from streamsort.graph.spaces import resolve_spaces, space_names
from streamsort.options import InputOptions, LabelOptions
from streamsort.progress import Warn
from streamsort.tables.label_names import has_output_columns
from streamsort.tables.table import Table


class LabelInput:
    def __init__(
        self,
        engine: Engine,
        items: Sequence[Any],
        reading: InputOptions,
        options: LabelOptions,
        threshold: object,
    ) -> None:
        self._engine = engine
        names = [options.label_vertex, options.label_column]
        tables = list(open_lists(engine, items, reading, names))
        vertices = [vertex_column(table, options.label_vertex) for table in tables]
        self.vertices = [readable(engine, chosen) for chosen in vertices]
        labels = [
            readable(engine, label_column(chosen, options.label_column, threshold))
            for chosen in vertices
        ]
        sizes = [
            _sizes(table, chosen.ends[0], engine.warn)
            for table, chosen in zip(tables, labels, strict=True)
        ]
        self.first_column = tables[0], labels[0].ends[0]
        self._sizes = [chosen for chosen in sizes if chosen] if all(sizes) else []
        self._labels, spaces = resolve_spaces(labels, False, partial(space_names, engine))
        self._label_spaces = spaces if len(spaces) > 1 else []

    def read(self, graph: Graph) -> Stream:
        """(vertex, label) and any size, in order of vertex as the graph numbers them."""
        engine, source = self._engine, graph.source
        pairs = read_beside(engine, source.labels, graph.kind, source.spaces, source.options)
        vertices = graph.encode(pairs)[0] if graph.ranked else self._words(pairs)
        beside = {"label": self._numbered_labels()}
        if self._sizes:
            beside["size"] = self._words(read_beside(engine, self._sizes, pa.uint64(), []))
        columns = (
            engine.drain(stream).select(**{name: "source"}) for name, stream in beside.items()
        )
        return (
            engine.drain(vertices, "pair vertices and labels")
            .select(vertex="source")
            .zip(*columns)
            .map(as_word_columns)
            .sort("vertex")
            .store()
        )

    def _numbered_labels(self) -> Stream:
        """Only whether two labels are the same matters."""
        columns = [IdColumn(s.table, s.ends[0], follows=True) for s in self._labels]
        return first_that_fits(candidate_types(columns), self._numbered, self._engine.warn)

    def _numbered(self, kind: pa.DataType) -> Stream:
        pairs = read_beside(self._engine, self._labels, kind, self._label_spaces)
        if pa.types.is_integer(kind) and not self._label_spaces:
            return self._words(pairs)
        dictionary, _, (ranks,) = encode(self._engine, [pairs], bool(self._label_spaces))
        self._engine.discard(dictionary)
        return ranks

    def _words(self, pairs: Iterator[Pairs]) -> Stream:
        return self._engine.store(
            to_batch((to_numpy(ids.values),), PAIR_COLUMNS[:1]) for ids, _ in pairs
        )


def _sizes(table: Table, labels: int, warn: Warn) -> Selection | None:
    """In a table of records, a column called just `size` may be the size of anything."""
    if thresholds_of(table):
        own = column_beside(table, labels, "size")
        return None if own is None else Selection(table, (own, own))
    names = list(map(column_names.plain, table.names))
    is_narrow = len([name for name in names if not name.endswith("space")]) == 3
    found = [at for at, name in enumerate(names) if name in ("componentsize", "clustersize")]
    if not found and "size" in names and len(names) > 2:
        at = names.index("size")
        if has_output_columns(table.names) or (is_narrow and family(table.types[at]) == "integer"):
            found = [at]
        else:
            warn(f"{table.file.name}: 'size' is not checked. Call it component_size to have it so.")
    return Selection(table, (found[0], found[0])) if found else None
