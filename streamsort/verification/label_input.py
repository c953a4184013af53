"""Reading a labelling that any tool wrote."""

from collections.abc import Sequence

import pyarrow as pa

from streamsort.base.progress import Warn
from streamsort.engine import Engine, Stream
from streamsort.graph.columns import column_names
from streamsort.graph.columns.opening import readable
from streamsort.graph.columns.selection import Selection
from streamsort.graph.edge_input import read_beside
from streamsort.graph.graph import Graph
from streamsort.graph.ids.types import family
from streamsort.graph.labels.label_tables import LabelTables, label_column, vertex_column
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
        self.labels = [
            readable(engine, label_column(chosen, options.label_column, threshold))
            for chosen in vertices
        ]
        self._sizes = self._if_in_all([_size_column(chosen, engine.warn) for chosen in self.labels])

    def read(self, graph: Graph) -> Stream:
        """(vertex, label) and any size, in order of vertex as the graph numbers them."""
        engine = self._engine
        (vertices,) = graph.encode(self.read_ids(graph))
        beside = {"label": self.numbered(self.labels)}
        if self._sizes:
            beside["size"] = self._words(read_beside(engine, self._sizes, pa.uint64(), []))
        return self.in_order(vertices, beside)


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
