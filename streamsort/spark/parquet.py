"""Parquet that Spark reads and writes itself."""

import re
from functools import reduce
from operator import and_
from urllib.parse import unquote

from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as f

from streamsort.errors import InputError
from streamsort.graph.provenance import OUTPUT_COLUMNS, has_output_columns
from streamsort.spark.storage import Folder, hadoop_path, literal


def read_parquet(session: SparkSession, name: str) -> DataFrame:
    try:
        system, path = hadoop_path(session, name)
        pattern = literal(path.toString()) if system.exists(path) else path.toString()
        frame = session.read.parquet(pattern)
        for file in frame.inputFiles()[:1]:
            _refuse_lake(session, name, unquote(file))
        if len(frame.inputFiles()) > 1:
            _refuse_stray_outputs(session, name, pattern)
        return frame
    except (Py4JError, PySparkException) as error:
        said = " ".join(str(error).splitlines()[:2])[:300]
        raise InputError(
            f"{name}: Spark cannot read this as Parquet ({said}). Check the path."
        ) from error


def _refuse_lake(session: SparkSession, name: str, file: str) -> None:
    top = re.sub(r"(/[^/]*=[^/]*)*/[^/]*$", "", file)  # above any partitions
    for kind, log in (
        ("Delta Lake", "_delta_log/*"),
        ("Hudi", ".hoodie/*"),
        ("Iceberg", "metadata/*.metadata.json"),
    ):
        root = top.removesuffix("/data") if kind == "Iceberg" else top
        system, pattern = hadoop_path(session, f"{literal(root)}/{log}")
        if system.globStatus(pattern):
            raise InputError(
                f"{name}: the files of {kind} tables also hold deleted rows. Export it to Parquet."
            )


def _refuse_stray_outputs(session: SparkSession, name: str, pattern: str) -> None:
    """Spark takes the columns of one file for those of all, so labels could pass for the edges."""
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


def check_output(session: SparkSession, name: str, inputs: list[DataFrame]) -> None:
    """What is there is replaced only if it is an earlier output, and no input."""
    system, output = hadoop_path(session, name)
    if not system.exists(output.getParent()) and system.getScheme() == "file":
        raise InputError(f"{name}: cannot be written. Make its folder first.")
    if not system.exists(output):
        return
    place = output.toUri().getRawPath() + "/"
    if any(place in f"{file}/" for frame in inputs for file in frame.inputFiles()):
        raise InputError(f"{name}: this is one of the inputs. Name another place.")
    names = [status.getPath().getName() for status in system.listStatus(output)]
    parts_only = all(
        part.startswith(("part-", "_SUCCESS")) or part == output.getName() for part in names
    )
    if names and not (parts_only and has_output_columns(read_parquet(session, name).columns)):
        raise InputError(f"{name}: this holds something other than labels. Name another place.")


def parent_of(session: SparkSession, name: str) -> str:
    return hadoop_path(session, name)[1].getParent().toString()


def write_whole(rows: DataFrame, name: str) -> int:
    """Written beside its place and renamed, so that an earlier output survives a failure."""
    session = rows.sparkSession
    system, output = hadoop_path(session, name)
    with Folder(session, parent_of(session, name)) as staging:
        written = staging.store("output", rows).count()
        new, old = (hadoop_path(session, staging.uri(part))[1] for part in ("output", "earlier"))
        replaced = system.exists(output) and system.rename(output, old)
        if system.exists(output) or not system.rename(new, output):
            if replaced:
                system.rename(old, output)
            raise InputError(f"{name}: cannot be written. Name another place.")
    return written
