"""Checks and measures both Spark algorithms with two separate executors on this machine.

Results go to scripts/results/spark.json; scripts/tables.py puts them in the docs.
"""

import argparse
import os
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
from measure import ORACLE, RESULTS, SAMPLES, STREAMSORT, record, require
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as f

from streamsort import Progress, Report, connected_components
from streamsort.options import AlgorithmOptions
from streamsort.spark.job import Job
from streamsort.spark.mapreduce import reduce_one, run_steps
from streamsort.spark.session import spark_session
from streamsort.spark.shuffles import shuffles
from streamsort.spark.storage import Folder

MASTER = "local-cluster[2,1,1024]"
PARTITIONS = 16
STAR_LEAVES = 10**7


class Killer(Progress):
    """Kills one of the executors that this script started, a moment into an activity."""

    def __init__(self, activity: str) -> None:
        self.activity, self.killed = activity, False

    def start(self, activity: str, total: int | None) -> None:
        if activity.startswith(self.activity):
            threading.Timer(1.0, self._kill).start()

    def _kill(self) -> None:
        _started("CoarseGrainedExecutorBackend")[0].kill()
        self.killed = True


def _started(program: str) -> list[psutil.Process]:
    found = []
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            found += [child] * (program in " ".join(child.cmdline()))
    return found


def _checked_run(edges: Path, **options: Any) -> Report:
    labels, right = edges.with_name("labels.parquet"), edges.with_suffix(".right")
    report = connected_components(edges, labels, master=MASTER, **options).report
    if not right.exists():
        require([*ORACLE, "label", edges, right])
    require([*ORACLE, "compare", labels, right])
    return report


def _killed_in(activity: str, folder: Path, **options: Any) -> dict[str, Any]:
    edges, killer = folder / "rmat.parquet", Killer(activity)
    require([*STREAMSORT, "generate", "rmat", "--scale", 17, "-o", edges])
    report = _checked_run(edges, progress=killer, **options)
    if not killer.killed:
        sys.exit("The run ended before an executor was killed.")
    return {"edges": report.edges, "steps": report.steps, "rounds": report.rounds}


def kill(session: SparkSession, folder: Path) -> dict[str, Any]:
    return _killed_in("step 3", folder, algorithm="mapreduce")


def kill_fast(session: SparkSession, folder: Path) -> dict[str, Any]:
    return _killed_in("round 2", folder, algorithm="fast", task_memory="200kB")


def id_types(session: SparkSession, folder: Path) -> dict[str, Any]:
    """`fast` in several rounds, with adaptive execution on and off."""
    integer, text, binary = (folder / f"{name}.parquet" for name in ("integer", "text", "binary"))
    graph = [*STREAMSORT, "generate", "random", "--vertices", 20_000]
    require([*graph, "--ids", "hashed", "-o", integer])
    require([*graph, "--ids", "text", "-o", text])
    words = pq.read_table(integer).to_pydict()
    as_bytes = {end: [v.to_bytes(8, signed=True) for v in ids] for end, ids in words.items()}
    pq.write_table(pa.table(as_bytes), binary)
    rounds = {}
    for adaptive in ("false", "true"):
        session.conf.set("spark.sql.adaptive.enabled", adaptive)
        for edges, memory in ((integer, "150kB"), (text, "600kB"), (binary, "450kB")):
            report = _checked_run(edges, algorithm="fast", task_memory=memory)
            rounds[f"{edges.stem}, adaptive {adaptive}"] = report.rounds
    return {"rounds": rounds}


def budgets(session: SparkSession, folder: Path) -> dict[str, Any]:
    """What `fast` holds on graphs of 10⁷ edges. Peaks are since each process began."""
    makers: dict[str, list[object]] = {
        "star": [*STREAMSORT, "generate", "star", "--shuffle", "--vertices", STAR_LEAVES + 1, "-o"],
        "couples": [*SAMPLES, "couples", STAR_LEAVES],
        "shuffled path": [*SAMPLES, "shuffled_path", STAR_LEAVES],
    }
    daemon = session.sparkContext.getConf().get("spark.python.daemon.module", "pyspark.daemon")
    graphs = {}
    for name, maker in makers.items():
        require([*maker, edges := folder / f"{name}.parquet"])
        with _peaks_of(f"-m {daemon}") as peaks:
            report = _checked_run(edges, algorithm="fast")
        graphs[name] = {
            "per_step": report.per_step,
            "worker_bytes": max(peaks),
            "driver_bytes": _peak(psutil.Process()),
        }
    return {"graphs": graphs}


@contextmanager
def _peaks_of(program: str) -> Iterator[list[int]]:
    peaks: list[int] = []
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.5):
            with suppress(OSError, IndexError):  # one has just ended
                peaks.extend(map(_peak, _started(program)))

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield peaks
    finally:
        done.set()


def _peak(process: psutil.Process) -> int:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return 1024 * int(status.split("VmHWM:")[1].split()[0])


def star(session: SparkSession, folder: Path) -> dict[str, Any]:
    """The centre is the greatest id, so there is first a hub that propagates, then a root."""
    pairs = session.range(STAR_LEAVES).select(
        f.col("id").alias("v"), f.lit(STAR_LEAVES).cast("long").alias("u")
    )
    with Folder(session, str(folder)) as work:
        job = Job(work, AlgorithmOptions(algorithm="mapreduce"), measure=shuffles(session))
        labels = run_steps(pairs, job)
        if labels.groupBy("component").count().collect() != [(0, STAR_LEAVES + 1)]:
            sys.exit("The star's labels are wrong.")
    return {"leaves": STAR_LEAVES, "partitions": PARTITIONS, "per_step": job.per_step}


def operators(session: SparkSession, folder: Path) -> dict[str, Any]:
    """Reduce-1 both ways. The kernel has the easier job: it makes only half of the records."""
    require([*STREAMSORT, "generate", "random", "--vertices", 2**21, "-o", folder / "random"])
    pairs = session.read.parquet(str(folder / "random")).toDF("v", "u")
    pairs.union(pairs.select("u", "v")).where("v != u").write.parquet(str(folder / "first"))
    edges = session.read.parquet(str(folder / "first"))

    def stage_one(batches: Any) -> Iterator[pa.RecordBatch]:
        from streamsort._kernels import two_stage

        state = np.zeros(two_stage.STAGE_ONE_WORDS, np.uint64)
        for batch in batches:
            new = two_stage.stage_one(
                state, tuple(c.to_numpy().view(np.uint64) for c in batch.columns)
            )
            yield pa.record_batch([column.view(np.int64) for column in new], ["v", "u"])

    in_order = edges.repartition(f.col("v")).sortWithinPartitions("v", "u")
    ways = {
        "operators": reduce_one(edges, None),
        "kernel": in_order.mapInArrow(stage_one, edges.schema),
    }
    return {name: min(_seconds(rows) for _ in range(2)) for name, rows in ways.items()}


def _seconds(rows: DataFrame) -> float:
    began = time.perf_counter()
    rows.write.format("noop").mode("overwrite").save()
    return time.perf_counter() - began


CHECKS = {check.__name__: check for check in (budgets, id_types, kill_fast, operators, kill, star)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--checks", nargs="+", choices=list(CHECKS), default=list(CHECKS))
    parser.add_argument("--results", type=Path, default=RESULTS / "spark.json")
    arguments = parser.parse_args()
    os.environ["PYSPARK_PYTHON"] = sys.executable
    with spark_session(MASTER) as session, tempfile.TemporaryDirectory() as folder:
        session.conf.set("spark.sql.shuffle.partitions", PARTITIONS)
        # Spark would join small partitions, one for each core, and so hide any skew among them.
        session.conf.set("spark.sql.adaptive.coalescePartitions.enabled", False)
        for name in arguments.checks:
            record(arguments.results, name, CHECKS[name](session, Path(folder)))
            print(f"{name}: done", file=sys.stderr)


if __name__ == "__main__":
    main()
