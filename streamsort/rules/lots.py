"""Which components are replayed, and which of them together. A *lot* is as many as fit in memory.

A component that keeps every rule is final, since no part of it can break one.
"""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from streamsort.base.errors import BudgetExceeded
from streamsort.engine import Batch, Count, Engine, Flow, Max, Stream, Sum
from streamsort.graph.graph import Graph
from streamsort.graph.labels.sizes import count_sizes
from streamsort.graph.rule import Rule

VERTEX_BYTES = 20  # its word, its place in the index and in the union-find, and in a group
SIZE_BYTES, SET_BYTES, MARK_BYTES = 4, 8, 24  # of a rule: for each vertex, and for each mark
TABLE_SHARE = 0.8  # the rest of the memory is for sorting the links
MOST_BYTES = 64 * 10**9  # vertices and marks are numbered in 32 bits

_log = logging.getLogger(__name__)


class Lots:
    """Refuses at once a component that is too large. With `takes_all`, no rule need be broken."""

    def __init__(
        self, engine: Engine, graph: Graph, labels: Stream, rules: Sequence[Rule], takes_all: bool
    ) -> None:
        self.sizes: list[int] = []  # the bytes of each
        self._engine, self._graph = engine, graph
        self._most = min(int(TABLE_SHARE * engine.memory.unleased), MOST_BYTES)
        per_vertex = VERTEX_BYTES + sum(SET_BYTES if r.marks else SIZE_BYTES for r in rules)
        marks = sum(rule.marks.records for rule in rules if rule.marks)
        whole = per_vertex * labels.records + MARK_BYTES * marks
        if takes_all and 0 < whole <= self._room:
            self.sizes, self.vertices = [whole], labels
            return
        rows = engine.drain(count_sizes(engine, labels)[0], "choose the components").extend(
            bytes=lambda rows: per_vertex * rows["size"],
            is_taken=lambda rows: np.full(len(rows["size"]), takes_all),
        )
        for rule in rules:
            rows = self._judged(rows, labels, rule)
        taken = rows.filter(lambda rows: rows["is_taken"])
        components = taken.transform(self._numbered, sorted_by="component").store()
        if len(self.sizes) > 1:
            _log.debug("replaying in %d lots", len(self.sizes))
        self.vertices = (
            engine.flow(labels if components.records else components, "list their vertices")
            .join(engine.drain(components), "component", {"lot": np.int64(0)}, found="is_taken")
            .filter(lambda rows: rows["is_taken"])
            .select("vertex", "lot")
            .sort("vertex")
            .store()
        )

    def among(self, rows: Flow, key: str) -> Flow:
        """Those whose vertex in the column `key` is in any lot, each with that `lot`."""
        lots = self._engine.flow(self.vertices).select("lot", **{key: "vertex"})
        found = rows.join(lots, key, {"lot": np.int64(0)}, found="is_taken")
        return found.filter(lambda rows: rows["is_taken"])

    def divided(self, rows: Flow, key: str | None = None) -> list[Flow]:
        """For each lot its own rows, by their vertex in `key`. An only lot gets all the rows."""
        if len(self.sizes) == 1:
            return [rows]
        rows = self.among(rows, key) if key else rows
        return list(map(self._engine.drain, rows.partition(lambda r: r["lot"], len(self.sizes))))

    @property
    def _room(self) -> int:
        return min(self._most, self._engine.memory.free())

    def _judged(self, components: Flow, labels: Stream, rule: Rule) -> Flow:
        """Takes the components that break the rule, and adds the bytes of its marks."""
        if rule.marks is None:
            return components.extend(is_taken=lambda r: r["is_taken"] | (r["size"] > rule.most))
        held = (
            self._engine.flow(rule.marks, f"check {rule}")
            .merge_join(labels, "vertex", {"component": np.uint64(0)}, found="is_known")
            .filter(lambda rows: rows["is_known"])
            .sort_words("component", "mark")
            .aggregate("component", "mark", holders=Count())
            .aggregate("component", distinct=Count(), marks=Sum("holders"), most=Max("holders"))
        )
        column, allowed = ("most", 1) if rule.most is None else ("distinct", rule.most)
        return components.merge_join(held, "component", {column: 0, "marks": 0}).extend(
            is_taken=lambda rows: rows["is_taken"] | (rows[column] > allowed),
            bytes=lambda rows: rows["bytes"] + MARK_BYTES * rows["marks"],
        )

    def _numbered(self, components: Iterator[Batch]) -> Iterator[Batch]:
        """Each component with its `lot`. They fill one lot after another."""
        room, largest = self._room, (0, 0, 0)
        for batch in components:
            ends, start = batch["bytes"].cumsum(), 0
            lots = np.empty(len(ends), np.int64)
            while start < len(ends):
                before = int(ends[start - 1]) if start else 0
                if not self.sizes or self.sizes[-1] + ends[start] - before > room:
                    self.sizes.append(0)
                fitting = int(ends.searchsorted(before + room - self.sizes[-1], "right"))
                stop = max(start + 1, fitting)
                lots[start:stop] = len(self.sizes) - 1
                self.sizes[-1] += int(ends[stop - 1]) - before
                start = stop
            at = batch["bytes"].argmax()
            own = int(batch["bytes"][at]), int(batch["size"][at]), int(batch["component"][at])
            largest = max(largest, own)
            yield {"component": batch["component"], "lot": lots}
        if largest[0] > self._most:
            raise self._too_large(*largest)

    def _too_large(self, size: int, vertices: int, component: int) -> BudgetExceeded:
        memory, (name,) = self._engine.memory, self._graph.codec.shown([component])
        needed = -(-memory.budget_for(int(size / TABLE_SHARE) + 1) // 10**6)
        more = f"Run the same command with --memory {needed}MB, which resumes, or make"
        cure = (
            f"The component {name!r} has to be replayed, and its {vertices:,} vertices do not fit "
            f"in memory. {more if size <= MOST_BYTES else 'No replay takes over 64 GB, so make'} "
            "it smaller by a stricter --threshold, --max-degree or --max-group."
        )
        if size > MOST_BYTES:
            return BudgetExceeded("memory", size, MOST_BYTES, cure)
        return BudgetExceeded("memory", needed * 10**6, memory.budget, cure)
