"""Opening and reading labels that any tool wrote, and finding their columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import pyarrow as pa

from streamsort.base.arrays import Numbers, to_numpy
from streamsort.base.errors import InputError
from streamsort.base.numeric import real_number
from streamsort.engine import Count, Engine, Stream
from streamsort.graph.columns import column_names
from streamsort.graph.columns.opening import open_lists
from streamsort.graph.columns.selection import Selection, select_vertices
from streamsort.graph.edge_input import read_beside
from streamsort.graph.graph import Graph
from streamsort.graph.ids.id_values import restored
from streamsort.graph.ids.ranking import as_word_columns, encode
from streamsort.graph.ids.spaces import resolve_spaces, space_names
from streamsort.graph.ids.types import IdColumn, candidate_types, first_that_fits
from streamsort.graph.labels.label_file import LabelFile
from streamsort.graph.labels.provenance import Provenance, column_name, number_text
from streamsort.graph.pairs import Pairs
from streamsort.options import LabelOptions, ReadOptions
from streamsort.storage.sources import Source
from streamsort.tables.label_names import split_name
from streamsort.tables.lookup import find, listing

LABEL_NAMES = "component componentid clusterid cluster label wcc groupid group".split()


class LabelTables:
    """The files of one input of labels. A subclass chooses the columns that its commands need."""

    vertices: list[Selection]  # the columns that are numbered with the input's ids

    def __init__(
        self, engine: Engine, items: Sequence[Source], reading: ReadOptions, options: LabelOptions
    ) -> None:
        self._engine = engine
        names = [options.label_vertex, options.label_column]
        self.files = [LabelFile(table) for table in open_lists(engine, items, reading, names)]

    @property
    def name(self) -> str:
        file = self.files[0].table.file
        return file.found_by or file.name

    @property
    def made(self) -> Provenance | None:
        return self.files[0].made

    @property
    def definitions(self) -> dict[str, str]:
        """Those that they were made with."""
        return (self.made.define if self.made else None) or {}

    @property
    def documents(self) -> str | None:
        """The column of --similar."""
        known = (self.made.similar or self.made.text_digests) if self.made else None
        return known["column"] if known else None

    @property
    def could_number_rows(self) -> bool:
        """Whether nothing says that their ids are not row numbers, as any record of link would."""
        return self.made is None or self.made.ids_unknown

    @property
    def have_spaces(self) -> bool:
        return any(chosen.spaces[0] is not None for chosen in self.vertices)

    @property
    def are_whole(self) -> bool:
        """Whether no --min-size has taken the small components from them."""
        return all(file.min_size <= 1 for file in self.files)

    def read_ids(self, graph: Graph) -> Iterator[Pairs]:
        """A pass over the columns that the graph's input was given as its `labels`."""
        source = graph.source
        return read_beside(self._engine, source.labels, graph.kind, source.spaces, source.options)

    def numbered(self, labels: Sequence[Selection]) -> Stream:
        """A word for each row, in the column `source`. Only whether two are the same matters."""
        engine = self._engine
        labels, spaces = resolve_spaces(labels, False, partial(space_names, engine))

        def attempt(kind: pa.DataType) -> Stream:
            pairs = read_beside(engine, labels, kind, spaces if len(spaces) > 1 else [])
            if pa.types.is_integer(kind) and len(spaces) < 2:
                return self._words(pairs)
            with engine.scope() as scope:  # their dictionary is not needed
                scope.keep(ranks := encode(engine, [pairs], len(spaces) > 1).ranks[0])
            return ranks

        columns = [IdColumn(chosen.table, chosen.ends[0], follows=True) for chosen in labels]
        return first_that_fits(candidate_types(columns), attempt, engine.warn)

    def in_order(self, vertices: Stream, beside: Mapping[str, Stream]) -> Stream:
        """`vertex`, in order, with a column for each stream `beside` it. Uses up all of them."""
        drain = self._engine.drain
        columns = (drain(stream).select(**{name: "source"}) for name, stream in beside.items())
        rows = drain(vertices, "pair vertices and labels").select(vertex="source").zip(*columns)
        return rows.map(as_word_columns).sort("vertex").store()

    def _words(self, pairs: Iterator[Pairs]) -> Stream:
        words = ({"source": to_numpy(ids.values)} for ids, _ in pairs)
        return self._engine.flow(words, "read the labels").store()

    def _if_in_all(self, columns: Sequence[int | None]) -> list[Selection]:
        """One column of each file, or none if any file lacks its own."""
        found = zip(self.files, columns, strict=True)
        chosen = [Selection(file.table, (at, at)) for file, at in found if at is not None]
        return chosen if len(chosen) == len(columns) else []

    def _integers(self, columns: Sequence[Selection]) -> Iterator[Numbers]:
        for ids, _ in read_beside(self._engine, columns, pa.int64(), []):
            yield to_numpy(restored(ids.values, pa.int64()))

    def _check_once_each(self, graph: Graph, rows: Stream) -> None:
        """For rows in order of `vertex`."""
        counted = self._engine.flow(rows, "check the labels").aggregate("vertex", rows=Count())
        if repeated := counted.filter(lambda vertices: vertices["rows"] > 1).first():
            (name,) = graph.codec.shown([repeated["vertex"]])
            raise InputError(f"{self.name}: the vertex {name!r} has several rows. Keep only one.")


def vertex_column(file: LabelFile, name: str | None) -> Selection:
    table = file.table
    if name is None and len(table.names) == 2 and table.has_names:
        others = [other for other in table.names if column_names.plain(other) not in LABEL_NAMES]
        name = others[0] if len(others) == 1 else None
    selection = select_vertices(table, name, "--label-vertex")
    return replace(selection, earlier_output=file.is_output)


def label_column(vertices: Selection, name: str | None, threshold: object = None) -> Selection:
    """In an output with a column for each of several thresholds, a `threshold` may choose."""
    table, file = vertices.table, vertices.label_file
    offered = file.thresholds
    others = {
        column_names.plain(column): at
        for at, column in enumerate(table.names)
        if at != vertices.ends[0]
    }
    usual = [others[known] for known in LABEL_NAMES if known in others]
    wanted = None if threshold is None else number_text(real_number("--threshold", threshold))
    if name is None and (wanted in offered or len(offered) == 1):
        name = column_name("component", wanted if wanted in offered else offered[0])
    if name is not None:
        column = find(table, name, "--label-column")
    elif usual or len(others) == 1:
        column = (usual or list(others.values()))[0]
    elif offered:
        problem = (
            "cannot tell which column holds the labels"
            if wanted is None
            else f"it lacks --threshold {wanted}"
        )
        columns = ", ".join(column_name("component", threshold) for threshold in offered)
        raise table.error(f"{problem}. It has {columns}. Name one with --label-column.")
    else:
        raise table.error(
            f"cannot tell which column holds the labels. {listing(table)} Use --label-column. If "
            "these are records and not labels, give join or dedupe a --key."
        )
    kind, at = split_name(table.names[column])
    space = file.column_beside(column, "component_space") if at else others.get("componentspace")
    space = space if kind == "component" else None
    return Selection(table, (column, column), (space, space), is_exact=vertices.is_exact)
