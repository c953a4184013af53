"""A run's own folder, on any file system that Spark knows."""

import os
import re
import tempfile
import uuid
from contextlib import closing, suppress
from typing import Any
from urllib.parse import unquote

from py4j.protocol import Py4JError
from pyspark.sql import DataFrame, SparkSession

from streamsort.base.errors import InputError
from streamsort.spark.job import Store

ABSOLUTE = r"[a-zA-Z][\w+.-]*:/|/"


def hadoop_path(session: SparkSession, name: str) -> tuple[Any, Any]:
    """A file system and a full path in it."""
    context: Any = session.sparkContext
    hadoop, settings = context._jvm.org.apache.hadoop.fs, context._jsc.hadoopConfiguration()
    if not re.match(ABSOLUTE, name):
        # Java's idea of the current folder is fixed when it starts.
        is_local = hadoop.FileSystem.getDefaultUri(settings).getScheme() == "file"
        name = os.path.abspath(name) if is_local else f"./{name}"
    system = hadoop.Path(name).getFileSystem(settings)
    return system, system.makeQualified(hadoop.Path(name))


def stored_metadata(frame: DataFrame) -> dict[bytes, bytes]:
    """That of the first file behind a DataFrame, if it is Parquet. Spark does not pass it on.

    Spark Connect shows only what Spark itself wrote with a column.
    """
    session: Any = frame.sparkSession
    with suppress(Py4JError, IndexError, AttributeError):
        _, path = hadoop_path(session, unquote(frame.inputFiles()[0]))
        parquet = session._jvm.org.apache.parquet.hadoop
        file = parquet.util.HadoopInputFile.fromPath(path, session._jsc.hadoopConfiguration())
        with closing(parquet.ParquetFileReader.open(file)) as reader:
            stored = reader.getFileMetaData().getKeyValueMetaData()
            return {key.encode(): value.encode() for key, value in stored.items()}
    return {k.encode(): str(v).encode() for k, v in frame.schema[0].metadata.items()}


def literal(uri: str) -> str:
    """Spark takes every path that it reads for a pattern."""
    return "".join(f"\\{c}" if c in "\\*?[]{}" else c for c in uri)


class Folder(Store):
    def __init__(self, session: SparkSession, parent: str | None) -> None:
        context = session.sparkContext
        parent = parent or context.getCheckpointDir()
        if parent is None and not str(context.master).startswith("local"):
            raise InputError("On a cluster, give work_dir: a folder that all executors can reach.")
        parent = parent or f"file://{tempfile.gettempdir()}"
        name = f"{parent.rstrip('/')}/streamsort-{uuid.uuid4().hex}"
        self._system, self._path = hadoop_path(session, name)

    def path(self, name: str) -> Any:
        return self._path.suffix(f"/{name}")

    def store(self, name: str, rows: DataFrame) -> DataFrame:
        self.delete(name)
        return written(self.path(name).toString(), rows)

    def delete(self, name: str) -> None:
        self._system.delete(self.path(name), True)

    def keep(self, rows: DataFrame) -> DataFrame:
        """Stored beside the folder until the application ends."""
        path = self._path.suffix("-labels")
        self._system.mkdirs(path)
        self._system.deleteOnExit(path)
        return written(f"{path.toString()}/parts", rows)

    def __exit__(self, *_: object) -> None:
        self._system.delete(self._path, True)


def written(uri: str, rows: DataFrame, mode: str = "error") -> DataFrame:
    rows.write.parquet(uri, mode)
    # A session may be set to pass over a lost or damaged file, which here would split components.
    strict = {"ignoreMissingFiles": False, "ignoreCorruptFiles": False}
    return rows.sparkSession.read.schema(rows.schema).options(**strict).parquet(literal(uri))
