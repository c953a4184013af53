"""What Spark says that it shuffled."""

from collections.abc import Callable, Iterator
from typing import Any

from pyspark.sql import SparkSession

from streamsort.spark.session import is_connect


def shuffles(session: SparkSession) -> Callable[[], dict[str, float]]:
    """Spark Connect does not say."""
    return dict if is_connect(session) else _Shuffles(session)


class _Shuffles:
    """Each call gives what was shuffled since the last, by Spark's own count."""

    def __init__(self, session: SparkSession) -> None:
        context: Any = session.sparkContext
        self._context, self._scala = context, context._jsc.sc()
        self._next_stage = self._scala.dagScheduler().nextStageId()

    def __call__(self) -> dict[str, float]:
        self._scala.listenerBus().waitUntilEmpty()
        first, self._next_stage = self._next_stage, self._scala.dagScheduler().nextStageId()
        known = filter(self._context.statusTracker().getStageInfo, range(first, self._next_stage))
        stages = [self._scala.statusStore().lastStageAttempt(number) for number in known]
        tasks = [records for stage in stages for records in self._records_read(stage)]
        return {
            "records_shuffled": sum(stage.shuffleWriteRecords() for stage in stages),
            "bytes_shuffled": sum(stage.shuffleWriteBytes() for stage in stages),
            "largest_task_records": max(tasks, default=0),
        }

    def _records_read(self, stage: Any) -> Iterator[int]:
        if stage.shuffleReadRecords():
            greatest = self._context._gateway.new_array(self._context._jvm.double, 1)
            greatest[0] = 1.0
            summary = self._scala.statusStore().taskSummary(
                stage.stageId(), stage.attemptId(), greatest
            )
            if summary.isDefined():
                yield int(summary.get().shuffleReadMetrics().readRecords().apply(0))
