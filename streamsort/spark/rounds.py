"""`fast` on Spark: forests, contracted in rounds until one task can unite them.

Each partition is reduced to forests before any shuffle. A round brings together the records of
each vertex, settles the vertex under one of its roots, and joins those roots in new forests. So
the records never grow, and a vertex has at most one for each forest, whatever its degree. The
labels are then passed back down, from each round's roots to the vertices that it settled.
"""

import time
from dataclasses import dataclass
from functools import partial

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as f

from streamsort.graph.ids.name_table import MOST_BYTES
from streamsort.spark import forests
from streamsort.spark.executors import check_executors
from streamsort.spark.hubs import find_hubs, joined
from streamsort.spark.job import Job, Keep
from streamsort.spark.totals import Totals

# Were roots always the least ids, a path in order could lose only one vertex a round. So they are
# chosen by a hash after the first contraction, and from this one on the least id may be lost.
FIRST_WITHOUT_LEAST = 3
BROADCAST_SHARE = 8  # labels are broadcast if this many times their table would fit one task


@dataclass(frozen=True)
class _Level:
    """What one round left."""

    forests: DataFrame
    records: int
    name_bytes: int | None

    @property
    def table_bytes(self) -> int:
        return forests.table_bytes(self.records, self.name_bytes)


def run_rounds(pairs: DataFrame, job: Job, keep: Keep) -> DataFrame:
    """Labels for `pairs` of v and u, in which a loop stands for a vertex, as `keep` stores them."""
    check_executors(pairs.sparkSession)
    return _Rounds(job, pairs.dtypes[0][1]).run(pairs, keep)


class _Rounds:
    def __init__(self, job: Job, id_type: str) -> None:
        self._job, self._id_type = job, id_type
        self._memory = job.settings.task_bytes
        self._kind = "binary" if id_type in ("string", "binary") else "bigint"
        self._schema = f"v {self._kind}, u {self._kind}"
        self._began = time.perf_counter()

    def run(self, pairs: DataFrame, keep: Keep) -> DataFrame:
        folder, progress = self._job.folder, self._job.progress
        levels, settled = [self._reduce(pairs)], []
        while levels[-1].table_bytes > min(self._memory, MOST_BYTES // 4):
            vertices, level = self._contract(levels[-1], len(levels))
            settled.append(vertices)
            levels.append(level)
        progress.start(f"round {len(levels) + 1}: unite the forests", None)
        top = levels[-1]
        unite = partial(forests.united, count=top.records, name_bytes=top.name_bytes)
        labels = top.forests.coalesce(1).mapInArrow(unite, self._schema)
        for number in range(len(settled), 0, -1):
            labels = folder.store(f"labels-{number}", labels)
            folder.delete(f"round-{number + 1}")
            folder.delete(f"labels-{number + 1}")
            progress.start(f"label the vertices of round {number + 1}", None)
            own, above = levels[number - 1], levels[number]
            labels = self._passed_down(labels, settled[number - 1], own, above)
            if number == FIRST_WITHOUT_LEAST:
                labels = self._named_by_least(folder.store("unnamed", labels), own)
        labels = keep(_cast(labels, self._id_type).toDF("vertex", "component"))
        self._count_round(0)
        return labels

    def _reduce(self, pairs: DataFrame) -> _Level:
        self._job.progress.start("round 1: reduce each partition", None)
        reduce = partial(forests.reduced, memory=self._memory)
        trees = _cast(pairs, self._kind).mapInArrow(reduce, self._schema)
        totals = Totals(trees, self._sizes(f.col("v")))
        stored = self._job.folder.store("round-0", totals.rows)
        self._job.check_input()
        return self._level(stored, *totals.get(stored))

    def _contract(self, level: _Level, number: int) -> tuple[DataFrame, _Level]:
        """The vertices that it settled, each with one root, and the forests of those roots."""
        self._job.progress.start(f"round {number + 1}: contract the forests", level.records)
        # Two rounds share a hash, which takes each root to the least among its neighbours.
        contract = partial(forests.contracted, memory=self._memory, seed=number // 2)
        in_order = level.forests.repartition(f.col("v")).sortWithinPartitions("v")
        both = in_order.mapInArrow(contract, f"{self._schema}, settled boolean")
        is_settled = f.col("settled")
        totals = Totals(both, self._sizes(f.when(~is_settled, f.col("v"))))
        stored = self._job.folder.store(f"round-{number}", totals.rows)
        self._job.folder.delete("round-0")  # of the later rounds, the settled vertices are needed
        self._job.progress.advance(level.records)
        vertices, trees = (stored.where(mark).drop("settled") for mark in (is_settled, ~is_settled))
        return vertices, self._level(trees, *totals.get(stored))

    def _passed_down(
        self, labels: DataFrame, vertices: DataFrame, own: _Level, above: _Level
    ) -> DataFrame:
        """Each vertex gets the label of its root. A root that has none is its own."""
        of_roots = labels.toDF("u", "label")
        if BROADCAST_SHARE * above.table_bytes <= self._memory:
            found = vertices.join(f.broadcast(of_roots), "u", "left")
        else:
            hubs = find_hubs(vertices, "u", own.records, self._job.folder)
            found = joined(vertices, of_roots, "u", hubs, "left")
        return found.select("v", f.coalesce("label", "u").alias("u"))

    def _named_by_least(self, labels: DataFrame, level: _Level) -> DataFrame:
        least = labels.groupBy("u").agg(f.min("v").alias("least")).toDF("v", "u")
        return self._passed_down(self._job.folder.store("least", least), labels, level, level)

    def _sizes(self, ids: Column) -> list[Column]:
        """The number of ids, and their bytes unless they are integers."""
        if self._kind != "binary":
            return [f.count(ids)]
        return [f.count(ids), f.coalesce(f.sum(f.length(ids)), f.lit(0))]

    def _level(self, trees: DataFrame, records: int, name_bytes: int | None = None) -> _Level:
        self._count_round(records)
        return _Level(trees, records, name_bytes)

    def _count_round(self, records_left: int) -> None:
        self._job.count_step(self._began, edges=records_left)
        self._began = time.perf_counter()


def _cast(pairs: DataFrame, kind: str) -> DataFrame:
    return pairs.select(*(f.col(end).cast(kind).alias(end) for end in "vu"))
