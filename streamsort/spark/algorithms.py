"""The choice between the two algorithms that run on Spark."""

from pyspark.sql import DataFrame

from streamsort.spark.frames import Frames
from streamsort.spark.job import Job, Keep
from streamsort.spark.mapreduce import run_steps
from streamsort.spark.rounds import run_rounds


def label(pairs: DataFrame, job: Job, keep: Keep) -> DataFrame:
    """The columns vertex and component, as `keep` stores them, for `pairs` of v and u."""
    if job.settings.algorithm == "fast":
        return run_rounds(pairs, job, keep)
    labels = run_steps(pairs, job)
    job.progress.start("take the labels", None)
    return keep(labels)


def label_frames(frames: Frames, job: Job, keep: Keep) -> DataFrame:
    """As `label`, for a user's tables, which are checked and counted after their first pass."""
    job.check_input = frames.check
    # Only `fast` writes them without a shuffle, which counting on the way needs.
    return label(frames.pairs(counted_on_the_way=job.settings.algorithm == "fast"), job, keep)
