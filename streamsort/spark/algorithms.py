"""The choice between the two algorithms that run on Spark."""

from collections.abc import Callable
from dataclasses import replace

from pyspark.sql import DataFrame

from streamsort.options import AlgorithmOptions
from streamsort.spark.frames import Frames
from streamsort.spark.job import Job, PerStep

Keep = Callable[[DataFrame], DataFrame]


def label(
    pairs: DataFrame, job: Job, settings: AlgorithmOptions, keep: Keep
) -> tuple[DataFrame, PerStep]:
    """The columns vertex and component, as `keep` stores them, for `pairs` of v and u."""
    if settings.algorithm == "fast":
        from streamsort.spark.rounds import run_rounds

        return run_rounds(pairs, job, settings.task_bytes, keep)
    from streamsort.spark.mapreduce import run_steps

    labels, per_step = run_steps(pairs, job, settings.max_steps)
    job.progress.start("take the labels", None)
    return keep(labels), per_step


def label_frames(
    frames: Frames, job: Job, settings: AlgorithmOptions, keep: Keep
) -> tuple[DataFrame, PerStep]:
    """As `label`, for a user's tables, which are checked and counted after their first pass."""
    # Only `fast` writes them without a shuffle, which counting on the way needs.
    pairs = frames.pairs(counted_on_the_way=settings.algorithm == "fast")
    return label(pairs, replace(job, check_input=frames.check), settings, keep)
