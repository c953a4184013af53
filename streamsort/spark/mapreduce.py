"""Algorithm 3 of Burkhardt, "Graph connectivity in log steps using label propagation".

Two rounds a step, in Spark's own operators: our kernels over Arrow batches take about as long to
make half the records. Every E_k is Algorithm 2's, and so are the stop and the budget.
"""

import math
import time
from collections.abc import Callable

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as f

from streamsort.base.errors import too_many_steps
from streamsort.spark.hubs import find_hubs
from streamsort.spark.job import Job, Store
from streamsort.spark.totals import Totals


def run_steps(
    pairs: DataFrame, job: Job, watch: Callable[[DataFrame], None] = lambda edges: None
) -> DataFrame:
    """Labels for `pairs` of v and u, in which a loop stands for a vertex. They lie in the job."""
    job.progress.start("sort the edges", None)
    edges, loops, count = _first_edges(pairs, job)
    # Counting the vertices takes a shuffle, so that waits until a lower bound's budget is spent.
    budget = job.settings.step_budget(math.isqrt(count))
    while True:
        began = time.perf_counter()
        step = len(job.per_step) + 1
        if step > budget:
            budget = job.settings.step_budget(edges.union(loops).select("v").distinct().count())
        if step > budget:
            raise too_many_steps(step, budget)
        job.progress.start(f"step {step}", count)
        watch(edges)
        following, new, old = _step(edges, count, job.folder, step) if count else (edges, 0, 0)
        job.count_step(began, edges=count, old=old)
        job.progress.advance(count)
        if not old:
            return _labels(edges, loops)
        job.folder.delete(f"step-{step - 1}" if step > 1 else "first")
        edges, count = following, new


def _first_edges(pairs: DataFrame, job: Job) -> tuple[DataFrame, DataFrame, int]:
    """E_1, the loops, and the length of E_1."""
    v, u = f.col("v"), f.col("u")
    once = pairs.select(f.greatest(v, u).alias("v"), f.least(v, u).alias("u")).distinct()
    twins = f.when(v == u, f.array(record(v, u))).otherwise(f.array(record(v, u), record(u, v)))
    totals = Totals(once.select(f.inline(twins)), [f.count_if(v != u)])
    first = job.folder.store("first", totals.rows)
    (count,) = totals.get()
    job.check_input()
    return first.where(v != u), job.folder.store("loops", first.where(v == u)), count


def _step(edges: DataFrame, count: int, folder: Store, step: int) -> tuple[DataFrame, int, int]:
    """E_(k+1), its length, and the number of OLD edges.

    It is written and read back, which cuts the lineage and outlives any executor.
    """
    is_old = f.col("old")
    merged = reduce_two(reduce_one(edges, _hubs(edges, count, folder)))
    totals = Totals(merged, [f.count_if(~is_old), f.count_if(is_old)])
    following = folder.store(f"step-{step}", totals.rows.where(~is_old).drop("old"))
    new, old = totals.get()
    return following, new, old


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
