"""Whether the executors can run our kernels."""

from typing import Any

from pyspark.errors import PythonException
from pyspark.sql import SparkSession

from streamsort.base.errors import InputError
from streamsort.spark.forests import VERSION

HOW_TO_SHIP = """fast needs this streamsort in the executors' Python. Install it there, or ship it:
  pip install --target libs ./streamsort-source && tar czf libs.tar.gz -C libs .
  spark-submit --archives libs.tar.gz#libs --conf spark.executorEnv.PYTHONPATH=libs ...
For the streamsort command, put spark.archives and that setting in spark-defaults.conf.
--algorithm mapreduce needs nothing on the executors."""


def check_executors(session: SparkSession) -> None:
    """Ask one task for each core."""

    # Nested, so that Spark sends its code, and does not look for it in the missing package.
    def report(batches: Any) -> Any:
        import numpy as np

        from streamsort.base.arrays import to_batch
        from streamsort.spark import forests

        for _ in batches:
            yield to_batch((np.array([forests.VERSION], np.int32),), ["version"])

    try:
        found = {row[0] for row in session.range(1024).mapInArrow(report, "version int").collect()}
    except PythonException as error:
        causes = [line.strip() for line in str(error).splitlines() if "Error: " in line]
        cause = causes[-1] if causes else "their Python failed"
        raise InputError(f"The executors cannot run streamsort ({cause}). {HOW_TO_SHIP}") from error
    if found != {VERSION}:
        raise InputError(f"The executors have another version of streamsort. {HOW_TO_SHIP}")
