"""Which folders named like day=1 give a column."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import labels_of, oracle, read, rows

import streamsort
from streamsort.graph.columns.column_names import recognise
from streamsort.options import ReadOptions
from streamsort.storage.listing import listed
from streamsort.tables.opening.parts import open_tables
from streamsort.tables.table import Expected

TOP = "env=prod/t"
HEADED = Expected(recognise=recognise)


@pytest.mark.parametrize(
    ("inputs", "columns"),
    [
        ([""], ["day hour"] * 3),
        (["/"], ["day hour"] * 3),
        (["/*/*/x.csv"], ["day hour"] * 3),
        (["/day=*/*/*.csv"], ["day hour"] * 3),
        (["/day=[2]"], ["day hour"]),
        (["/**/x.csv"], ["day hour"] * 3),
        (["/day=1"], ["hour"] * 2),
        (["/./day=1//*/x.csv"], ["hour"] * 2),
        (["/day=1/hour=1/*.csv"], [""]),
        (["/day=1/hour=1/x.csv"], [""]),
        (["/day=1/hour=1/x.csv", "/day=1/hour=2/x.csv"], ["hour"] * 2),
        (["/day=1/hour=1/x.csv", "/day=2/hour=1/x.csv"], ["day hour"] * 2),
        (["/day=1", "/day=2"], ["day hour"] * 3),
        (["/day=1/hour=1/x.csv", "/../../new.csv"], ["", ""]),
        (["/day=1", "/day=2", "/../../new.csv"], [*["day hour"] * 3, ""]),
    ],
)
@pytest.mark.parametrize("start", ["", "{}/"], ids=["relative", "absolute"])
def test_partitions_lie_below_what_was_named(file, engine, start, inputs, columns):
    for name in ("day=1/hour=1", "day=1/hour=2", "day=2/hour=1"):
        file("src,dst\n1,2\n", f"{TOP}/{name}/x.csv")
    file("src,dst\n1,2\n", "new.csv")
    items = listed([start.format(Path.cwd()) + TOP + name for name in inputs])
    tables = open_tables(items, ReadOptions(), HEADED, engine)
    assert [" ".join(table.names[2:]) for table in tables] == columns


def test_a_home_folder_is_no_partition(file, engine, monkeypatch):
    monkeypatch.setenv("HOME", str(file("src,dst\n1,2\n", "user=7/day=1/x.csv").parent.parent))
    (table,) = open_tables(listed("~/*/x.csv"), ReadOptions(), HEADED, engine)
    assert list(table.names) == ["src", "dst", "day"]


@pytest.mark.parametrize("ending", ["parquet", "csv"])
@pytest.mark.parametrize("key", ["day", "user", "size", "space", "entity"])
@pytest.mark.parametrize("labels", ["old/{}=1/l.{}", "old", "old/*/*"])
def test_labels_gain_no_column(file, labels, key, ending):
    file("", f"old/{key}=1/_keep")
    streamsort.connected_components([(1, 2)], f"old/{key}=1/l.{ending}", bipartite=True)
    edges = file("2,1\n", "new/user=2/edges.csv")
    found = read([labels.format(key, ending), edges], bipartite=True)
    assert found == read([(1, 2), (2, 1)], bipartite=True)


@pytest.mark.parametrize("partitions", [["space"], ["space", "component_space"], ["component"]])
def test_labels_may_be_partitioned_by_their_own_columns(partitions):
    labels = streamsort.connected_components([(1, 2), (3, 4)], bipartite=True).to_arrow()
    pq.write_to_dataset(labels, "t", partitions)
    for old in ("t", sorted(Path("t").rglob("*.parquet"))):
        assert labels_of(old, bipartite=True) == rows(labels)


def test_columns_named_as_ends_keep_their_partitions():
    table = pa.table({"vertex": [1, 2], "component": [2, 3], "w": [1, 5]})
    pq.write_to_dataset(table, "t", ["w"])
    found = labels_of("t", source="vertex", target="component", weight="w", threshold=2)
    assert found == oracle([(2, 3)], [1])


def test_records_below_a_partition_are_copied_as_they_are(file):
    records = file("id,k\n1,a\n2,a\n", "day=1/r.csv")
    streamsort.link(records, "day=1/l.parquet", id="id", key="k")
    streamsort.dedupe("day=1", "day=1/l.parquet", "out.csv")
    assert Path("out.csv").read_text() == "id,k\n1,a\n"
