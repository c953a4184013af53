"""Reading a labelling that any tool wrote."""

from collections.abc import Iterator, Sequence
from functools import partial

import pyarrow as pa

from streamsort.base.arrays import to_numpy
from streamsort.base.progress import Warn
from streamsort.engine import Engine, Stream
from streamsort.graph.columns import column_names
from streamsort.graph.columns.opening import readable
from streamsort.graph.columns.selection import Selection
from streamsort.graph.edge_input import read_beside
from streamsort.graph.graph import Graph
from streamsort.graph.ids.ranking import as_word_columns, encode
from streamsort.graph.ids.spaces import resolve_spaces, space_names
from streamsort.graph.ids.types import IdColumn, candidate_types, family, first_that_fits
from streamsort.graph.labels.label_tables import LabelTables, label_column, vertex_column
from streamsort.graph.pairs import Pairs
from streamsort.options import InputOptions, LabelOptions
from streamsort.storage.sources import Source


class LabelInput(LabelTables):
    def __init__(
        self,
        engine: Engine,
        items: Sequence[Source],
        reading: InputOptions,
        options: LabelOptions,
        threshold: object,
    ) -> None:
        super().__init__(engine, items, reading, options)
        vertices = [vertex_column(file, options.label_vertex) for file in self.files]
        self.vertices = [readable(engine, chosen) for chosen in vertices]
        labels = [
            readable(engine, label_column(chosen, options.label_column, threshold))
            for chosen in vertices
        ]
        self._sizes = self._if_in_all([_size_column(chosen, engine.warn) for chosen in labels])
        self.labels, spaces = resolve_spaces(labels, False, partial(space_names, engine))
        self._label_spaces = spaces if len(spaces) > 1 else []

    def read(self, graph: Graph) -> Stream:
        """(vertex, label) and any size, in order of vertex as the graph numbers them."""
        engine = self._engine
        pairs = self.read_ids(graph)
        vertices = graph.encode(pairs)[0] if graph.codec.needs_ranks else self._words(pairs)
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
        columns = [IdColumn(s.table, s.ends[0], follows=True) for s in self.labels]
        return first_that_fits(candidate_types(columns), self._numbered, self._engine.warn)

    def _numbered(self, kind: pa.DataType) -> Stream:
        pairs = read_beside(self._engine, self.labels, kind, self._label_spaces)
        if pa.types.is_integer(kind) and not self._label_spaces:
            return self._words(pairs)
        with self._engine.scope() as scope:  # their dictionary is not needed
            (ranks,) = encode(self._engine, [pairs], bool(self._label_spaces))[-1]
            scope.keep(ranks)
        return ranks

    def _words(self, pairs: Iterator[Pairs]) -> Stream:
        words = ({"source": to_numpy(ids.values)} for ids, _ in pairs)
        return self._engine.flow(words, "read the labels").store()


def _size_column(labels: Selection, warn: Warn) -> int | None:
    """In a table of records, a column called just `size` may be the size of anything."""
    table, file = labels.table, labels.label_file
    if file.thresholds:
        return file.column_beside(labels.ends[0], "size")
    names = list(map(column_names.plain, table.names))
    if found := [at for at, name in enumerate(names) if name in ("componentsize", "clustersize")]:
        return found[0]
    if "size" in names and len(names) > 2:
        at = names.index("size")
        is_narrow = len([name for name in names if not name.endswith("space")]) == 3
        if file.is_output or (is_narrow and family(table.types[at]) == "integer"):
            return at
        warn(f"{table.file.name}: 'size' is not checked. Call it component_size to have it so.")
    return None
