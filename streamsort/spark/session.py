"""Starting Spark for one run, and reading what it shuffled."""

import os
import re
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from streamsort.errors import InputError, StreamsortError
from streamsort.options import AlgorithmOptions, RunOptions

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

PAIRS_PER_PARTITION = 350_000
EMBEDDED_HEAP = "3g"


def on_cluster(settings: AlgorithmOptions, places: list[Any]) -> bool:
    """Whether Spark must do the reading and writing: with executors apart, or files elsewhere."""
    embedded = settings.master is None or re.fullmatch(r"local(\[.*\])?", settings.master)
    elsewhere = any(isinstance(place, str) and "://" in place for place in places)
    return settings.algorithm == "mapreduce" and (not embedded or elsewhere)


def master_of(settings: AlgorithmOptions, threads: int | None) -> str:
    return settings.master or f"local[{threads or 2}]"


def check_spark(settings: AlgorithmOptions, run: RunOptions) -> None:
    if settings.algorithm != "mapreduce":
        return
    if run.memory is not None:
        raise InputError("--memory cannot bound Spark, which has its own settings. Leave it out.")
    if settings.master is not None and run.threads is not None:
        raise InputError("--master sets Spark's threads. Leave --threads out.")
    if find_spec("pyspark") is None:
        raise InputError(
            "mapreduce needs PySpark. Install the extra streamsort[spark], or: pip install pyspark"
        )
    if not shutil.which(
        "java", path=f"{os.environ['JAVA_HOME']}/bin" if os.environ.get("JAVA_HOME") else None
    ):
        raise InputError(
            "mapreduce needs Java 17 or later. Install it (on Debian: apt-get install "
            "openjdk-17-jre-headless), or point JAVA_HOME at it."
        )


_borrowers = 0  # runs that are using a session which they did not start
_session_state = threading.Condition()


@contextmanager
def spark_session(
    master: str, pairs: int | None = None, scratch: str | None = None
) -> Iterator["SparkSession"]:
    """The session that any thread has running already, or else one that ends with the block."""
    from py4j.protocol import Py4JError
    from pyspark.errors import PySparkException

    try:
        with _shared_session(master, pairs, scratch) as session:
            yield session
    except (Py4JError, PySparkException) as error:
        said = [line.strip(": ") for line in str(error).splitlines() if not line.startswith("\t")]
        cure = " It needs Java 17 or later." if "JAVA_GATEWAY" in str(error) else ""
        raise StreamsortError(f"Spark failed: {' '.join(said[:2])[:500]}{cure}") from error


@contextmanager
def _shared_session(
    master: str, pairs: int | None, scratch: str | None
) -> Iterator["SparkSession"]:
    """A process has one Spark, so the run that started it stops it only after all others."""
    global _borrowers
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

    with _session_state:
        # getActiveSession alone knows only of the calling thread's.
        is_borrowed = SparkContext._active_spark_context is not None
        if is_borrowed:
            session = SparkSession.getActiveSession() or SparkSession.builder.getOrCreate()
        else:
            session = _start(master, pairs, scratch)
        _borrowers += is_borrowed
    try:
        yield session
    finally:
        with _session_state:
            _borrowers -= is_borrowed
            _session_state.notify_all()
            if not is_borrowed:
                _session_state.wait_for(lambda: not _borrowers)
                session.stop()


def _start(master: str, pairs: int | None, scratch: str | None) -> "SparkSession":
    from pyspark.sql import SparkSession

    settings: dict[str, Any] = {"spark.master": master, "spark.app.name": "streamsort"}
    settings |= {"spark.log.level": "OFF", "spark.ui.showConsoleProgress": "false"}
    if master.startswith("local"):
        os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        settings |= dict.fromkeys(("spark.driver.host", "spark.driver.bindAddress"), "127.0.0.1")
        settings |= {"spark.ui.enabled": "false", "spark.driver.memory": EMBEDDED_HEAP}
        settings |= {"spark.local.dir": scratch} if scratch and "," not in scratch else {}
    session = SparkSession.builder.config(map=settings).getOrCreate()
    if pairs is not None:
        partitions = max(session.sparkContext.defaultParallelism, 2 * pairs // PAIRS_PER_PARTITION)
        session.conf.set("spark.sql.shuffle.partitions", partitions)
        # Small tasks keep the aggregates' hash tables from spilling.
        session.conf.set("spark.sql.adaptive.advisoryPartitionSizeInBytes", "4m")
        session.conf.set("spark.sql.files.maxPartitionBytes", "8m")
    return session


class Shuffles:
    """Each call gives what was shuffled since the last, by Spark's own count."""

    def __init__(self, session: "SparkSession") -> None:
        context: Any = session.sparkContext
        self._context, self._scala = context, context._jsc.sc()
        self._next_stage = self._scala.dagScheduler().nextStageId()

    def __call__(self) -> dict[str, float]:
        self._scala.listenerBus().waitUntilEmpty()
        first, self._next_stage = self._next_stage, self._scala.dagScheduler().nextStageId()
        known = [
            n
            for n in range(first, self._next_stage)
            if self._context.statusTracker().getStageInfo(n)
        ]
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
