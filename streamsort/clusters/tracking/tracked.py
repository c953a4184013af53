"""What `track` stores beside its rows, and reading an earlier output of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from streamsort.base.arrays import Numbers, Words
from streamsort.base.errors import InputError
from streamsort.engine import Engine, Stream
from streamsort.graph.columns.column_names import index_of
from streamsort.graph.columns.opening import readable
from streamsort.graph.columns.selection import Selection
from streamsort.graph.edge_input import EdgeInput, read_beside
from streamsort.graph.graph import Graph, with_graph
from streamsort.graph.ids.types import DoesNotFit, family
from streamsort.graph.labels.label_file import LabelFile
from streamsort.graph.labels.label_tables import LabelTables, vertex_column
from streamsort.graph.labels.provenance import Record
from streamsort.graph.pairs import Ids, Pairs
from streamsort.options import InputOptions, LabelOptions, ReadOptions, flag
from streamsort.records.matching.labels import Labels, first_id
from streamsort.storage.sources import Source
from streamsort.tables.lookup import listing
from streamsort.tables.table import Table

LAST_ENTITY = "last_entity"  # a column of text files, which have no room for metadata


@dataclass(frozen=True, kw_only=True)
class EntityRecord(Record):
    KEY = "streamsort.track"
    IF_NEWER = "a newer streamsort wrote these entities. Upgrade to read them."
    IF_DAMAGED = "the record of its highest entity is damaged. Restore it from a copy."

    last_entity: int  # the highest number that was ever given

    def __post_init__(self) -> None:
        object.__setattr__(self, "last_entity", int(self.last_entity))


class Previous(LabelTables):
    """The tables of --previous. With none, there are no entities yet."""

    def __init__(self, engine: Engine, items: Sequence[Source]) -> None:
        super().__init__(engine, items, ReadOptions(), LabelOptions())
        self._entities = [readable(engine, _entities(file.table)) for file in self.files]
        self._vertices = [readable(engine, _vertices(file)) for file in self.files]
        self.last_entity = max([0, *(self._last_entity(file.table) for file in self.files)])

    def check_fit(self, given: Labels) -> None:
        """Whether the labels can take over from these entities."""
        if given.entities:
            raise InputError(
                f"{given.name}: these labels have a column 'entity' already. Give them as "
                "--previous, and the new output of cc or link as the labels."
            )
        warn = self._engine.warn
        if self.files and not given.are_whole:
            warn(f"{given.name}: written with --min-size, so small entities count as gone.")
        if self.files and given.made and given.made.numbered_rows is not None:
            warn(
                f"{given.name}: its vertices are row numbers, which hold only if every earlier row "
                "kept its place. Give link an --id."
            )
        before = self.files[0].made if self.files else None
        if before and given.made:
            lost = [name for name in before.rules or () if name not in (given.made.rules or ())]
            if lost:
                warn(
                    f"{given.name}: made without {' and '.join(map(flag, lost))}, which the labels "
                    f"of {self.name} had. If that is not meant, make them again."
                )

    def number_with(self, given: Labels) -> tuple[Graph, list[Stream]]:
        """The labels' pairs and the previous vertices, as words that one graph gave them."""
        engine, count = self._engine, len(given.pairs)
        source = EdgeInput(engine, [], InputOptions(), labels=given.pairs + self._vertices)

        def numbered(graph: Graph) -> tuple[Graph, list[Stream]]:
            labels = read_beside(engine, source.labels[:count], graph.kind, source.spaces)
            previous = read_beside(engine, source.labels[count:], graph.kind, source.spaces)
            return graph, graph.codec.number(labels, _earlier_vertices(previous))

        return with_graph(engine, source, numbered)

    def entities(self, graph: Graph, vertices: Stream) -> Stream:
        """(vertex, entity) in order of vertex, from the `vertices` as `graph` numbered them."""
        entities = ({"entity": self._in_range(n)} for n in self._integers(self._entities))
        rows = self._engine.drain(vertices, "read the entities").select(vertex="source")
        ordered = rows.zip(self._engine.flow(entities)).sort("vertex").store()
        if ordered.records:
            self._check_once_each(graph, ordered)
        return ordered

    def explain_strangers(self, graph: Graph, labels: Stream, entities: Stream) -> None:
        """For when no vertex is in both. A text file has no id type, but its ids show it."""
        now, before = (first_id(self._engine, graph, stream) for stream in (labels, entities))
        problem = (
            f"{self.name}: none of its vertices is among the labels. Its first is {before!r}, and "
            f"theirs is {now!r}."
        )
        if now.lstrip("-").isdigit() != before.lstrip("-").isdigit():
            cure = "Give the entities of the same records."
            raise InputError(f"{problem} The id types conflict. {cure}")
        self._engine.warn(f"{problem} So every entity is new.")

    def _in_range(self, numbers: Numbers) -> Words:
        least, greatest = int(numbers.min()), int(numbers.max())
        if least < 0 or greatest > self.last_entity:
            raise InputError(
                f"{self.name}: the entity {least if least < 0 else greatest} is not between 0 and "
                f"{self.last_entity}, the highest number given. Mend it, or give a tracked file."
            )
        return numbers.view(np.uint64)

    def _last_entity(self, table: Table) -> int:
        record = EntityRecord.of(table)
        found = [record.last_entity] if record else []
        if (at := index_of(table.names, LAST_ENTITY)) is not None:
            found += [int(n.max()) for n in self._integers([Selection(table, (at, at))])]
        elif not found:
            raise table.error(
                "it has no record of the highest entity number ever given, so a retired one could "
                "come back. Give the file as track wrote it, or add that as a column "
                f"{LAST_ENTITY!r}."
            )
        return max(found, default=0)

    def _integers(self, columns: Sequence[Selection]) -> Iterator[Numbers]:
        for table, at in ((chosen.table, chosen.ends[0]) for chosen in columns):
            if not (table.is_spelt(at) or family(table.types[at]) in ("integer", "text", "null")):
                problem = f"column {table.names[at]!r} is not of integers. Cast it to int64."
                raise table.error(problem)
        yield from super()._integers(columns)


def _vertices(file: LabelFile) -> Selection:
    table = file.table
    if index_of(table.names, "vertex") is None:
        raise table.error(f"there is no column 'vertex'. {listing(table)} Give an output of track.")
    return vertex_column(file, "vertex")


def _entities(table: Table) -> Selection:
    if (at := index_of(table.names, "entity")) is None:
        raise table.error(
            f"there is no column 'entity'. {listing(table)} --previous takes an output of track. "
            "To make the first one, run track without it."
        )
    return Selection(table, (at, at))


def _earlier_vertices(previous: Iterator[Pairs]) -> Iterator[tuple[Ids, ...]]:
    """The labels were read first. So an id that does not fit here is unlike all of theirs."""
    try:
        yield from (pair[:1] for pair in previous)
    except DoesNotFit as misfit:
        raise DoesNotFit(
            misfit.fault,
            "Mend it, or give the entities of the same records.",
            is_text=misfit.is_text,
            warning=f"{misfit.fault} So all ids are matched and written as text.",
        ) from None
