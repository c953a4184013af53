"""Taking the links again, the best first, and refusing each that would break a rule."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from streamsort._kernels import replay as kernels
from streamsort._kernels.replay import Verdict
from streamsort.base.arrays import Words
from streamsort.base.errors import InputError
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.engine.operators.columns import rows_where
from streamsort.graph.graph import Graph
from streamsort.graph.ids.vertex_index import VertexIndex, as_edge, halves
from streamsort.graph.labels.lots import Lots
from streamsort.graph.rule import Rule, Rules
from streamsort.rules.lots import lots_to_replay

EDGE_ORDER = ("order", "source", "target")


class Lot:
    """Some components in memory, at first each vertex by itself. `marks` are for each rule."""

    def __init__(
        self, engine: Engine, vertices: Flow, rules: Sequence[Rule], marks: Sequence[Flow | None]
    ) -> None:
        self._engine, self._index = engine, VertexIndex(engine, vertices)
        self._ids = self._index.words
        self._replay = kernels.Replay(len(self._ids), list(map(self._kernel, rules, marks)))

    def take_edges(self, edges: Flow, least: Verdict) -> Flow:
        """Of `order`, `source` and `target`, those whose `verdict` is at `least` that, in order."""
        replay = self._replay
        return (
            edges.map(self._packed, parallel=True)
            .sort_words("order", "ends", sieve=lambda rows: replay.are_apart(rows["ends"]))
            .extend(verdict=lambda rows: replay.take_edges(rows["ends"]))
            .filter(lambda rows: rows["verdict"] >= least)
            .map(self._unpacked, sorted_by=EDGE_ORDER)
        )

    def take_groups(self, members: Flow) -> Flow:
        """The vertices in `source` that have one `order` are a group. Gives those refused."""

        def decided(batches: Iterator[Batch]) -> Iterator[Batch]:
            for batch in batches:
                yield taken(batch["order"], batch["source"])
            yield taken(*np.empty((2, 0), np.uint64))

        def taken(*columns: Words) -> Batch:
            return dict(zip(("order", "verdict"), self._replay.take_groups(*columns), strict=True))

        return (
            self._own(members, "source")
            .sort_words("order", "source")
            .transform(decided, sorted_by="order")
            .filter(lambda rows: rows["verdict"] >= Verdict.REFUSED)
        )

    def labels(self) -> Iterator[Batch]:
        ids, step = self._ids, self._engine.batch_records
        for at in range(0, len(ids), step):
            least = self._replay.least(at, min(at + step, len(ids)))
            yield {"vertex": ids[at : at + step], "component": ids.take(least)}

    def _kernel(self, rule: Rule, marks: Flow | None) -> kernels.Rule:
        if marks is None:
            return kernels.SizeRule(len(self._ids), min(rule.most or 0, len(self._ids)))
        own = self._own(marks.select("vertex", "mark"), "vertex").store()
        kernel = kernels.MarkRule(len(self._ids), own.records, rule.most)
        for batch in self._engine.drain(own).within_pass():
            kernel.add(batch["vertex"].astype(np.uint32), batch["mark"])
        return kernel

    def _own(self, rows: Flow, key: str) -> Flow:
        """Those of this lot, with its own numbers for their vertices."""

        def numbered(batch: Batch) -> Batch:
            numbers, is_own = self._index.find(batch[key])
            return batch | {key: numbers.astype(np.uint64), "is_own": is_own}

        return rows.map(numbered, parallel=True).filter(lambda rows: rows["is_own"])

    def _packed(self, edges: Batch) -> Batch:
        (source, is_own), (target, _) = (self._index.find(edges[e]) for e in ("source", "target"))
        ends = as_edge(source, target)
        is_kept = is_own & (source != target)
        order = edges["order"] if "order" in edges else np.zeros(len(ends), np.uint64)
        return rows_where({"order": order, "ends": ends}, is_kept)

    def _unpacked(self, edges: Batch) -> Batch:
        source, target = halves(edges["ends"])
        ends = {"source": self._ids.take(source), "target": self._ids.take(target)}
        return {"order": edges["order"], **ends, "verdict": edges["verdict"]}


class Links(Protocol):
    """What joins vertices: edges, or shared values."""

    @property
    def are_all_replayed(self) -> bool: ...

    def of(self, lots: Lots) -> Flow:
        """With a vertex in `source`. Those of no lot may be among them."""

    def take(self, lot: Lot, links: Flow) -> Flow:
        """The decisions that are to be kept, each with its `verdict`."""

    def tables(self, decisions: Flow) -> dict[str, Stream]:
        """`refused` and any `forest`, in their order, from the decisions of all the lots."""

    def rows(self, table: Stream, rules: Sequence[str] | None) -> tuple[pa.Schema, Flow]:
        """One of the `tables`, as it is written. Only `refused` has the names of the `rules`."""


class Replayed(NamedTuple):
    labels: Stream
    decisions: Flow
    vertices: int  # how many were replayed


def replay(engine: Engine, graph: Graph, plain: Stream, rules: Rules, links: Links) -> Replayed:
    """`plain` are the labels of all the links, and of the must-link pairs."""
    forbidding = rules.forbidding
    lots = lots_to_replay(engine, graph, plain, forbidding, links.are_all_replayed)
    if not lots.sizes:
        return Replayed(plain, engine.flow(lots.vertices), 0)
    vertices = lots.divided(engine.flow(lots.vertices))
    marks = [lots.divided(engine.flow(r.marks), "vertex") if r.marks else None for r in forbidding]
    first = lots.divided(engine.flow(rules.must_link, "join the pairs"), "source")
    others = lots.divided(links.of(lots), "source")
    labels, decisions = [], []
    for number, size in enumerate(lots.sizes):
        with engine.memory.lease("the replay", size, size):
            own_marks = [divided[number] if divided else None for divided in marks]
            lot = Lot(engine, vertices[number], forbidding, own_marks)
            if refused := lot.take_edges(first[number], Verdict.REFUSED).first():
                raise _broken_by_pair(graph, refused, forbidding)
            decisions.append(links.take(lot, others[number]).store())
            labels.append(engine.store(lot.labels()))
            del lot
    changed = _chained(engine, labels)
    changed = changed if len(labels) == 1 else changed.sort_words("vertex", "component")
    final = relabelled(engine.flow(plain, "replace the labels"), changed, "vertex").store()
    return Replayed(final, _chained(engine, decisions), lots.vertices.records)


def relabelled(labels: Flow, changed: Flow, key: str) -> Flow:
    """Where the `key` of a label is a `vertex` of `changed`, it gets that one's component."""
    table, nothing = changed.select(**{key: "vertex"}, new="component"), {"new": np.uint64(0)}
    return (
        labels.join(table, key, nothing, found="is_changed", sorted_by="vertex")
        .extend(component=lambda r: np.where(r["is_changed"], r["new"], r["component"]))
        .select("vertex", "component")
    )


def _chained(engine: Engine, streams: Sequence[Stream]) -> Flow:
    first, *others = map(engine.flow, streams)
    return first.chain(*others) if others else first


def _broken_by_pair(graph: Graph, pair: Batch, rules: Sequence[Rule]) -> InputError:
    source, target = graph.codec.shown([pair["source"], pair["target"]])
    return InputError(
        f"--must-link joins {source!r} and {target!r}. With any pairs before them, that breaks "
        f"{rules[pair['verdict'] - Verdict.REFUSED]}. Remove a pair, or loosen the rule."
    )
