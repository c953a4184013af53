"""What became of each entity."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from streamsort.arrays import Numbers, from_bytes, to_arrow
from streamsort.clusters.entities import Succession
from streamsort.engine import Engine, Stream
from streamsort.engine.joins import beside
from streamsort.engine.runs import Named, as_record_batch, by_name, rows_where

KINDS = ("new", "grown", "shrunk", "merged", "split", "gone")
NEW, GROWN, SHRUNK, MERGED, SPLIT, GONE = range(len(KINDS))
NONE = np.uint64((1 << 64) - 1)  # in place of an entity
SCHEMA = pa.schema(
    dict.fromkeys(("previous_entity", "entity", "vertices"), pa.int64()) | {"change": pa.string()}
)


def find_changes(engine: Engine, found: Succession) -> tuple[Stream, dict[str, int]]:
    """The changes in no order, and how many there are of each kind."""
    writer, counts = engine.writer(), np.zeros(len(KINDS), np.int64)
    for find in (_moves, _arrivals, _departures):
        for rows in find(engine, found):
            counts += np.bincount(rows["change"], minlength=len(KINDS))
            writer.write(as_record_batch(rows))
    return writer.finish(), dict(zip(KINDS, counts.tolist(), strict=True))


def change_rows(engine: Engine, changes: Stream) -> Iterator[pa.RecordBatch]:
    """In order of the previous entity, with the new ones last."""
    names = from_bytes([kind.encode() for kind in KINDS]).view(pa.string())
    ordered = engine.sort(changes, ["previous", "entity"])
    for rows in map(by_name, engine.read(ordered, "write the changes")):
        entities = [
            to_arrow(rows[n].view(np.int64), rows[n] != NONE) for n in ("previous", "entity")
        ]
        others = to_arrow(rows["vertices"].view(np.int64)), names.take(to_arrow(rows["change"]))
        yield pa.RecordBatch.from_arrays([*entities, *others], schema=SCHEMA)


def _moves(engine: Engine, found: Succession) -> Iterator[Named]:
    flows = engine.read(found.flows, "list the changes")
    for rows, _ in beside(engine, flows, found.components, "component", ["entity", "size"]):
        entity, size = rows["entity"].view(np.uint64), rows["size"].view(np.uint64)
        stays, moved, held = rows["previous"] == entity, rows["moved"], rows["held"]
        kinds = np.where(
            stays, np.where(size < held, SHRUNK, GROWN), np.where(rows["claim"] > 0, MERGED, SPLIT)
        )
        is_same = stays & (moved == held) & (moved == size)
        yield rows_where(_changes(rows["previous"], entity, moved, kinds), ~is_same)


def _arrivals(engine: Engine, found: Succession) -> Iterator[Named]:
    """A new entity that is only a piece of earlier ones has its rows among the moves."""
    for rows in map(by_name, engine.read(found.components, "list the new entities")):
        entity, fresh = (
            rows["entity"].view(np.uint64),
            rows["size"].view(np.uint64) - rows["inherited"],
        )
        is_new = (entity > found.last_before) & (fresh > 0)
        yield rows_where(_changes(NONE, entity, fresh, NEW), is_new)


def _departures(engine: Engine, found: Succession) -> Iterator[Named]:
    for rows in map(by_name, engine.read(found.earlier, "list the lost entities")):
        yield rows_where(_changes(rows["previous"], NONE, rows["held"], GONE), rows["moved"] == 0)


def _changes(
    previous: Numbers | np.uint64,
    entity: Numbers | np.uint64,
    vertices: Numbers,
    kind: Numbers | int,
) -> Named:
    columns = np.broadcast_arrays(previous, entity, vertices, np.asarray(kind, np.uint8))
    return dict(zip(("previous", "entity", "vertices", "change"), columns, strict=True))
