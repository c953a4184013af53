"""What became of each entity."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Numbers, to_arrow
from streamsort.base.strings import text_array
from streamsort.clusters.tracking.entities import Succession
from streamsort.engine import Batch, Engine, Flow, Stream

KINDS = ("new", "grown", "shrunk", "merged", "split", "gone")
NEW, GROWN, SHRUNK, MERGED, SPLIT, GONE = range(len(KINDS))
NONE = np.uint64((1 << 64) - 1)  # in place of an entity
SCHEMA = pa.schema(
    dict.fromkeys(("previous_entity", "entity", "vertices"), pa.int64()) | {"change": pa.string()}
)


def find_changes(engine: Engine, found: Succession) -> tuple[Stream, dict[str, int]]:
    """The changes in no order, and how many there are of each kind."""
    counts = np.zeros(len(KINDS), np.int64)

    def count(rows: Batch) -> None:
        counts[:] += np.bincount(rows["change"], minlength=len(KINDS))

    changes = _moves(engine, found).chain(_arrivals(engine, found), _departures(engine, found))
    return changes.inspect(count).store(), dict(zip(KINDS, counts.tolist(), strict=True))


def change_rows(engine: Engine, changes: Stream) -> Iterator[pa.RecordBatch]:
    """In order of the previous entity, with the new ones last."""
    names = text_array(KINDS)
    unsorted = engine.drain(changes, "write the changes")
    for rows in unsorted.sort_words("previous", "entity", carrying=("vertices", "change")):
        entities = [
            to_arrow(rows[n].view(np.int64), rows[n] != NONE) for n in ("previous", "entity")
        ]
        others = to_arrow(rows["vertices"]), names.take(to_arrow(rows["change"]))
        yield pa.RecordBatch.from_arrays([*entities, *others], schema=SCHEMA)


def _moves(engine: Engine, found: Succession) -> Flow:
    def described(rows: Batch) -> Batch:
        if_stays = np.where(rows["size"] < rows["held"], SHRUNK, GROWN)
        kinds = np.where(rows["stays"], if_stays, np.where(rows["claim"] > 0, MERGED, SPLIT))
        return _changes(rows["previous"], rows["entity"].view(np.uint64), rows["moved"], kinds)

    return (
        engine.flow(found.flows, "list the changes")
        .merge_join(found.components, "component", {"entity": np.int64(0), "size": np.int64(0)})
        .extend(stays=lambda rows: rows["previous"] == rows["entity"].view(np.uint64))
        .filter(lambda r: ~r["stays"] | (r["moved"] != r["held"]) | (r["moved"] != r["size"]))
        .map(described)
    )


def _arrivals(engine: Engine, found: Succession) -> Flow:
    """A new entity that is only a piece of earlier ones has its rows among the moves."""
    return (
        engine.flow(found.components)
        .extend(fresh=lambda rows: rows["size"] - rows["inherited"])
        .filter(lambda rows: (rows["entity"] > found.last_before) & (rows["fresh"] > 0))
        .map(lambda rows: _changes(NONE, rows["entity"].view(np.uint64), rows["fresh"], NEW))
    )


def _departures(engine: Engine, found: Succession) -> Flow:
    return (
        engine.flow(found.earlier)
        .filter(lambda rows: rows["moved"] == 0)
        .map(lambda rows: _changes(rows["previous"], NONE, rows["held"], GONE))
    )


def _changes(
    previous: Numbers | np.uint64,
    entity: Numbers | np.uint64,
    vertices: Numbers,
    kind: Numbers | int,
) -> Batch:
    columns = np.broadcast_arrays(previous, entity, vertices, np.asarray(kind, np.uint8))
    return dict(zip(("previous", "entity", "vertices", "change"), columns, strict=True))
