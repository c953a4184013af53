"""A whole run on a cluster: Spark reads and writes the Parquet, and the driver sees only totals."""

import os
import time
from dataclasses import dataclass
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as f

from streamsort.algorithms.interface import step_budget
from streamsort.errors import InputError
from streamsort.graph.sizes import SIZE_RANGES, SizeSummary
from streamsort.option_groups import flag
from streamsort.options import AlgorithmOptions, InputOptions, OutputOptions, PathName, RunOptions
from streamsort.progress import Progress, Warnings
from streamsort.report import Report
from streamsort.reporting import build_report
from streamsort.spark.frames import Frames
from streamsort.spark.mapreduce import run_steps
from streamsort.spark.parquet import check_output, parent_of, read_parquet, write_whole
from streamsort.spark.session import Shuffles, master_of, spark_session
from streamsort.spark.storage import Folder
from streamsort.storage.listing import named

# Any other is refused, so that a new option is never ignored here.
_HONOURED = (
    "source target vertices vertex_column weight threshold max_weight drop_nulls sizes min_size"
).split()
_OTHER_FORMATS = (".csv", ".tsv", ".arrow", ".feather", ".ipc")


@dataclass(frozen=True)
class ClusterRun:
    reading: InputOptions
    writing: OutputOptions
    settings: AlgorithmOptions
    run: RunOptions

    def label(self, edges: list[Any], output: PathName | None) -> Report:
        name, began = self._checked(edges, output), time.perf_counter()
        master, max_steps = master_of(self.settings, self.run.threads), self.settings.max_steps
        progress = self.run.progress or Progress()
        with spark_session(master) as session:
            frames = self._open(session, edges, name, Warnings(progress))
            work_dir = os.fspath(self.run.work_dir or parent_of(session, name))
            with Folder(session, work_dir) as folder:
                labels, per_step = run_steps(
                    frames.pairs(),
                    folder,
                    max_steps,
                    progress,
                    frames.check,
                    measure=Shuffles(session),
                )
                progress.start("write labels", None)
                labels = folder.store("labels", labels)
                counted = labels.groupBy("component").count().toDF("component", "size")
                sizes = folder.store("sizes", counted)
                summary, record = _summary(sizes), frames.provenance(frames.kind).to_metadata()
                written = write_whole(
                    self._rows(labels, sizes).withMetadata("vertex", record), name
                )
        return build_report(
            frames,
            frames.kind,
            summary,
            algorithm=self.settings.algorithm,
            method=master,
            per_step=per_step,
            output=name,
            rows_written=written,
            steps=len(per_step),
            seconds=time.perf_counter() - began,
            budget={"steps": step_budget(summary.vertices, max_steps)},
        )

    def _checked(self, edges: list[Any], output: PathName | None) -> str:
        for name, value in (self.reading.given() | self.writing.given()).items():
            if name not in _HONOURED and (name, value) != ("format", "parquet"):
                raise InputError(
                    f"{flag(name)} does not apply where Spark reads and writes. Leave it out."
                )
        if not all(isinstance(n, str) and n != "-" for n in edges + named(self.reading.vertices)):
            raise InputError(
                "On a cluster, the inputs are Parquet files or folders. Name them by path or URI."
            )
        name = "-" if output is None else os.fspath(output)
        if name == "-" or name.lower().endswith(_OTHER_FORMATS):
            raise InputError(
                "On a cluster, the output is a folder of Parquet. Name one that ends with .parquet."
            )
        return name

    def _open(self, session: SparkSession, edges: list[str], output: str, warn: Warnings) -> Frames:
        tables, lists = (
            [(name, read_parquet(session, name)) for name in names]
            for names in (edges, named(self.reading.vertices))
        )
        check_output(session, output, [frame for _, frame in tables + lists])
        return Frames(tables, lists, self.reading, warn, self.writing.min_size)

    def _rows(self, labels: DataFrame, sizes: DataFrame) -> DataFrame:
        with_sizes, min_size = self.writing.sizes, self.writing.min_size
        if with_sizes or min_size > 1:
            # The largest components are looked up in place, so that none gathers in one task.
            large = f.broadcast(sizes.orderBy(f.desc("size"), "component").limit(1000))
            rest = labels.join(large, "component", "left_anti").join(
                sizes.hint("merge"), "component"
            )
            labels = rest.unionByName(labels.join(large, "component"))
            labels = labels.where(f.col("size") >= min_size)
        return labels.select("vertex", "component", *["size"] * with_sizes).orderBy("vertex")


def _summary(sizes: DataFrame) -> SizeSummary:
    bins = [f.count_if(f.col("size").between(low, high)) for low, high in SIZE_RANGES]
    vertices, largest, *counts = sizes.agg(f.sum("size"), f.max("size"), *bins).collect()[0]
    return SizeSummary(vertices or 0, largest or 0, counts)
