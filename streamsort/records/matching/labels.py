"""The labels that are to be brought back to records: their columns, and what must hold of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from streamsort.base.errors import InputError
from streamsort.engine import Engine, Stream
from streamsort.graph.columns import column_names
from streamsort.graph.columns.opening import readable
from streamsort.graph.columns.selection import Selection
from streamsort.graph.graph import Graph
from streamsort.graph.labels.label_file import LabelFile
from streamsort.graph.labels.label_tables import LabelTables, label_column, vertex_column
from streamsort.graph.labels.sizes import SizeSummary, count_sizes
from streamsort.options import LabelOptions, ReadOptions
from streamsort.storage.sources import Source


class Labels(LabelTables):
    """Labels that name each component after one of its vertices."""

    def __init__(
        self,
        engine: Engine,
        items: Sequence[Source],
        reading: ReadOptions,
        options: LabelOptions,
        threshold: object = None,
    ) -> None:
        # --null and the like describe the records, and seldom a table that a program wrote.
        super().__init__(engine, items, ReadOptions(encoding=reading.encoding), options)
        self.pairs = [readable(engine, _pairs(file, options, threshold)) for file in self.files]
        self.vertices = self.pairs
        self.entities = self._if_in_all([_entity_column(file) for file in self.files])

    def by_vertex(self, graph: Graph, pairs: Stream) -> Stream:
        """(vertex, component) and any entity, in order of vertex."""
        engine = self._engine
        rows = engine.drain(pairs, "read the labels").select(vertex="source", component="target")
        if self.entities:
            rows = rows.zip(engine.flow({"entity": n} for n in self._integers(self.entities)))
        labels = rows.sort("vertex").store()
        self._check_once_each(graph, labels)
        return labels

    def checked(self, graph: Graph, pairs: Stream) -> tuple[Stream, Stream, SizeSummary]:
        """What `by_vertex` and `count_sizes` give."""
        labels = self.by_vertex(graph, pairs)
        sizes, summary = count_sizes(self._engine, labels)
        self._check_roots(graph, labels, sizes)
        return labels, sizes, summary

    def _check_roots(self, graph: Graph, labels: Stream, sizes: Stream) -> None:
        """Were components numbered in another way, a record with no label could fall into one."""
        stray = (
            self._engine.flow(sizes, "check roots")
            .select(vertex="component")
            .merge_join(labels, "vertex", {"component": np.uint64(0)}, found="labelled")
            .filter(lambda roots: ~roots["labelled"] | (roots["component"] != roots["vertex"]))
            .first()
        )
        if stray:
            (name,) = graph.codec.shown([stray["vertex"]])
            raise InputError(
                f"{self.name}: the component {name!r} is not named after one of its vertices. "
                "Give a whole output of cc or link. streamsort link --id VERTEX --key LABEL makes "
                "one of any tool's labels."
            )


def first_id(engine: Engine, graph: Graph, stream: Stream, column: str = "vertex") -> str:
    """As a message shows it."""
    return graph.codec.shown([engine.flow(stream).peek()[column]])[0]


def _pairs(file: LabelFile, options: LabelOptions, threshold: object) -> Selection:
    """Each vertex with its component."""
    if not (file.table.has_names or file.table.rows):  # as JSON Lines with no rows
        return Selection(file.table, (0, 0))
    vertices = vertex_column(file, options.label_vertex)
    labels = label_column(vertices, options.label_column, threshold)
    own, theirs = vertices.spaces[0], labels.spaces[0]
    if isinstance(own, int) and theirs is None:
        raise file.table.error(
            "the vertices have id spaces, and the labels have none. Add a column 'component_space'."
        )
    ends = vertices.ends[0], labels.ends[0]
    return replace(vertices, ends=ends, spaces=(own, own if theirs is None else theirs))


def _entity_column(file: LabelFile) -> int | None:
    names = list(map(column_names.plain, file.table.names))
    return names.index("entity") if "entity" in names and "component" in names else None
