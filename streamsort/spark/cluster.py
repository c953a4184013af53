"""A whole run on a cluster: Spark reads and writes the Parquet, and the driver sees only totals."""

import os
import time
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as f

from streamsort.base.arrays import to_numpy
from streamsort.base.errors import InputError
from streamsort.base.progress import Progress, Warnings
from streamsort.base.report import Report
from streamsort.base.sizing import Sizes
from streamsort.graph.labels.sizes import SIZE_RANGES, SizeSummary
from streamsort.graph.reporting import build_report
from streamsort.options import AlgorithmOptions, InputOptions, OutputOptions, PathName, RunOptions
from streamsort.spark.algorithms import label_frames
from streamsort.spark.files import Files, files_of
from streamsort.spark.frames import Frames
from streamsort.spark.hubs import MOST_HUBS, joined
from streamsort.spark.job import Job
from streamsort.spark.parquet import read_parquet
from streamsort.spark.rounds import BROADCAST_SHARE
from streamsort.spark.session import fit_batches, master_of, shown, spark_session
from streamsort.spark.shuffles import shuffles
from streamsort.storage.listing import named
from streamsort.tables.writing.output_format import NOT_PARQUET


@dataclass(frozen=True)
class ClusterRun:
    reading: InputOptions
    writing: OutputOptions
    settings: AlgorithmOptions
    run: RunOptions

    def label(self, edges: list[Any], output: PathName | None) -> Report:
        name = self._checked(edges, output)
        began = time.perf_counter()
        master = master_of(self.settings, self.run.threads)
        progress = self.run.progress or Progress()
        work_dir = None if self.run.work_dir is None else os.fspath(self.run.work_dir)
        with spark_session(master) as session:
            files = files_of(session)
            frames = self._open(files, edges, name, Warnings(progress))
            if self.settings.algorithm == "fast":
                fit_batches(session, pa.types.is_integer(frames.kind))
            with files.store(work_dir, name) as folder:
                job = Job(folder, self.settings, progress, shuffles(session))
                labels = label_frames(frames, job, partial(folder.store, "labels"))
                progress.start("write labels", None)
                sizes = labels.groupBy("component").count().toDF("component", "size")
                if self._needs_sizes:
                    sizes = folder.store("sizes", sizes)
                is_small = self._fits_the_driver(frames, job)
                summary = _summary_here(labels) if is_small else _summary(sizes)
                record = frames.provenance(frames.kind).to_metadata()
                rows = _in_order(self._rows(labels, sizes), summary.vertices)
                files.write_whole(rows.withMetadata("vertex", record), name)
                written = self._count_rows(sizes, summary)
        in_steps = self.settings.algorithm == "mapreduce"
        return build_report(
            frames,
            frames.kind,
            summary,
            algorithm=self.settings.algorithm,
            method=shown(master),
            per_step=job.per_step,
            output=name,
            rows_written=written,
            steps=len(job.per_step) if in_steps else None,
            seconds=time.perf_counter() - began,
            budget={"steps": self.settings.step_budget(summary.vertices) if in_steps else None},
        )

    def _checked(self, edges: list[Any], output: PathName | None) -> str:
        self.reading.check_on_cluster()
        self.writing.check_on_cluster()
        if not all(isinstance(n, str) and n != "-" for n in edges + named(self.reading.vertices)):
            raise InputError(
                "On a cluster, the inputs are Parquet files or folders. Name them by path or URI."
            )
        name = "-" if output is None else os.fspath(output)
        if name == "-" or name.lower().endswith(NOT_PARQUET):
            raise InputError(
                "On a cluster, the output is a folder of Parquet. Name one that ends with .parquet."
            )
        return name

    def _open(self, files: Files, edges: list[str], output: str, warn: Warnings) -> Frames:
        tables, lists = (
            [(name, frame) for name in names for frame in read_parquet(files, name)]
            for names in (edges, named(self.reading.vertices))
        )
        files.check_output(output, [frame for _, frame in tables + lists])
        return Frames(tables, lists, self.reading, warn, self.writing.min_size)

    def _fits_the_driver(self, frames: Frames, job: Job) -> bool:
        """The first round of `fast` leaves at least one record for each vertex."""
        if self.settings.algorithm != "fast" or not pa.types.is_integer(frames.kind):
            return False
        room = self.settings.task_bytes // BROADCAST_SHARE // 8  # labels, of 8 bytes each
        return job.per_step[0]["edges"] <= min(room, 4 * Sizes.current().few_rows)

    @property
    def _needs_sizes(self) -> bool:
        return self.writing.sizes or self.writing.min_size > 1

    def _rows(self, labels: DataFrame, sizes: DataFrame) -> DataFrame:
        if self._needs_sizes:
            largest = sizes.orderBy(f.desc("size"), "component").limit(MOST_HUBS)
            labels = joined(labels, sizes, "component", largest.select("component"))
            labels = labels.where(f.col("size") >= self.writing.min_size)
        return labels.select("vertex", "component", *(["size"] if self.writing.sizes else []))

    def _count_rows(self, sizes: DataFrame, summary: SizeSummary) -> int:
        if self.writing.min_size == 1:
            return summary.vertices
        kept = sizes.where(f.col("size") >= self.writing.min_size)
        return kept.agg(f.sum("size")).collect()[0][0] or 0


def _in_order(rows: DataFrame, count: int) -> DataFrame:
    """To sort a few in one task spares a sample and a shuffle."""
    is_few = count <= Sizes.current().few_rows
    return rows.coalesce(1).sortWithinPartitions("vertex") if is_few else rows.orderBy("vertex")


def _summary_here(labels: DataFrame) -> SizeSummary:
    """For a few labels, which take less time to fetch than Spark takes to prepare a shuffle."""
    components = labels.select("component").toArrow()["component"].combine_chunks()
    return SizeSummary.of(np.unique(to_numpy(components), return_counts=True)[1])


def _summary(sizes: DataFrame) -> SizeSummary:
    bins = [f.count_if(f.col("size").between(low, high)) for low, high in SIZE_RANGES]
    vertices, largest, *counts = sizes.agg(f.sum("size"), f.max("size"), *bins).collect()[0]
    return SizeSummary(vertices or 0, largest or 0, counts)
