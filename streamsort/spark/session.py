"""Whether a run is on Spark, and starting Spark for it."""

import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from streamsort.base.errors import InputError, StreamsortError
from streamsort.base.sizing import Sizes
from streamsort.options import AlgorithmOptions, RunOptions

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

PAIRS_PER_PARTITION = 350_000
EMBEDDED_HEAP = "3g"
CONNECT, APPLICATION = "sc://", "streamsort"


def on_cluster(settings: AlgorithmOptions, places: list[Any]) -> bool:
    """Whether Spark must do the reading and writing: with executors apart, or files elsewhere."""
    embedded = settings.master is None or re.fullmatch(r"local(\[.*\])?", settings.master)
    elsewhere = any(isinstance(place, str) and "://" in place for place in places)
    return settings.on_spark and (not embedded or elsewhere)


def master_of(settings: AlgorithmOptions, threads: int | None) -> str:
    return settings.master or f"local[{threads or 2}]"


def shown(master: str) -> str:
    """Without the parameters of a Connect URL, which may hold a token."""
    return master.split(";")[0]


def is_connect(session: "SparkSession") -> bool:
    return not hasattr(session, "_jsc")


def check_connect(settings: AlgorithmOptions) -> None:
    if settings.algorithm != "fast":
        raise InputError("Spark Connect is not supported by mapreduce. Use the algorithm fast.")


def check_spark(settings: AlgorithmOptions, run: RunOptions) -> None:
    if not settings.on_spark:
        if settings.task_memory is not None:
            raise InputError("--task-memory is for fast on Spark. Add --master, or leave it out.")
        return
    who = "mapreduce" if settings.algorithm == "mapreduce" else "--master"
    if run.memory is not None:
        raise InputError("--memory cannot bound Spark, which has its own settings. Leave it out.")
    if settings.master is not None and run.threads is not None:
        raise InputError("--master sets Spark's threads. Leave --threads out.")
    if find_spec("pyspark") is None:
        raise InputError(
            f"{who} needs PySpark. Install the extra streamsort[spark], or: pip install pyspark"
        )
    if settings.algorithm == "fast" and find_spec("pandas") is None:
        raise InputError("For fast, PySpark needs pandas: pip install 'pyspark[sql]'")
    java_home = os.environ.get("JAVA_HOME")
    if str(settings.master).startswith(CONNECT):
        check_connect(settings)
        if find_spec("grpc") is None:
            raise InputError("Spark Connect needs its client: pip install 'pyspark[connect]'")
    elif not shutil.which("java", path=f"{java_home}/bin" if java_home else None):
        raise InputError(
            f"{who} needs Java 17 or later. Install it (on Debian: apt-get install "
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

    is_remote = master.startswith(CONNECT)
    try:
        with _connected(master) if is_remote else _shared(master, pairs, scratch) as session:
            yield session
    except (Py4JError, PySparkException) as error:
        said = [line.strip(": ") for line in str(error).splitlines() if not line.startswith("\t")]
        message = " ".join(said[:2]).replace(master, shown(master))
        raise StreamsortError(f"Spark failed: {message[:500]}") from error


@contextmanager
def _connected(url: str) -> Iterator["SparkSession"]:
    from pyspark.errors import PySparkException
    from pyspark.sql import SparkSession

    session: Any = SparkSession.builder.remote(url).create()
    retries = session.client.get_retry_policies()
    session.client.set_retry_policies([])  # which would go on for ten minutes
    try:
        _ = session.version
    except PySparkException as error:
        session.release_session_on_close = False
        session.stop()
        raise InputError(
            f"{shown(url)}: no Connect server took the call. Check the address and any token."
        ) from error
    session.client.set_retry_policies(retries)
    try:
        yield session
    finally:
        session.stop()


@contextmanager
def _shared(master: str, pairs: int | None, scratch: str | None) -> Iterator["SparkSession"]:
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

    settings: dict[str, Any] = {"spark.master": master, "spark.app.name": APPLICATION}
    settings |= {"spark.log.level": "OFF", "spark.ui.showConsoleProgress": "false"}
    settings |= {"spark.python.sql.dataFrameDebugging.enabled": "false"}  # slows each expression
    if master.startswith("local"):
        os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        settings |= dict.fromkeys(("spark.driver.host", "spark.driver.bindAddress"), "127.0.0.1")
        settings |= {"spark.ui.enabled": "false", "spark.driver.memory": EMBEDDED_HEAP}
        settings |= {"spark.driver.defaultJavaOptions": "-XX:+UseParallelGC"}  # for throughput
        settings |= {"spark.local.dir": scratch} if scratch and "," not in scratch else {}
        if _tasks_share_our_python():
            settings |= {"spark.python.daemon.module": "streamsort.spark.daemon"}
    _start_java(settings)
    session = SparkSession.builder.config(map=settings).getOrCreate()
    if pairs is not None:
        partitions = max(session.sparkContext.defaultParallelism, 2 * pairs // PAIRS_PER_PARTITION)
        session.conf.set("spark.sql.shuffle.partitions", partitions)
        # Small tasks keep the aggregates' hash tables from spilling.
        session.conf.set("spark.sql.adaptive.advisoryPartitionSizeInBytes", "4m")
        session.conf.set("spark.sql.files.maxPartitionBytes", "8m")
    return session


def _tasks_share_our_python() -> bool:
    """Not if Spark's own files are elsewhere, or may say otherwise."""
    is_set_up = "SPARK_HOME" in os.environ or "SPARK_CONF_DIR" in os.environ
    return os.environ["PYSPARK_PYTHON"] == sys.executable and not is_set_up


def fit_batches(session: "SparkSession", are_integers: bool) -> None:
    """Size what Java hands to our tasks, in a session that we started.

    A limit in bytes is checked after each row, which is slow, and integers need none.
    """
    if not is_connect(session) and session.sparkContext.appName == APPLICATION:
        arrow, sizes = "spark.sql.execution.arrow", Sizes.current()
        session.conf.set(f"{arrow}.maxRecordsPerBatch", max(1, sizes.batch_records // 2))
        most_bytes = 2**31 - 1 if are_integers else sizes.table_batch_bytes
        session.conf.set(f"{arrow}.maxBytesPerBatch", most_bytes)


def _start_java(settings: dict[str, Any]) -> None:
    """Java and Spark's launcher print lines that no setting turns off, so they go to a file."""
    from pyspark import SparkConf, SparkContext
    from pyspark.errors import PySparkException
    from pyspark.java_gateway import launch_gateway

    if SparkContext._gateway is not None:
        return
    with tempfile.TemporaryFile() as said:
        given = SparkConf(loadDefaults=False).setAll(list(settings.items()))
        try:
            gateway = launch_gateway(given, {"stdout": said, "stderr": said})  # type: ignore[no-untyped-call]
        except PySparkException as error:
            said.seek(0)
            lines = said.read().decode(errors="replace").splitlines()
            cause = " ".join([line for line in lines if line and line[0] != "\t"][-3:])[:500]
            raise StreamsortError(
                f"Spark did not start: {cause} Check --master, and that Java is 17 or later."
            ) from error
    SparkContext._ensure_initialized(gateway=gateway)
