"""Ships streamsort to executors that lack it, by the manual's lines, through a standalone master.

The master and its one worker bind to loopback. The result goes to scripts/results/spark.json.
"""

import os
import re
import socket
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyspark
from measure import ORACLE, RESULTS, SCRIPTS, STREAMSORT, record, require

SPARK_HOME = Path(pyspark.__file__).parent
JOB = """
from pyspark.sql import SparkSession
from streamsort.spark import connected_components

edges = SparkSession.builder.getOrCreate().read.parquet("edges.parquet")
connected_components(edges, algorithm="fast", work_dir="work").write.parquet("labels.parquet")
"""


@contextmanager
def daemon(name: str, ready: str, *arguments: object) -> Iterator[None]:
    line = ["spark-class", f"org.apache.spark.deploy.{name.lower()}.{name}", "--host", "127.0.0.1"]
    log = Path(f"{name}.log")
    with log.open("w") as said:
        process = subprocess.Popen(
            [*line, "--webui-port", "0", *map(str, arguments)], stdout=said, stderr=said
        )
    try:
        while ready not in log.read_text():
            if process.poll() is not None:
                sys.exit(log.read_text())
            time.sleep(0.2)
        yield
    finally:
        process.terminate()
        process.wait()


def manuals_lines() -> list[str]:
    section = (SCRIPTS.parent / "docs" / "spark.md").read_text().split("## The executors")[1]
    return re.findall(r"^\$ (.*)", section.split("\n## ")[0].replace("\\\n", ""), re.M)


def main() -> None:
    venv.create("bare")
    Path("job.py").write_text(JOB)
    Path("streamsort-source").symlink_to(SCRIPTS.parent)
    Path("spark-defaults.conf").write_text(
        "spark.driver.host 127.0.0.1\nspark.ui.enabled false\nspark.master.rest.enabled false\n"
    )
    os.environ.update(
        PATH=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        SPARK_HOME=str(SPARK_HOME),
        SPARK_CONF_DIR=os.getcwd(),
        SPARK_LOCAL_IP="127.0.0.1",
        PYSPARK_DRIVER_PYTHON=sys.executable,
        PYSPARK_PYTHON=os.path.abspath("bare/bin/python"),
    )
    require(
        [*STREAMSORT, "generate", "rmat", "--scale", 16, "--ids", "text", "-o", "edges.parquet"]
    )
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    master = os.environ["MASTER"] = f"spark://127.0.0.1:{port}"
    with (
        daemon("Master", "New state: ALIVE", "--port", port),
        daemon("Worker", "Successfully registered", "--work-dir", "worker", master),
    ):
        bare = subprocess.run(["spark-submit", "--master", master, "job.py"], capture_output=True)
        if b"The executors cannot run streamsort" not in bare.stdout + bare.stderr:
            sys.exit(f"Bare executors were not refused: {bare.stdout.decode()[-2000:]}")
        lines = manuals_lines()
        for line in lines:
            require(["sh", "-c", line])
    require([*ORACLE, "label", "edges.parquet", "right.parquet"])
    require([*ORACLE, "compare", "labels.parquet", "right.parquet"])
    record(RESULTS / "spark.json", "standalone", {"lines": lines})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
