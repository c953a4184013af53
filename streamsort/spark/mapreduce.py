"""Algorithm 3 of Burkhardt, "Graph connectivity in log steps using label propagation".

Two rounds a step, in Spark's own operators: our kernels over Arrow batches take about as long to
make half the records. Every E_k is Algorithm 2's, and so are the stop and the budget.
"""

import math
import time
from collections.abc import Callable
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as f

from streamsort.algorithms.interface import step_budget
from streamsort.errors import too_many_steps
from streamsort.spark.hubs import find_hubs
from streamsort.spark.job import Job, PerStep, Store
from streamsort.spark.totals import Totals


def run_steps(
    pairs: DataFrame,
    job: Job,
    max_steps: int | None,
    watch: Callable[[DataFrame], None] = lambda edges: None,
) -> tuple[DataFrame, PerStep]:
    """Labels for `pairs` of v and u, in which a loop stands for a vertex. They lie in the job."""
    folder, progress = job.folder, job.progress
    progress.start("sort the edges", None)
    edges, loops, count = _first_edges(pairs, folder, job.check_input)
    # Counting the vertices takes a shuffle, so that waits until a lower bound's budget is spent.
    budget, is_least = step_budget(math.isqrt(count), max_steps), max_steps is None
    per_step: PerStep = []
    name = "first"
    while True:
        began, step = time.perf_counter(), len(per_step) + 1
        if step > budget and is_least:
            budget, is_least = step_budget(edges.union(loops).select("v").distinct().count()), False
        if step > budget:
            raise too_many_steps(step, budget)
        progress.start(f"step {step}", count)
        watch(edges)
        following, counted = edges, {"old": 0}
        if count:
            merged = reduce_two(reduce_one(edges, _hubs(edges, count, folder)))
            totals = {"old": f.count_if("old"), "count": f.count_if(~f.col("old"))}
            following, counted = _stored(folder, f"step-{step}", merged, ~f.col("old"), **totals)
        facts = {"step": step, "edges": count, "old": counted["old"]}
        per_step.append({**facts, **job.measure(), "seconds": time.perf_counter() - began})
        progress.advance(count)
        if not counted["old"]:
            return _labels(edges, loops), per_step
        folder.delete(name)
        edges, count, name = following, counted["count"], f"step-{step}"


def _first_edges(
    pairs: DataFrame, folder: Store, check_input: Callable[[], None]
) -> tuple[DataFrame, DataFrame, int]:
    """E_1, the loops, and the length of E_1."""
    v, u = f.col("v"), f.col("u")
    once = pairs.select(f.greatest(v, u).alias("v"), f.least(v, u).alias("u")).distinct()
    twins = f.when(v == u, f.array(record(v, u))).otherwise(f.array(record(v, u), record(u, v)))
    first, counted = _stored(
        folder, "first", once.select(f.inline(twins)), count=f.count_if(v != u)
    )
    check_input()
    return first.where(v != u), folder.store("loops", first.where(v == u)), counted["count"]


def reduce_one(edges: DataFrame, hubs: DataFrame | None) -> DataFrame:
    """E_k to (v, u, old). The values of a key stream past its one label, so none are held."""
    v, u, label = f.col("v"), f.col("u"), f.col("label")
    others = edges if hubs is None else edges.join(f.broadcast(hubs.select(v)), "v", "left_anti")
    others = others.repartition(v)
    labelled = others.join(_lesser_labels(others).hint("merge"), "v")
    if hubs is not None:
        # A hub's edges are not shuffled to one task. Those of a hub that is a root are dropped.
        labelled = labelled.unionByName(edges.join(f.broadcast(hubs.where(label < v)), "v"))
    symmetrization = f.array(record(v, label, False), record(label, v, False))
    label_propagation = f.array(record(u, label, False), record(v, u, True))
    return labelled.select(
        f.inline(f.when(u == label, symmetrization).otherwise(label_propagation))
    )


def reduce_two(marked: DataFrame) -> DataFrame:
    """Each (v, u) once, and whether it has an OLD copy. By both ends, so that no key is large."""
    return marked.groupBy("v", "u").agg(f.max("old").alias("old"))


def _lesser_labels(edges: DataFrame) -> DataFrame:
    """l(v), for each v that is not its own label."""
    return edges.groupBy("v").agg(f.min("u").alias("label")).where(f.col("label") < f.col("v"))


def _hubs(edges: DataFrame, count: int, folder: Store) -> DataFrame | None:
    """The few vertices with very many edges, each with its least neighbour."""
    found = find_hubs(edges, "v", count, folder)
    if found is None:
        return None
    of_hubs = edges.join(f.broadcast(found), "v")
    return folder.store("hubs", of_hubs.groupBy("v").agg(f.min("u").alias("label")))


def _labels(stars: DataFrame, loops: DataFrame) -> DataFrame:
    """In a forest of stars, every vertex but the roots has one edge: to its root."""
    v, u = f.col("v"), f.col("u")
    ends = stars.where(u < v).select(f.inline(f.array(record(v, u), record(u, u))))
    return ends.union(loops).groupBy(v.alias("vertex")).agg(f.min(u).alias("component"))


def record(v: Column, u: Column, old: bool | None = None) -> Column:
    mark = [] if old is None else [f.lit(old).alias("old")]
    return f.struct(v.alias("v"), u.alias("u"), *mark)


def _stored(
    folder: Store, name: str, rows: DataFrame, only: Column | None = None, **totals: Column
) -> tuple[DataFrame, dict[str, Any]]:
    """Write the edges and read them back, which cuts the lineage and outlives any executor."""
    counted = Totals(rows, list(totals.values()))
    stored = folder.store(
        name, counted.rows if only is None else counted.rows.where(only).drop("old")
    )
    return stored, dict(zip(totals, counted.get(), strict=True))
