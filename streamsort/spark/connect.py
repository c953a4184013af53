"""Files behind Spark Connect, whose client can only read and write tables."""

import re
import uuid

from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession

from streamsort.base.errors import InputError
from streamsort.spark.job import Store
from streamsort.spark.storage import ABSOLUTE, literal, written


class ConnectFiles:
    def __init__(self, session: SparkSession) -> None:
        self.session = session

    def full_name(self, name: str) -> str:
        if not re.match(ABSOLUTE, name):
            raise InputError(
                f"{name}: the Connect server reads and writes. Give a URI, or its absolute path."
            )
        return name.rstrip("/")

    def matches(self, pattern: str) -> bool:
        try:
            self.session.read.format("binaryFile").load(pattern).inputFiles()
        except AnalysisException as error:
            if "PATH_NOT_FOUND" in str(error):
                return False
            raise
        return True

    def store(self, parent: str | None, output: str | None = None) -> Store:
        if parent is None:
            return _Checkpoints()
        return _Folder(self.session, f"{self.full_name(parent)}/streamsort-{uuid.uuid4().hex}")

    def check_output(self, name: str, inputs: list[DataFrame]) -> None:
        if self.matches(literal(self.full_name(name))):
            raise InputError(
                f"{name}: this exists, and Spark Connect cannot replace it safely. "
                "Name another place."
            )

    def write_whole(self, rows: DataFrame, name: str) -> None:
        written(self.full_name(name), rows)


class _Checkpoints(Store):
    """On the executors' own disks, until the DataFrame is dropped. Lost with an executor."""

    def store(self, name: str, rows: DataFrame) -> DataFrame:
        return self.keep(rows)

    def delete(self, name: str) -> None:
        """The server frees a checkpoint when the client no longer refers to it."""

    def keep(self, rows: DataFrame) -> DataFrame:
        return rows.localCheckpoint()

    def __exit__(self, *_: object) -> None:
        pass


class _Folder(Store):
    """Nothing can be deleted, so tables are overwritten with empty ones."""

    def __init__(self, session: SparkSession, uri: str) -> None:
        self._session, self._uri = session, uri
        self._names: set[str] = set()

    def store(self, name: str, rows: DataFrame) -> DataFrame:
        self._names.add(name)
        return written(f"{self._uri}/steps/{name}", rows, "overwrite")

    def delete(self, name: str) -> None:
        if name in self._names:
            self._empty(f"{self._uri}/steps/{name}")

    def keep(self, rows: DataFrame) -> DataFrame:
        return written(f"{self._uri}/labels", rows)

    def __exit__(self, *_: object) -> None:
        if self._names:
            self._empty(f"{self._uri}/steps")

    def _empty(self, uri: str) -> None:
        self._session.range(0).write.parquet(uri, "overwrite")
