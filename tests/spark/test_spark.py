import os
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import (
    Heard,
    edge_table,
    labels_of,
    listing,
    oracle,
    path,
    random_edges,
    rows,
    write_edges,
)
from spark_helpers import IN_ONE_WORKER, collected, frame

import streamsort
from streamsort import BudgetExceeded, InputError
from streamsort.cli import run
from streamsort.options import AlgorithmOptions
from streamsort.spark import connected_components, mapreduce
from streamsort.spark import session as sessions
from streamsort.spark.job import Job
from streamsort.spark.storage import Folder

pytestmark = IN_ONE_WORKER

EDGES = [*path([1, 3, 4, 2]), (4, 3), (7, 7), (-9, 8)]


@pytest.mark.parametrize(("adaptive", "partitions", "hub_edges"), [(True, 2, 10**6), (False, 5, 4)])
def test_every_stream_is_algorithm_2s(spark, tmp_path, use_sizes, adaptive, partitions, hub_edges):
    use_sizes(hub_rows=hub_edges)
    edges = [*random_edges(Random(5), 14, 9), *((20, v) for v in range(15, 27))]
    streams, stored = [], []

    def watch(current):
        streams.append(collected(current))
        stored.append(len(list(tmp_path.glob("streamsort-*/step-*"))))

    spark.conf.set("spark.sql.adaptive.enabled", adaptive)
    spark.conf.set("spark.sql.shuffle.partitions", partitions)
    try:
        with Folder(spark, str(tmp_path)) as folder:
            pairs = frame(spark, edge_table(edges, names="vu"))
            job = Job(folder, AlgorithmOptions(algorithm="mapreduce"))
            labels = mapreduce.run_steps(pairs, job, watch)
            assert collected(labels) == oracle(edges)
    finally:
        spark.conf.set("spark.sql.adaptive.enabled", True)
        spark.conf.set("spark.sql.shuffle.partitions", 2)
    assert streams == list(listing(edges))
    assert [step["edges"] for step in job.per_step] == list(map(len, streams))
    assert max(stored) == 1
    assert not list(tmp_path.glob("streamsort-*"))


def test_dataframes_with_text_ids_and_vertices(spark, tmp_path):
    edges = [("😀", "\uffff"), ("b", "B"), ("B", "é")]
    settings = spark.conf.getAll, spark.sparkContext.getCheckpointDir()
    result = connected_components(
        frame(spark, edge_table(edges, names=("a.b`", "c d"))),
        vertices=frame(spark, pa.table({"age": [1, 2], "id": ["lone", "b"]}), "vertices"),
        work_dir=str(tmp_path / "work [1]"),
    )
    assert dict(result.collect()) == dict(oracle(edges, ["lone"], key=str.encode))
    assert settings == (spark.conf.getAll, spark.sparkContext.getCheckpointDir())
    assert [name[-7:] for name in os.listdir("work [1]")] == ["-labels"]


def test_no_edges(spark):
    assert collected(connected_components(frame(spark, edge_table([], pa.int32())))) == []


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (edge_table([(1, None), (2, 3)]), "1 rows of column 'dst': the id is missing"),
        (edge_table([(1.5, 2)]), "not exactly"),
        (edge_table([(1, "a")]), "conflict"),
        (edge_table([(1, 1)], names=(":START_ID(A)", ":END_ID(B)")), "several spaces"),
    ],
)
def test_bad_frames(spark, table, message):
    with pytest.raises(InputError, match=message):
        connected_components(frame(spark, table))


def test_the_step_budget(spark, tmp_path):
    with pytest.raises(BudgetExceeded, match="steps"):
        connected_components(frame(spark, edge_table(EDGES)), max_steps=1, work_dir="work")
    assert not os.listdir("work")


FIGURES = (
    "vertices",
    "edges",
    "components",
    "largest",
    "size_histogram",
    "steps",
    "id_type",
    "rows_written",
)


@pytest.mark.parametrize("scheme", ["", "file://"], ids=["embedded", "read by Spark"])
def test_the_same_table_and_report_as_the_default(spark, tmp_path, scheme):
    table = edge_table([*EDGES, (2, 8), (30, None)], pa.int32())
    pq.write_table(table.append_column("w", pa.array([0.9] * 6 + [0.1, 1], pa.float32())), "e")
    options = {"weight": "w", "threshold": 0.9, "drop_nulls": True, "sizes": True, "min_size": 2}
    ours = streamsort.connected_components(
        f"{scheme}{tmp_path}/e", "out", algorithm="mapreduce", **options
    )
    default = streamsort.connected_components("e", **options)
    assert rows(ours.labels.read_all()) == rows(default.labels.read_all())
    for name in (*FIGURES, "null_rows", "edges_below_threshold"):
        assert getattr(ours.report, name) == getattr(default.report, name)
    assert ours.report.budget["steps"] == default.report.budget["steps"]
    assert (ours.report.rounds, ours.report.sorting_passes) == (6, None)
    assert ours.report.records_shuffled > 0
    assert sorted(os.listdir()) == ["e", "out"]
    assert os.path.isdir("out") == bool(scheme)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--bipartite", "does not apply"),
        ("--no-header", "does not apply"),
        ("--max-degree 3", "does not apply"),
        ("--weight dst --thresholds 1,2", "does not apply"),
        ("-o out.csv", "folder of Parquet"),
        ("-o out.ndjson", "folder of Parquet"),
        ("-o e", "one of the inputs"),
        ("-o precious", "other than labels"),
        ("absent", "cannot read"),
    ],
)
def test_what_a_cluster_refuses(spark, tmp_path, capsys, options, message):
    write_edges(tmp_path / "e", EDGES)
    os.makedirs("precious/notes")
    assert run(["cc", f"file://{tmp_path}/e", *options.split(), "--algorithm", "mapreduce"]) == 2
    assert message in capsys.readouterr().err
    assert sorted(os.listdir()) == ["e", "precious"]


def test_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setenv("JAVA_HOME", "/nowhere")
    with pytest.raises(InputError, match="needs Java 17"):
        streamsort.connected_components("e", algorithm="mapreduce")
    monkeypatch.setattr(sessions, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install pyspark"):
        streamsort.connected_components("e", algorithm="mapreduce")


def test_a_second_thread_leaves_the_callers_session_alone(spark):
    settings = spark.conf.getAll
    with ThreadPoolExecutor(1) as thread:
        found = thread.submit(labels_of, edge_table([(2, 1)]), algorithm="mapreduce").result()
    assert found == [(1, 1), (2, 1)]
    assert (spark.range(3).count(), spark.conf.getAll) == (3, settings)


def test_a_cluster_records_and_checks_how_labels_were_made(spark, tmp_path):
    def on_cluster(inputs, output, threshold):
        names = [f"file://{tmp_path}/{name}" for name in inputs]
        options = {"weight": "w", "threshold": threshold, "progress": Heard()}
        return streamsort.connected_components(names, output, algorithm="mapreduce", **options)

    os.mkdir("a b")
    pq.write_table(pa.table({"src": [1], "dst": [2], "w": [0.7]}), "a b/edges")
    streamsort.connected_components("a b/edges", "a b/old", weight="w", threshold=0.5)
    with pytest.raises(InputError, match="old: this looks like an earlier output"):
        on_cluster(["a b"], "parts", 0.9)
    result = on_cluster(["a b/old", "a b/edges"], "parts", 0.9)
    assert "made at the threshold 0.5" in result.report.warnings[0]
    assert labels_of(["parts", "a b/edges"], progress=(heard := Heard())) == [(1, 1), (2, 1)]
    assert "made at the threshold 0.9" in heard.warnings[0]
