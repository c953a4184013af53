"""What a run does with files, through a classic session or through Spark Connect."""

from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession

from streamsort.base.errors import InputError
from streamsort.spark.connect import ConnectFiles
from streamsort.spark.job import Store
from streamsort.spark.session import is_connect
from streamsort.spark.storage import Folder, hadoop_path, literal
from streamsort.tables.label_names import has_output_columns


class HadoopFiles:
    def __init__(self, session: SparkSession) -> None:
        self.session = session

    def full_name(self, name: str) -> str:
        return hadoop_path(self.session, name)[1].toString()

    def matches(self, pattern: str) -> bool:
        system, path = hadoop_path(self.session, pattern)
        return bool(system.globStatus(path))

    def store(self, parent: str | None, output: str | None = None) -> Store:
        """Below `parent`, or else beside the `output`."""
        return Folder(self.session, parent or (output and self._parent_of(output)))

    def check_output(self, name: str, inputs: list[DataFrame]) -> None:
        """What is there is replaced only if it is an earlier output, and no input."""
        system, output = hadoop_path(self.session, name)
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
        if names and not (parts_only and self._holds_labels(name)):
            raise InputError(f"{name}: this holds something other than labels. Name another place.")

    def write_whole(self, rows: DataFrame, name: str) -> None:
        """Written beside its place and renamed, so that an earlier output survives a failure."""
        system, output = hadoop_path(self.session, name)
        with Folder(self.session, self._parent_of(name)) as staging:
            staging.store("output", rows)
            new, old = staging.path("output"), staging.path("earlier")
            replaced = system.exists(output) and system.rename(output, old)
            if system.exists(output) or not system.rename(new, output):
                if replaced:
                    system.rename(old, output)
                raise InputError(f"{name}: cannot be written. Name another place.")

    def _parent_of(self, name: str) -> str:
        return hadoop_path(self.session, name)[1].getParent().toString()

    def _holds_labels(self, name: str) -> bool:
        try:
            frame = self.session.read.parquet(literal(self.full_name(name)))
        except (Py4JError, PySparkException):
            return False
        return has_output_columns(frame.columns)


Files = HadoopFiles | ConnectFiles


def files_of(session: SparkSession) -> Files:
    return ConnectFiles(session) if is_connect(session) else HadoopFiles(session)
