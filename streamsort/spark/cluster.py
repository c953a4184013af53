"""A whole run on a cluster: Spark reads and writes the Parquet, and the driver sees only totals."""

import time
from dataclasses import asdict, dataclass
from functools import reduce
from operator import and_
from typing import TYPE_CHECKING, Any

from streamsort.algorithms.interface import step_budget
from streamsort.errors import InputError
from streamsort.graph.provenance import OUTPUT_COLUMNS, has_output_columns
from streamsort.graph.sizes import HISTOGRAM_FLOORS
from streamsort.options import InputOptions
from streamsort.progress import Progress, Warnings
from streamsort.report import Report, shuffle_figures
from streamsort.spark.session import Shuffles, spark_session

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_LOCAL_ONLY = ("delimiter", "header", "comments", "encoding", "bipartite", "format")


@dataclass(frozen=True)
class ClusterJob:
    edges: list[Any]
    vertices: list[Any]
    output: str
    options: InputOptions
    master: str
    max_steps: int | None
    sizes: bool
    min_size: int
    work_dir: str | None
    progress: Progress


def run(job: ClusterJob) -> Report:
    from streamsort.spark.frames import Frames
    from streamsort.spark.mapreduce import run_steps
    from streamsort.spark.storage import Folder, hadoop_path

    _check_options(job)
    began, warn = time.perf_counter(), Warnings(job.progress)
    with spark_session(job.master) as session:
        edges, vertices = (
            [(name, _read(session, name)) for name in names] for names in (job.edges, job.vertices)
        )
        system, output = hadoop_path(session, job.output)
        _check_output(session, job, [frame for _, frame in edges + vertices])
        frames = Frames(edges, vertices, job.options, warn, job.min_size)
        beside = output.getParent().toString()
        with Folder(session, job.work_dir or beside) as folder, Folder(session, beside) as staging:
            labels, per_step = run_steps(
                frames.pairs(),
                folder,
                job.max_steps,
                job.progress,
                frames.check,
                measure=Shuffles(session),
            )
            job.progress.start("write labels", None)
            labels = folder.store("labels", labels)
            sizes = folder.store(
                "sizes", labels.groupBy("component").count().toDF("component", "size")
            )
            figures = _figures(sizes)
            rows = _rows(labels, sizes, job).withMetadata("vertex", frames.provenance.to_metadata())
            written = staging.store("output", rows).count()
            new, old = (
                hadoop_path(session, staging.uri(name))[1] for name in ("output", "earlier")
            )
            replaced = system.exists(output) and system.rename(output, old)
            if system.exists(output) or not system.rename(new, output):
                if replaced:
                    system.rename(old, output)
                raise InputError(f"{job.output}: cannot be written. Name another place.")
    return Report(
        algorithm="mapreduce",
        method=job.master,
        edges=frames.counts.edges,
        edges_below_threshold=frames.counts.below_threshold,
        null_rows=frames.counts.null_rows,
        inputs=frames.describe(),
        id_type=str(frames.kind),
        output=job.output,
        rows_written=written,
        steps=len(per_step),
        seconds=time.perf_counter() - began,
        budget={"steps": job.max_steps or step_budget(figures["vertices"])},
        per_step=per_step,
        warnings=warn.given,
        **figures,
        **shuffle_figures(per_step),
    )


def _check_options(job: ClusterJob) -> None:
    given = asdict(job.options)
    for name in _LOCAL_ONLY:
        if given[name] not in (None, "parquet") and (name != "bipartite" or given[name]):
            raise InputError(
                f"--{name} does not apply where Spark reads the Parquet itself. Leave it out."
            )
    if not all(isinstance(name, str) and name != "-" for name in job.edges + job.vertices):
        raise InputError(
            "On a cluster, the inputs are Parquet files or folders. Name them by path or URI."
        )
    if job.output == "-" or job.output.lower().endswith(
        (".csv", ".tsv", ".arrow", ".feather", ".ipc")
    ):
        raise InputError(
            f"{job.output}: on a cluster, the output is a folder of Parquet. End it with .parquet."
        )


def _read(session: "SparkSession", name: str) -> "DataFrame":
    from py4j.protocol import Py4JError
    from pyspark.errors import PySparkException

    from streamsort.spark.storage import hadoop_path, literal

    try:
        system, path = hadoop_path(session, name)
        if system.exists(hadoop_path(session, f"{name}/_delta_log")[1]):
            raise InputError(
                f"{name}: a Delta Lake table keeps deleted rows. Export it to Parquet."
            )
        pattern = literal(path.toString()) if system.exists(path) else path.toString()
        frame = session.read.parquet(pattern)
        if len(frame.inputFiles()) > 1:
            _refuse_strays(session, name, pattern)
        return frame
    except (Py4JError, PySparkException) as error:
        said = " ".join(str(error).splitlines()[:2])[:300]
        raise InputError(
            f"{name}: Spark cannot read this as Parquet ({said}). Check the path."
        ) from error


def _refuse_strays(session: "SparkSession", name: str, pattern: str) -> None:
    """Spark takes the columns of one file for those of all, so labels could pass for the edges."""
    from py4j.protocol import Py4JError
    from pyspark.errors import PySparkException
    from pyspark.sql import functions as f

    try:
        merged = session.read.option("mergeSchema", True).parquet(pattern)
    except (Py4JError, PySparkException):  # parts of several integer widths, which Spark widens
        return
    if {"vertex", "component"} <= {*merged.columns} and not has_output_columns(merged.columns):
        others = [
            f.col(f"`{c.replace('`', '``')}`") for c in merged.columns if c not in OUTPUT_COLUMNS
        ]
        only_labels = reduce(and_, (c.isNull() for c in others), f.col("vertex").isNotNull())
        for (file,) in merged.where(only_labels).select(f.input_file_name()).take(1):
            raise InputError(
                f"{file}: this looks like an earlier output, and lies among the files of {name}. "
                "Move it away, and name it if you mean to build on it."
            )


def _check_output(session: "SparkSession", job: ClusterJob, inputs: list["DataFrame"]) -> None:
    """What is there is replaced only if it is an earlier output, and no input."""
    from streamsort.spark.storage import hadoop_path

    system, output = hadoop_path(session, job.output)
    if not system.exists(output.getParent()) and system.getScheme() == "file":
        raise InputError(f"{job.output}: cannot be written. Make its folder first.")
    if not system.exists(output):
        return
    place = output.toUri().getRawPath() + "/"
    if any(place in f"{file}/" for frame in inputs for file in frame.inputFiles()):
        raise InputError(f"{job.output}: this is one of the inputs. Name another place.")
    names = [status.getPath().getName() for status in system.listStatus(output)]
    parts_only = all(
        name.startswith(("part-", "_SUCCESS")) or name == output.getName() for name in names
    )
    if names and not (parts_only and has_output_columns(_read(session, job.output).columns)):
        raise InputError(
            f"{job.output}: this holds something other than labels. Name another place."
        )


def _rows(labels: "DataFrame", sizes: "DataFrame", job: ClusterJob) -> "DataFrame":
    if job.sizes or job.min_size > 1:
        from pyspark.sql import functions as f

        # The largest components are looked up in place, so that none gathers in one task.
        large = f.broadcast(sizes.orderBy(f.desc("size"), "component").limit(1000))
        rest = labels.join(large, "component", "left_anti").join(sizes.hint("merge"), "component")
        labels = rest.unionByName(labels.join(large, "component")).where(
            f.col("size") >= job.min_size
        )
    return labels.select("vertex", "component", *["size"] * job.sizes).orderBy("vertex")


def _figures(sizes: "DataFrame") -> dict[str, Any]:
    from pyspark.sql import functions as f

    bins = list(zip(HISTOGRAM_FLOORS, (floor - 1 for floor in HISTOGRAM_FLOORS[1:]), strict=False))
    counts = [f.count_if(f.col("size").between(low, high)) for low, high in bins]
    vertices, largest, *found = sizes.agg(f.sum("size"), f.max("size"), *counts).collect()[0]
    histogram = [
        {"from": low, "to": high, "components": count}
        for (low, high), count in zip(bins, found, strict=True)
        if count
    ]
    return {
        "vertices": vertices or 0,
        "components": sum(found),
        "largest": largest or 0,
        "size_histogram": histogram,
    }
