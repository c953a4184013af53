"""Components that are worked on in memory. A *lot* is as many of them as fit there together."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from streamsort.base.errors import BudgetExceeded
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.graph.graph import Graph

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Room:
    """The memory that some work has for a lot."""

    engine: Engine
    graph: Graph
    need: str  # what a refusal says of the component: it "has to be replayed"
    most_bytes: int  # at any budget, since the kernels number things in 32 bits
    share: float = 1.0  # of the memory for tables
    resumes: bool = False

    @property
    def size(self) -> int:
        return min(self._most, self.engine.memory.free())

    def require(self, size: int, vertices: int, component: int) -> None:
        """Refuses a component that takes more bytes than there are."""
        if size <= self._most:
            return
        memory, (name,) = self.engine.memory, self.graph.codec.shown([component])
        problem = (
            f"The component {name!r} {self.need}, and its {vertices:,} vertices do not fit in "
            "memory."
        )
        smaller = "make it smaller by a stricter --threshold, --max-degree or --max-group."
        if size > self.most_bytes:
            cure = f"{problem} No budget holds so many, so {smaller}"
            raise BudgetExceeded("memory", size, self.most_bytes, cure)
        needed = -(-memory.budget_for(int(size / self.share) + 1) // 10**6)
        again = f"Run the same command with --memory {needed}MB{', which resumes' * self.resumes}"
        cure = f"{problem} {again}, or {smaller}"
        raise BudgetExceeded("memory", needed * 10**6, memory.budget, cure)

    @property
    def _most(self) -> int:
        return min(int(self.share * self.engine.memory.unleased), self.most_bytes)


@dataclass(frozen=True)
class Lots:
    engine: Engine
    sizes: list[int]  # the bytes of each
    vertices: Stream  # `vertex`, in order; with its `lot`, unless they are all the labels

    @classmethod
    def of(cls, room: Room, labels: Stream, components: Flow) -> Self:
        """For some of the components, in order, with their `size` and the `bytes` that they take.

        Refuses at once a component that is too large.
        """
        engine, sizes = room.engine, list[int]()
        placed = components.transform(lambda b: _placed(b, room, sizes), "component").store()
        if len(sizes) > 1:
            _log.debug("working in %d lots", len(sizes))
        vertices = (
            engine.flow(labels if placed.records else placed, "list their vertices")
            .join(engine.drain(placed), "component", {"lot": np.int64(0)}, "is_taken", "vertex")
            .filter(lambda rows: rows["is_taken"])
            .select("vertex", "lot")
            .store()
        )
        return cls(engine, sizes, vertices)

    def among(self, rows: Flow, key: str) -> Flow:
        """Those whose vertex in the column `key` is in any lot, each with that `lot`."""
        lots = self.engine.flow(self.vertices).select("lot", **{key: "vertex"})
        found = rows.join(lots, key, {"lot": np.int64(0)}, found="is_taken")
        return found.filter(lambda rows: rows["is_taken"])

    def divided(self, rows: Flow, key: str | None = None) -> list[Flow]:
        """For each lot its own rows, by their vertex in `key`. An only lot gets all the rows."""
        if len(self.sizes) == 1:
            return [rows]
        rows = self.among(rows, key) if key else rows
        return list(map(self.engine.drain, rows.partition(lambda r: r["lot"], len(self.sizes))))


def _placed(components: Iterator[Batch], room: Room, sizes: list[int]) -> Iterator[Batch]:
    """Each component with its `lot`. They fill one lot after another, and add to `sizes`."""
    most, largest = room.size, (0, 0, 0)
    for batch in components:
        ends, start = batch["bytes"].cumsum(), 0
        lots = np.empty(len(ends), np.int64)
        while start < len(ends):
            before = int(ends[start - 1]) if start else 0
            if not sizes or sizes[-1] + ends[start] - before > most:
                sizes.append(0)
            stop = max(start + 1, int(ends.searchsorted(before + most - sizes[-1], "right")))
            lots[start:stop] = len(sizes) - 1
            sizes[-1] += int(ends[stop - 1]) - before
            start = stop
        at = batch["bytes"].argmax()
        own = int(batch["bytes"][at]), int(batch["size"][at]), int(batch["component"][at])
        largest = max(largest, own)
        yield {"component": batch["component"], "lot": lots}
    room.require(*largest)
