"""The choice between the two algorithms that run on Spark."""

from collections.abc import Callable

from pyspark.sql import DataFrame

from streamsort.options import AlgorithmOptions
from streamsort.spark.job import Job, PerStep


def label(
    pairs: DataFrame, job: Job, settings: AlgorithmOptions, keep: Callable[[DataFrame], DataFrame]
) -> tuple[DataFrame, PerStep]:
    """The columns vertex and component, as `keep` stores them, for `pairs` of v and u."""
    if settings.algorithm == "fast":
        from streamsort.spark.rounds import run_rounds

        return run_rounds(pairs, job, settings.task_bytes, keep)
    from streamsort.spark.mapreduce import run_steps

    labels, per_step = run_steps(pairs, job, settings.max_steps)
    job.progress.start("take the labels", None)
    return keep(labels), per_step
