"""Reading the labels that `score` judges, and the true clusters, with their ids numbered alike."""

from collections.abc import Sequence
from dataclasses import replace

from streamsort.base.errors import InputError
from streamsort.engine import Count, Engine, Stream
from streamsort.graph.columns.column_names import VERTEX_NAMES, is_id, plain
from streamsort.graph.columns.opening import readable
from streamsort.graph.columns.selection import SPACE_COLUMNS, Selection
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, with_graph
from streamsort.graph.labels.id_origin import warn_of_mixed_ids
from streamsort.graph.labels.label_file import LabelFile
from streamsort.graph.labels.label_tables import (
    LABEL_NAMES,
    LabelTables,
    label_column,
    vertex_column,
)
from streamsort.graph.labels.label_text import as_written
from streamsort.graph.labels.provenance import column_name
from streamsort.options import InputOptions, LabelOptions, ReadOptions, RecordOptions
from streamsort.records.ids import DATASET_COLUMNS, possible_id_names, select_ids
from streamsort.records.linking.keys import Key
from streamsort.records.linking.marks import marks_of
from streamsort.records.matching.fit import check_rows
from streamsort.records.matching.id_choice import choose_ids
from streamsort.records.matching.labels import first_id
from streamsort.records.opening import Purpose, open_records
from streamsort.storage.sources import Source
from streamsort.tables.label_names import split_name
from streamsort.tables.lookup import find, lasting_name, listing
from streamsort.tables.table import Table

_TRUTH_NAMES = ["truth", "truecluster", "trueclusterid", "truecomponent", *LABEL_NAMES, "entity"]


class ScoredLabels(LabelTables):
    """All columns of components, or the one that the user named."""

    def __init__(
        self, engine: Engine, items: Sequence[Source], reading: ReadOptions, options: LabelOptions
    ) -> None:
        super().__init__(engine, items, ReadOptions(encoding=reading.encoding), options)
        chosen = [vertex_column(file, options.label_vertex) for file in self.files]
        self.vertices = [readable(engine, each) for each in chosen]
        names = [column_name("component", threshold) for threshold in self.files[0].thresholds]
        asked = [*names] if names and options.label_column is None else [options.label_column]
        columns = (
            [readable(engine, label_column(each, name)) for each in chosen] for name in asked
        )
        self.columns = {own[0].describe()["source"]: own for own in columns}

    def read(self, graph: Graph, vertices: Stream) -> Stream:
        """`vertex`, in order, and each of the `columns` under its number."""
        beside = {str(at): self.numbered(own) for at, own in enumerate(self.columns.values())}
        labels = self.in_order(vertices, beside)
        self._check_once_each(graph, labels)
        return labels


class Truth:
    """A table of ids and their true clusters, or records that have such a column."""

    def __init__(
        self,
        engine: Engine,
        items: Sequence[Source],
        reading: RecordOptions,
        column: str | None,
        labels: ScoredLabels,
    ) -> None:
        self._engine, self._labels = engine, labels
        known = labels.made.id_columns if labels.made else []
        names = [*possible_id_names(reading.id_column), column, *known]
        purpose = Purpose(labels.documents, may_be_one_column=False)
        self._tables = [
            as_written(table, engine.warn)
            if table.delimiter and LabelFile(table).is_output
            else table
            for table in open_records(
                engine, items, reading, names, labels.definitions, purpose=purpose
            )
        ]
        table = next((table for table in self._tables if table.rows), None)
        if table is None:
            raise self._tables[0].error("it has no rows. Give ids with their true clusters.")
        self.name = table.file.found_by or table.file.name
        self._by_row_number = False
        ids = self._ids(reading.id_column or _id_beside(table, column))
        if not labels.have_spaces:
            ids = [replace(chosen, spaces=(None, None)) for chosen in ids]
        outputs = [replace(s, earlier_output=s.label_file.is_output) for s in ids]
        warn_of_mixed_ids([*labels.vertices, *outputs], False, engine.warn)
        own = next(chosen.ends[0] for chosen in ids if chosen.table.rows)
        spec = _cluster_columns(table, column, None if self._by_row_number else own)
        self.column = spec[0]
        self._key = Key(spec, self._tables, False, reading, engine.warn, "--truth-column")
        options = InputOptions.take(vars(reading))
        self.source = EdgeInput(engine, ids, options, labels=labels.vertices)

    def read(self) -> tuple[Graph, Stream, Stream]:
        """The truth, as `vertex` in order with its cluster's `mark`, and the labels."""
        engine, labels = self._engine, self._labels
        graph, (rows, vertices) = with_graph(
            engine, self.source, lambda g: (g, g.codec.number(g.first_ends(), labels.read_ids(g)))
        )
        if self._by_row_number:
            check_rows(engine, self._tables, labels, rows.records)
        truth = marks_of(engine, self._tables, self._key, rows)
        engine.discard(rows)
        if not truth.records:
            raise InputError(
                f"{self.name}: column {self.column!r} has no value, so no id has a true cluster. "
                "Name another column with --truth-column."
            )
        counted = engine.flow(truth, "check the truth").aggregate("vertex", clusters=Count())
        if twice := counted.filter(lambda rows: rows["clusters"] > 1).first():
            (name,) = graph.codec.shown([twice["vertex"]])
            raise InputError(
                f"{self.name}: the id {name!r} has {twice['clusters']} true clusters in column "
                f"{self.column!r}. Give each id one, or name other columns with --id and "
                "--truth-column."
            )
        return graph, truth, labels.read(graph, vertices)

    def nothing_in_common(self, graph: Graph, truth: Stream, labels: Stream) -> InputError:
        own, name = first_id(self._engine, graph, truth), self._labels.name
        theirs = (
            f"starts with {first_id(self._engine, graph, labels)!r}"
            if labels.records
            else "is empty"
        )
        return InputError(
            f"{self.name}: no id that has a true cluster is among the labels. Its first is "
            f"{own!r}, and {name} {theirs}. Give the truth about these labels, or name another "
            "column with --id."
        )

    def _ids(self, asked: str | None) -> list[Selection]:
        engine, tables, labels = self._engine, self._tables, self._labels
        are_labels = all(LabelFile(table).is_output for table in tables if table.rows)
        is_by_row = bool(labels.made and labels.made.numbered_rows is not None)
        if is_by_row and asked is not None and not are_labels:
            engine.warn(
                f"{labels.name}: these labels were made by row number, so column {asked!r} is "
                "taken to hold row numbers from 0. If the truth is in the records that link read, "
                "leave --id out."
            )
        if are_labels or (is_by_row and asked is not None):
            spaces = SPACE_COLUMNS if labels.have_spaces else DATASET_COLUMNS
            return select_ids(engine, tables, asked, spaces)
        choice = choose_ids(engine, tables, labels, asked)
        if choice.no_id_column:
            raise choice.no_id_column
        self._by_row_number = choice.by_row_number
        return choice.selections


def _id_beside(table: Table, column: str | None) -> str | None:
    """Of just two columns, the one that does not hold the clusters."""
    if len(table.names) != 2 or not table.has_names or {*map(plain, table.names)} & {*VERTEX_NAMES}:
        return None
    at = _usual_column(table, None) if column is None else find(table, column, "--truth-column")
    if at is not None:
        return table.names[1 - at]
    likely = [name for name in table.names if is_id(name)]
    return likely[0] if len(likely) == 1 else None


def _usual_column(table: Table, ids: int | None) -> int | None:
    names = {plain(name): at for at, name in enumerate(table.names) if at != ids}
    return next((names[name] for name in _TRUTH_NAMES if name in names), None)


def _cluster_columns(table: Table, asked: str | None, ids: int | None) -> tuple[str, ...]:
    """With id spaces, one of our own labels is a component together with its space."""
    others = [at for at in range(len(table.names)) if at != ids]
    column = _usual_column(table, ids) if asked is None else find(table, asked, "--truth-column")
    if column is None and len(others) > 1:
        raise table.error(
            f"cannot tell which column holds the true clusters. {listing(table)} "
            "Use --truth-column."
        )
    if column == ids or not others:
        raise table.error("its ids cannot be their own true clusters. Use --truth-column or --id.")
    column = others[0] if column is None else column
    is_component = split_name(table.names[column])[0] == "component"
    space = LabelFile(table).column_beside(column, "component_space") if is_component else None
    return tuple(lasting_name([(table, at)]) for at in (column, space) if at is not None)
