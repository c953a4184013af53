"""Parquet that Spark reads itself."""

import re
from functools import reduce
from operator import and_
from urllib.parse import unquote

from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as f
from pyspark.sql.types import StructType

from streamsort.base.errors import InputError
from streamsort.spark.files import Files
from streamsort.spark.storage import literal
from streamsort.tables.label_names import has_output_columns


def read_parquet(files: Files, name: str) -> list[DataFrame]:
    """A frame for each set of columns and types among the parts.

    Spark takes the columns of one part for those of all. It would fail on a wider integer in
    another, read columns of other names as nulls, and could take labels among them for the edges.
    """
    session = files.session
    try:
        path = files.full_name(name)
        is_glob = not files.matches(literal(path))
        pattern = path if is_glob else literal(path)
        frame = session.read.parquet(pattern)
        parts = sorted(map(unquote, frame.inputFiles()))
        for part in parts[:1]:
            _refuse_lake(files, name, part)
        if len(parts) < 2:
            return [frame]
        if (merged := _merged(session, [pattern])) is not None:
            _refuse_stray_outputs(name, [merged])
            return [frame]
        base = {} if is_glob else {"basePath": path}  # which keeps the columns of its partitions
        frames = [
            session.read.schema(schema).options(**base).parquet(*patterns)
            for schema, patterns in _by_schema(session, list(map(literal, parts)), base).items()
        ]
        _refuse_stray_outputs(name, frames)
        return frames
    except (Py4JError, PySparkException) as error:
        said = " ".join(str(error).splitlines()[:2])[:300]
        raise InputError(
            f"{name}: Spark cannot read this as Parquet ({said}). Check the path."
        ) from error


def _merged(session: SparkSession, patterns: list[str], **options: str) -> DataFrame | None:
    """The parts as one, unless their types differ, or some have columns that the first lacks."""
    try:
        frame = session.read.options(mergeSchema=True, **options).parquet(*patterns)
        columns = frame.columns  # Spark Connect reads nothing until it is asked
    except (Py4JError, PySparkException) as error:
        if "CANNOT_MERGE" not in str(error):
            raise
        return None
    return frame if columns == session.read.options(**options).parquet(*patterns).columns else None


def _by_schema(
    session: SparkSession, parts: list[str], options: dict[str, str]
) -> dict[StructType, list[str]]:
    """Parts that cannot be read as one are halved, since like parts mostly lie together."""
    groups: dict[StructType, list[str]] = {}
    waiting = [parts]
    while waiting:
        whole = waiting.pop()
        for half in filter(None, (whole[: len(whole) // 2], whole[len(whole) // 2 :])):
            if (merged := _merged(session, half, **options)) is not None:
                groups.setdefault(merged.schema, []).extend(half)
            else:
                waiting.append(half)
    return groups


def _refuse_lake(files: Files, name: str, part: str) -> None:
    """A table's log lies above any partitions, or in a folder between the part and the name."""
    top = re.sub(r"(/[^/]*=[^/]*)*/[^/]*$", "", part)
    roots, named = [top], re.split(r"[*?\[{]", name)[0].rpartition(":")[2].strip("/")
    while named and f"/{named}/" in roots[-1]:
        roots.append(roots[-1].rpartition("/")[0])
    for kind, log, places in (
        ("Delta Lake", "_delta_log/*", roots),
        ("Hudi", ".hoodie/*", roots),
        ("Iceberg", "metadata/*.metadata.json", {*roots, top.removesuffix("/data")}),
    ):
        if any(files.matches(f"{literal(root)}/{log}") for root in places):
            raise InputError(
                f"{name}: the files of {kind} tables also hold deleted rows. Export it to Parquet."
            )


def _refuse_stray_outputs(name: str, frames: list[DataFrame]) -> None:
    if all(has_output_columns(frame.columns) for frame in frames):
        return
    for frame in frames:
        ours = [c for c in frame.columns if has_output_columns(["vertex", "component", c])]
        if not has_output_columns(ours):
            continue
        others = [f.col(f"`{c.replace('`', '``')}`") for c in frame.columns if c not in ours]
        only_labels = reduce(and_, (c.isNull() for c in others), f.col("vertex").isNotNull())
        for (file,) in frame.where(only_labels).select(f.input_file_name()).take(1):
            raise InputError(
                f"{file}: this looks like an earlier output, and lies among the files of {name}. "
                "Move it away, and name it if you mean to build on it."
            )
