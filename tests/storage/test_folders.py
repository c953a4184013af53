"""Folders of parts: their layouts, partitions and logs."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import labels_of, oracle, read

from streamsort import InputError

A, B, STALE = "src,dst\n1,2\n", "src,dst\n5,6\n", "src,dst\n2,5\n"
RIGHT = oracle([(1, 2), (5, 6)])
SUMS = "0a1b2c3d4e5f60718293a4b5c6d7e8f9  a.csv\n"


@pytest.fixture
def folder(file):
    def write(files):
        for name, content in files.items():
            file(content, f"t/{name}")
        return "t"

    return write


def streamed(*names):
    return "\n".join(
        ["v1", *(json.dumps({"path": f"file:/old/{n}", "action": "add"}) for n in names)]
    )


@pytest.mark.parametrize("inputs", ["t", "t/**/*"])
@pytest.mark.parametrize(
    ("files", "warning"),
    [
        ({"a": A, "b": "target,source\n5,6\n"}, ""),
        ({"xaa": A, "xab": "5,6\n"}, ""),
        ({"xaa": "n,src,dst\n9,1,2\n", "xab": "9,5,6\n"}, "gets that of"),
        ({"a": A, "b": B, "SHA256SUMS": SUMS, "README.md": "Our edges"}, "SHA256SUMS: skipped"),
        ({"a": A, "b": B, "_temporary/0/c": STALE}, ""),
        ({"a": A, "b b": B, "c": STALE, "_spark_metadata/0": streamed("a", "b%20b")}, "c: skipped"),
        (
            {
                "a": A,
                "b": B,
                "c": STALE,
                "d-tid-2-0": STALE,
                "_committed_1": '{"added": ["c"], "removed": []}',
                "_committed_2": '{"added": ["a", "b"], "removed": ["c"]}',
            },
            "d-tid-2-0: skipped",
        ),
        ({"day=1/a": "p,q\n1,2\n", "day=2/b": "p,q\n5,6\n"}, "taken as the header"),
        ({"src=1/a": "dst\n2\n", "src=5/b": "dst\n6\n"}, ""),
        ({"owner=7/a": "1,2\n", "owner=8/b": "5,6\n"}, "not 'owner'"),
    ],
)
def test_folders_that_are_read(folder, inputs, files, warning):
    folder(files)
    labels, said = read(inputs)
    assert labels == RIGHT
    assert warning in said and bool(said) == bool(warning)


@pytest.mark.parametrize(
    ("files", "inputs", "message"),
    [
        ({"a": A, "b": "5 6 7\n"}, "t", "t/b: it has no header.*t/a has the columns"),
        ({"a": "1,2\n", "b": "9,5,6\n"}, "t", "t/b: .*3 columns"),
        ({"a": "p,q\n1,2\n", "b": "q,p\n5,6\n"}, "t", "must agree"),
        ({"a": "x y\ny z\n", "hashes": SUMS}, ["t/a", "t/hashes"], "hashes: this lists checksums"),
        ({"src=1/a": "2,7\n3,7\n"}, "t", "cannot tell"),
        ({"day=1/a": A, "_delta_log/0.json": ""}, "t/day=1", "Delta"),
        ({"a": A, "b": B, "_delta_log/0.json": ""}, ["t/a", "t/b"], "Delta"),
        ({"2024/01/a": A, ".hoodie/x": ""}, "t/*/*/a", "Hudi"),
        ({"data/day=1/a": A, "metadata/v1.metadata.json": "{}"}, "t/data/*/*", "Iceberg"),
        ({"data/a": A, "metadata/v1.metadata.json": "{}"}, "t", "Iceberg"),
        ({"a": A, "_spark_metadata/0": "v1\n{"}, "t", "_spark_metadata/0: .*cannot be read"),
        ({"a-tid-1-0": A, "_started_1": ""}, "t", "no file of data"),
    ],
)
def test_folders_that_are_refused(folder, files, inputs, message):
    folder(files)
    with pytest.raises(InputError, match=message):
        labels_of(inputs)


def test_one_file_of_a_table_may_be_named(folder):
    folder({"a": A, "_delta_log/0.json": ""})
    assert read("t/a") == (
        oracle([(1, 2)]),
        "t/a: read as it is, but it is a part of a Delta Lake table, and may hold deleted rows.",
    )


@pytest.mark.parametrize(
    "partitions",
    [["unique_id_l"], ["w"], ["source_dataset_l", "source_dataset_r"], ["unique_id_r", "w"]],
)
@pytest.mark.parametrize("ids", [[1, 2, None, 4], ["a/b", "é =%", None, "7"]])
def test_a_partition_is_a_column(partitions, ids):
    table = pa.table(
        {
            "unique_id_l": ids,
            "unique_id_r": ids[::-1],
            "source_dataset_l": ["a b"] * 4,
            "source_dataset_r": ["a b", "c"] * 2,
            "w": [0.9, 0.9, 0.9, 0.1],
        }
    )
    pq.write_to_dataset(table, "t", partitions)
    options = {"weight": "w", "threshold": 0.5, "drop_nulls": True}
    assert read("t", **options) == read(table, **options)
