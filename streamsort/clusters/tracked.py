"""What `track` stores beside its rows, and reading an earlier output of it."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.arrays import Words, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.errors import InputError
from streamsort.graph.edge_input import read_beside
from streamsort.graph.graph import Graph
from streamsort.graph.id_types import family
from streamsort.graph.id_values import restored
from streamsort.graph.label_columns import vertex_column
from streamsort.graph.opening import open_lists, readable
from streamsort.graph.selection import Selection
from streamsort.options import ReadOptions
from streamsort.records.labels import check_once_each
from streamsort.tables.lookup import listing
from streamsort.tables.table import Table

FORMAT_VERSION = 1
KEY = "streamsort.track"
LAST_ENTITY = "last_entity"  # a column of text files, which have no room for metadata


def to_metadata(last_entity: int) -> dict[str, str]:
    return {KEY: json.dumps({"format_version": FORMAT_VERSION, LAST_ENTITY: last_entity})}


@dataclass(frozen=True)
class Previous:
    """The tables of --previous. With none, there are no entities yet."""

    vertices: list[Selection]
    entities: list[Selection]
    last_entity: int  # the highest number that was ever given

    @classmethod
    def open(cls, engine: Engine, items: Sequence[Any]) -> "Previous":
        tables = list(open_lists(engine, items, ReadOptions(), []))
        entities = [readable(engine, _entities(table)) for table in tables]
        vertices = [readable(engine, vertex_column(table, _vertex_name(table))) for table in tables]
        return cls(vertices, entities, max([0, *(_last_entity(engine, table) for table in tables)]))

    @property
    def name(self) -> str:
        file = self.vertices[0].table.file
        return file.found_by or file.name

    def read(self, engine: Engine, graph: Graph, vertices: Stream) -> Stream:
        """(vertex, entity) in order of vertex, from the `vertices` as `graph` numbered them."""
        entities = ({"entity": self._checked(n)} for n in _integers(engine, self.entities))
        ordered = (
            engine.drain(vertices, "read the entities")
            .select(vertex="source")
            .zip(engine.flow(entities))
            .sort("vertex")
            .store()
        )
        if ordered.records:
            check_once_each(engine, graph, ordered, self.name)
        return ordered

    def _checked(self, entities: pa.Array) -> Words:
        numbers = to_numpy(entities)
        least, greatest = int(numbers.min()), int(numbers.max())
        if least < 0 or greatest > self.last_entity:
            raise InputError(
                f"{self.name}: the entity {least if least < 0 else greatest} is not between 0 and "
                f"{self.last_entity}, the highest number given. Mend it, or give a tracked file."
            )
        return numbers.view(np.uint64)


def _column(table: Table, name: str) -> Selection | None:
    at = next((at for at, column in enumerate(table.names) if column.lower() == name), None)
    return None if at is None else Selection(table, (at, at))


def _vertex_name(table: Table) -> str:
    if _column(table, "vertex") is None:
        raise table.error(f"there is no column 'vertex'. {listing(table)} Give an output of track.")
    return "vertex"


def _entities(table: Table) -> Selection:
    if found := _column(table, "entity"):
        return found
    raise table.error(
        f"there is no column 'entity'. {listing(table)} --previous takes an output of track. To "
        "make the first one, run track without it."
    )


def _last_entity(engine: Engine, table: Table) -> int:
    found = []
    if stored := table.metadata.get(KEY.encode()):
        try:
            facts = json.loads(stored)
            if facts["format_version"] > FORMAT_VERSION:
                raise table.error("a newer streamsort wrote these entities. Upgrade to read them.")
            found.append(int(facts[LAST_ENTITY]))
        except (ValueError, LookupError, TypeError) as error:
            problem = "the record of its highest entity is damaged. Restore it from a copy."
            raise table.error(problem) from error
    if column := _column(table, LAST_ENTITY):
        found += [int(to_numpy(numbers).max()) for numbers in _integers(engine, [column])]
    elif not found:
        raise table.error(
            "it has no record of the highest entity number ever given, so a retired one could come "
            f"back. Give the file as track wrote it, or add that as a column {LAST_ENTITY!r}."
        )
    return max(found, default=0)


def _integers(engine: Engine, columns: Sequence[Selection]) -> Iterator[pa.Array]:
    for table, at in ((chosen.table, chosen.ends[0]) for chosen in columns):
        if not (table.is_spelt(at) or family(table.types[at]) in ("integer", "text", "null")):
            raise table.error(f"column {table.names[at]!r} is not of integers. Cast it to int64.")
    for ids, _ in read_beside(engine, columns, pa.int64(), []):
        yield restored(ids.values, pa.int64())
