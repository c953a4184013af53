import os
from random import Random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import command, edge_table, labels_of, oracle, path, rows, write_edges
from spark_helpers import IN_ONE_WORKER, KINDS, assorted_edges, collected, frame

import streamsort
from streamsort import InputError
from streamsort.options import AlgorithmOptions
from streamsort.spark import connected_components, executors, rounds
from streamsort.spark.job import Job
from streamsort.spark.storage import Folder

pytestmark = IN_ONE_WORKER

FAST = {"algorithm": "fast", "master": "local[2]"}


@pytest.mark.parametrize(
    ("kind", "adaptive", "memory", "hub_rows"),
    [
        pytest.param("integer", False, 1000, 8, marks=pytest.mark.long),
        ("text", True, 3000, 10**6),
        ("binary", True, 10**6, 10**6),
    ],
)
def test_rounds_give_the_least_ids(spark, tmp_path, use_sizes, kind, adaptive, memory, hub_rows):
    use_sizes(hub_rows=hub_rows)
    arrow_type, name = KINDS[kind]
    edges = [(name(v), name(u)) for v, u in assorted_edges(Random(1), 140)]
    pairs = frame(spark, edge_table(edges, arrow_type, "vu"))
    spark.conf.set("spark.sql.adaptive.enabled", adaptive)
    try:
        with Folder(spark, str(tmp_path)) as folder:
            job = Job(folder, AlgorithmOptions(algorithm="fast", task_memory=memory))
            labels = rounds.run_rounds(pairs, job, lambda rows: rows)
            assert collected(labels) == oracle(edges)
    finally:
        spark.conf.set("spark.sql.adaptive.enabled", True)
    contractions = len(job.per_step) - 2
    assert contractions >= rounds.FIRST_WITHOUT_LEAST if memory < 10**6 else contractions == 0
    assert not list(tmp_path.glob("streamsort-*"))


def test_dataframes(spark):
    settings = spark.conf.getAll
    result = connected_components(
        frame(spark, edge_table([(3, -2), (5, 3), (9, 9)], pa.int16())),
        vertices=frame(spark, pa.table({"id": pa.array([4, 5], pa.int16())}), "vertices"),
        algorithm="fast",
    )
    assert collected(result) == [(-2, -2), (3, -2), (4, 4), (5, -2), (9, 9)]
    assert result.dtypes == [("vertex", "smallint"), ("component", "smallint")]
    assert settings == spark.conf.getAll
    nothing = frame(spark, edge_table([], pa.string()), "none")
    assert collected(connected_components(nothing, algorithm="fast")) == []
    with pytest.raises(InputError, match="the id is missing"):
        connected_components(frame(spark, edge_table([(1, None), (2, 3)]), "e"), algorithm="fast")


@pytest.mark.parametrize("scheme", ["", "file://"], ids=["embedded", "read by Spark"])
def test_the_same_table_and_report_as_on_one_machine(spark, tmp_path, use_sizes, scheme):
    use_sizes(few_rows=5)
    table = edge_table([*assorted_edges(Random(2), 10), (70, None)], pa.int32())
    scores = pa.array([0.1 if row % 7 == 0 else 0.9 for row in range(len(table))])
    pq.write_table(table.append_column("w", scores), "e")
    options = {"weight": "w", "threshold": 0.9, "drop_nulls": True, "sizes": True, "min_size": 2}
    ours = streamsort.connected_components(
        f"{scheme}{tmp_path}/e", "out", task_memory="1kB", **FAST, **options
    )
    local = streamsort.connected_components("e", algorithm="fast", **options)
    assert rows(ours.labels.read_all()) == rows(local.labels.read_all())
    figures = "vertices edges components size_histogram steps id_type null_rows rows_written"
    for name in figures.split():
        assert getattr(ours.report, name) == getattr(local.report, name)
    assert ours.report.rounds == len(ours.report.per_step) > 2
    assert ours.report.records_shuffled > 0
    assert sorted(os.listdir()) == ["e", "out"]


def test_several_thresholds_on_a_local_master(spark):
    edges = edge_table(path(range(4))).append_column("w", pa.array([0.9, 0.5, 0.9]))
    found = labels_of(edges, weight="w", thresholds=[0.5, 0.9], **FAST)
    assert found == [(0, 0, 0), (1, 0, 0), (2, 0, 2), (3, 0, 2)]


@pytest.mark.parametrize(
    "widths", [(pa.int32(), pa.int64(), pa.int32()), (pa.int8(), pa.int8(), pa.int16())]
)
def test_parts_of_several_widths(spark, tmp_path, widths):
    for day, kind in enumerate(widths):
        os.makedirs(f"a [1]/day={day}")
        large = 2 ** (kind.bit_width - 1) - 1
        write_edges(f"a [1]/day={day}/part.parquet", [(day, large), (day, day + 1)], kind)
    options = {"weight": "day", "threshold": 1}
    ours = streamsort.connected_components(f"file://{tmp_path}/a [1]", "out", **FAST, **options)
    local = streamsort.connected_components("a [1]", **options).labels.read_all()
    assert rows(ours.labels.read_all()) == rows(local)
    assert ours.labels.schema.types == local.schema.types


def test_labels_of_another_width_among_the_parts(spark, tmp_path):
    os.mkdir("parts")
    write_edges("parts/a", [(1, 2)], pa.int32())
    write_edges("parts/b", [(3, 4)], pa.int64())
    streamsort.connected_components("parts/a", "parts/c")
    with pytest.raises(InputError, match="c: this looks like an earlier output"):
        streamsort.connected_components(f"file://{tmp_path}/parts", "out", **FAST)


@pytest.mark.parametrize("columns", ["component entity", "component_0.5 component_0.9"])
def test_other_kinds_of_labels_among_the_parts(spark, tmp_path, columns):
    os.mkdir("parts")
    pq.write_table(pa.table({name: [7] for name in ["vertex", *columns.split()]}), "parts/a")
    write_edges("parts/b", [(1, 2)])
    with pytest.raises(InputError, match="a: this looks like an earlier output"):
        streamsort.connected_components(f"file://{tmp_path}/parts", "out", drop_nulls=True, **FAST)


def test_parts_that_name_their_ends_differently_lose_no_edge(spark, tmp_path):
    os.mkdir("parts")
    write_edges("parts/a", [(1, 2)])
    write_edges("parts/b", [(2, 3)], names=("source", "target"))
    streamsort.connected_components(f"file://{tmp_path}/parts", "out", drop_nulls=True, **FAST)
    assert pq.read_table("out").to_pydict() == {"vertex": [1, 2, 3], "component": [1, 1, 1]}


def test_executors_of_another_version(spark, monkeypatch):
    monkeypatch.setattr(executors, "VERSION", 0)
    with pytest.raises(InputError, match=r"(?s)another version.*--archives"):
        connected_components(frame(spark, edge_table([(1, 2)])), algorithm="fast")


@pytest.mark.long
def test_executors_without_the_package_and_nothing_else_when_quiet(java, tmp_path, monkeypatch):
    (tmp_path / "hiding/streamsort").mkdir(parents=True)
    (tmp_path / "hiding/streamsort/__init__.py").write_text("raise ModuleNotFoundError(__name__)")
    (tmp_path / "spark-defaults.conf").write_text(f"spark.executorEnv.PYTHONPATH {tmp_path}/hiding")
    monkeypatch.setenv("SPARK_CONF_DIR", str(tmp_path))
    write_edges("e", [(1, 2)])
    done = command("cc", "e", "--algorithm", "fast", "--master", "local[1]", "--quiet")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("streamsort: The executors cannot run streamsort (ModuleNotFound")
    assert done.stderr.endswith(executors.HOW_TO_SHIP + "\n")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "fast", "task_memory": "1MB"}, "Add --master"),
        ({"algorithm": "mapreduce", "task_memory": "1MB"}, "is for fast"),
        ({**FAST, "task_memory": "12"}, "from 1kB"),
        ({**FAST, "memory": "1GB"}, "cannot bound Spark"),
        ({"algorithm": "pram", "master": "local"}, "--master is Spark's"),
        ({"algorithm": "mapreduce", "master": "sc://127.0.0.1"}, "Use the algorithm fast"),
    ],
)
def test_options_that_do_not_go_together(options, message):
    with pytest.raises(InputError, match=message):
        streamsort.connected_components("e", **options)


@pytest.mark.skipif(
    "SPARK_HOME" in os.environ or "SPARK_CONF_DIR" in os.environ, reason="Spark is set up by hand"
)
def test_local_tasks_import_the_installed_pyspark(spark):
    def where(_):
        import pyspark

        return pyspark.__file__

    assert spark.sparkContext.parallelize([0], 1).map(where).collect() == [where(0)]


def test_the_input_is_read_once(spark):
    reads = spark.sparkContext.accumulator(0)

    def counted(pair):
        reads.add(1)
        return pair

    pairs = spark.sparkContext.parallelize([(1, 2), (2, 3)], 2).map(counted)
    labels = connected_components(spark.createDataFrame(pairs, "a long, b long"), algorithm="fast")
    assert collected(labels) == [(1, 1), (2, 1), (3, 1)]
    assert reads.value == 2


def test_a_report_never_replaces_what_spark_reads(tmp_path):
    os.mkdir("parts")
    write_edges("parts/a", [(1, 2)])
    line = ["--algorithm", "fast", "--master", "local", "--report", "parts/a"]
    done = command("cc", f"file://{tmp_path}/parts", *line)
    assert done.returncode == 2
    assert "one of the inputs" in done.stderr
