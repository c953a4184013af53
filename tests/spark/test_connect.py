"""Against a Connect server on loopback. Clients are processes, as one cannot also be classic."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from random import Random

import pyarrow as pa
import pyarrow.parquet as pq
import pyspark
import pytest
from helpers import command, oracle, rows, write_edges
from spark_helpers import assorted_edges

pytestmark = pytest.mark.xdist_group("connect")  # to start one server

EDGES = [(f"id {v}", f"id {u}") for v, u in assorted_edges(Random(3), 12)]
CLIENT = """
import json, os, sys
from pyspark.sql import SparkSession
from streamsort import InputError
from streamsort.spark import connected_components

edges = SparkSession.builder.remote(sys.argv[1]).create().read.parquet(os.path.abspath("e"))
found = [
    connected_components(edges, algorithm="fast", task_memory=size, work_dir=work).collect()
    for size, work in ((None, None), ("3kB", os.path.abspath("work")))
]
try:
    connected_components(edges)
except InputError as error:
    print(json.dumps([*found, str(error)]))
"""


@pytest.fixture(scope="module")
def server(java, tmp_path_factory):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    settings = {
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.sql.shuffle.partitions": 2,
    }
    line = [Path(pyspark.__file__).parent / "bin" / "spark-submit", "--master", "local[2]"]
    line += [part for key, value in settings.items() for part in ("--conf", f"{key}={value}")]
    line += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "spark-internal"]
    folder = tmp_path_factory.mktemp("server")
    environment = {**os.environ, "SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    environment["SPARK_HOME"] = str(Path(pyspark.__file__).parent)
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(line, cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + 120
        while "Connect server started" not in (said := (folder / "log").read_text()):
            assert process.poll() is None and time.monotonic() < deadline, said
            time.sleep(0.2)
        yield f"sc://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()


@pytest.mark.long
def test_dataframes(server):
    write_edges("e", EDGES)
    done = subprocess.run([sys.executable, "-c", CLIENT, server], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    *found, refusal = json.loads(done.stdout)
    assert [sorted(map(tuple, labels)) for labels in found] == [oracle(EDGES)] * 2
    assert "Use the algorithm fast" in refusal
    (work,) = Path("work").iterdir()
    assert (len(pq.read_table(work / "steps")), len(pq.read_table(work / "labels"))) == (
        0,
        len(oracle(EDGES)),
    )


def test_the_command(server, tmp_path):
    os.mkdir("parts")
    write_edges("parts/a.parquet", [(1, 2), (7, 8)], pa.int32())
    write_edges("parts/b.parquet", [(2, 2**40)], pa.int64())
    line = [
        "cc",
        tmp_path / "parts",
        "--algorithm",
        "fast",
        "--master",
        f"{server}/;user_id=secret",
    ]
    done = command(*line, "-o", tmp_path / "out", "--report", "report.json", "--quiet")
    assert (done.returncode, done.stderr) == (0, "")
    assert rows(pq.read_table("out")) == [(1, 1), (2, 1), (7, 7), (8, 7), (2**40, 1)]
    assert "secret" not in Path("report.json").read_text()
    assert "cannot replace it" in command(*line, "-o", tmp_path / "out").stderr
    Path("parts/_delta_log").mkdir()
    Path("parts/_delta_log/0.json").write_text("{}")
    assert "Delta Lake" in command(*line, "-o", tmp_path / "other").stderr
    Path("parts/k3F").mkdir()  # as with delta.randomPrefixLength
    shutil.copy(next(Path("parts").rglob("*.parquet")), "parts/k3F/part-0.parquet")
    prefixed = [line[0], f"{tmp_path}/parts/*/part-0.parquet", *line[2:]]
    assert "Delta Lake" in command(*prefixed, "-o", tmp_path / "other").stderr


def test_a_server_that_does_not_answer_is_told_at_once(tmp_path):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # which keeps the port, and does not listen
        master = f"sc://127.0.0.1:{ours.getsockname()[1]}/;user_id=secret"
        done = command("cc", tmp_path / "e", "--algorithm", "fast", "--master", master)
    assert done.returncode == 2
    assert "no Connect server took the call" in done.stderr and "secret" not in done.stderr
