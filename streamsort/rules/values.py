"""Shared values under rules. Each joins all that hold it, or none."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Numbers, from_offsets
from streamsort.base.strings import text_array
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.engine.operators.columns import joined_batches, length, sliced
from streamsort.engine.operators.runs import run_starts
from streamsort.engine.streams.checkpoints import Saved
from streamsort.graph.ids.ranking import IdBatches
from streamsort.graph.labels.lots import Lots
from streamsort.records.linking.groups import Grouping
from streamsort.records.linking.keyed_input import KeyedInput
from streamsort.records.linking.keys import Key
from streamsort.records.linking.linked_graph import LinkedGraph
from streamsort.records.order.words import ranks_of_bytes
from streamsort.records.similar.levels import Level
from streamsort.rules.edges import rule_names
from streamsort.rules.given import PART, GivenRules
from streamsort.rules.replay import Lot

SCHEMA = pa.schema(
    {"key": pa.string(), "value": pa.string(), "size": pa.int64(), "rule": pa.string()}
)


class RuledRecords(LinkedGraph):
    """It keeps each shared value with its holders, in the checkpoint."""

    lists_groups = True

    def __init__(
        self, engine: Engine, source: KeyedInput, kind: pa.DataType, rules: GivenRules
    ) -> None:
        super().__init__(engine, source, kind)
        self._rules = rules

    def _other_ids(self) -> list[IdBatches]:
        return self._rules.pairs(self.kind)

    def _other_parts(
        self, of_rows: Stream, others: Sequence[Stream], grouping: Grouping
    ) -> dict[str, Saved]:
        values, holders = grouping.values.finish(), grouping.holders.finish()
        return {PART: self._rules.saved(others, of_rows, values=values, holders=holders)}


@dataclass
class ValueLinks:
    """Keys go in their order. Within a key, the fewer holders go first, and then the lesser."""

    engine: Engine
    keys: Sequence[Key | Level]
    are_all_replayed: bool = False
    _ordered: Stream | None = None

    def of(self, lots: Lots) -> Flow:
        engine, streams = self.engine, self.engine.checkpoints.parts[PART].streams
        holders = lots.among(engine.flow(streams["holders"], "order the values"), "vertex")
        members = holders.sort_words("group", "vertex").store()
        ranks = _ranks_of_lists(engine, members)
        self._ordered = (
            engine.flow(streams["values"], "order the values")
            .join(ranks, "group", {"rank": np.uint64(0)}, found="is_taken")
            .filter(lambda rows: rows["is_taken"])
            .sort("key", "size", "rank", "value")
            .enumerate("order")
            .store()
        )
        places = engine.flow(self._ordered).sort_words("group", "order")
        placed = engine.drain(members).merge_join(places, "group", {"order": np.uint64(0)})
        return engine.drain(placed.select("order", source="vertex").store(), "take the values")

    def take(self, lot: Lot, links: Flow) -> Flow:
        return lot.take_groups(links)

    def tables(self, decisions: Flow) -> dict[str, Stream]:
        refused = decisions.sort("order")
        if self._ordered is not None:
            values = self.engine.flow(self._ordered).select(
                "order", "group", "key", "value", "size"
            )
            refused = refused.merge_join(values, "order")
        return {"refused": refused.store()}

    def rows(self, table: Stream, rules: Sequence[str] | None) -> tuple[pa.Schema, Flow]:
        rows = self.engine.flow(table, "write the refused values").extend(
            size=lambda rows: rows["size"].view(np.int64), rule=partial(rule_names, rules or ())
        )
        return SCHEMA, rows.map(partial(with_shown_values, self.keys)).select(*SCHEMA.names)


def with_shown_values(keys: Sequence[Key | Level], batch: Batch) -> Batch:
    """With text in `key` and `value`. Both are null where the `size` is 0."""
    names, values = list[str | None](), list[str | None]()
    for at, size in enumerate(batch["size"].tolist()):
        key = keys[batch["key"][at]]
        names.append(key.name if size else None)
        values.append(_as_text(key, batch["value"][at].as_py()) if size else None)
    return batch | {"key": text_array(names, "replace"), "value": text_array(values, "replace")}


def _as_text(key: Key | Level, value: bytes) -> str:
    shown = key.show(value)
    return shown if isinstance(shown, str) else json.dumps(shown, ensure_ascii=False)


def _ranks_of_lists(engine: Engine, members: Stream) -> Stream:
    """Each `group`, with a `rank` by which equally long lists of its `vertex` words sort.

    A long list is cut into pieces, and it sorts as the list of those pieces' ranks does.
    """
    most = max(2, engine.sizes.longest_ranked // 8)
    pieces = engine.flow(members).transform(lambda b: _pieces(b, most), "group").store()
    ranks = ranks_of_bytes(engine, (batch["piece"] for batch in engine.flow(pieces)))
    ranked = engine.drain(pieces).select("group").zip(engine.drain(ranks))
    shorter = ranked.select("group", vertex="source").store()
    if engine.flow(shorter).first_of_runs("group").tally()[0] < shorter.records:
        return _ranks_of_lists(engine, shorter)
    return engine.drain(shorter).select("group", rank="vertex").store()


def _pieces(members: Iterator[Batch], most: int) -> Iterator[Batch]:
    """Each group's vertices as bytes, `most` in a piece. The last piece waits for its rest."""
    held: list[Batch] = []
    for more in members:
        batch = joined_batches([*held, more])
        starts = run_starts(batch["group"])
        within = np.arange(length(batch)) - starts.repeat(np.diff(starts, append=length(batch)))
        cuts = np.flatnonzero(within % most == 0)
        held = [sliced(batch, int(cuts[-1]))]
        yield _as_pieces(batch, cuts)
    yield from (_as_pieces(batch, np.array([0, length(batch)])) for batch in held)


def _as_pieces(batch: Batch, cuts: Numbers) -> Batch:
    words = batch["vertex"].astype(">u8").view(np.uint8)
    return {"group": batch["group"][cuts[:-1]], "piece": from_offsets(8 * cuts.astype("i4"), words)}
