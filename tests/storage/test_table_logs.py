"""What tables say of their files, on disk and in object storage alike."""

import gzip
import json

import pyarrow.parquet as pq
import pytest
from helpers import edge_table, labels_of, oracle, read

from streamsort import InputError

A, B, STALE = "src,dst\n1,2\n", "src,dst\n5,6\n", "src,dst\n2,5\n"
RIGHT = oracle([(1, 2), (5, 6)])
UUID = "0c5f6a1e-7b1d-4c58-9d0e-3f2a6b8c9d10"
PART, ICEBERG_PART = f"part-00000-{UUID}-c000.parquet", f"00000-0-{UUID}.parquet"


def committed(added=(), removed=()):
    return json.dumps({"added": added, "removed": removed})


def delta(*paths, first=0):
    """A commit for each path."""
    return {
        f"t/_delta_log/{first + at:020}.json": json.dumps({"add": {"path": path}})
        for at, path in enumerate(paths)
    }


def iceberg(location="s3a://old/db/t", name=f"00001-{UUID}.metadata.json", **paths):
    properties = {f"write.{key.replace('_', '-')}.path": path for key, path in paths.items()}
    text = json.dumps({"format-version": 2, "location": location, "properties": properties})
    return {f"t/metadata/{name}": gzip.compress(text.encode()) if "gz" in name else text}


HUDI = {"t/.hoodie/hoodie.properties": "x"}
LONG_LOG = delta(*(f"{at:03}/{PART}" for at in range(9)), first=90)
MOVED = iceberg(data="s3://old/db/t/files/")

VALID = [
    # Databricks, after its vacuum has removed the marker of transaction 1.
    ({"t/a-tid-1-x": A, "t/b-tid-12-x": B, "t/_committed_12": committed(["b-tid-12-x"])}, "t", ""),
    ({"t/a-tid-1-x": A, "t/b": B, "t/_committed_vacuum7": committed([], ["_committed_1"])},
     "t", ""),
    ({"t/a-tid-1-x": A, "t/b": B, "t/c-tid-2-x": STALE, "t/_started_2": ""}, "t", "c-tid-2-x"),
    ({"t/a": A, "t/b": B, "t/c-tid-1-x": STALE, "t/_committed_2": committed([], ["c-tid-1-x"])},
     "t", "c-tid-1-x"),
    ({"t/a-tid-1-x": A, "t/b": B, "t/c-tid-1-y": STALE, "t/_committed_1": committed(["a-tid-1-x"])},
     "t/*", "c-tid-1-y"),
    # Marks far above.
    ({"_temporary/mine/a": A, "_temporary/mine/b": B}, "_temporary/mine", ""),
    ({"_temporary/a": A, "_temporary/b": B}, "_temporary/a _temporary/b", ""),
    ({"t/a": A, "t/b": B, "t/_temporary/0/c": STALE, "t/_temporary/0/d": STALE},
     "t/a t/b t/_temporary/0/c t/_temporary/0/d", "0/c 0/d"),
    ({"t/_spark_metadata/0": "v1", "t/my/a": A, "t/my/b": B}, "t/my", ""),
    ({"metadata/study.metadata.json": "{}", "data/a": A, "data/b": B}, "data", ""),
    ({"t/_delta_log/0.json": "", "t/my/own/a": A, "t/my/own/b": B}, "t/my/own", ""),
    # Other data that lies near a table.
    *(
        ({**table, f"{folder}/{PART}": A, f"{folder}/b.parquet": B}, folder, "")
        for table, folder in [
            (delta(PART, f"day=1/{PART}"), "t/my"),
            (delta(f"abc/{PART}"), "t/raw"),
            (delta(f"day=1/{PART}", first=90), "t/raw"),
            (LONG_LOG, "t/my/exports"),
            (HUDI, "t/exports"),
            (iceberg(), "t/exports"),
            (MOVED, "t/files-of-mine"),
            (MOVED, "t-copy/files"),
        ]
    ),
]  # fmt: skip

REFUSED = [
    *((delta(f"{prefix}/{PART}"), f"t/{prefix}", "Delta") for prefix in ("a", "Xy3", "abcdefgh")),
    (delta(PART, f"a%20b/c/{PART}"), "t/a b/c", "Delta"),
    (LONG_LOG, "t/xyz", "Delta"),
    (LONG_LOG, "t/older", "Delta"),
    ({"t/_delta_log/9.checkpoint.parquet": ""}, "t/abcd", "Delta"),
    ({**HUDI, "t/a/b/c/d/e/.hoodie_partition_metadata": ""}, "t/a/b/c/d/e", "Hudi"),
    (iceberg(), "t/data/0101/1100/0011/01101001/day=1", "Iceberg"),
    (MOVED, "t/files", "Iceberg"),
    (MOVED, "t/files/0101/1100/db/t", "Iceberg"),
    (iceberg(data="s3://old/db/t"), "t/x", "Iceberg"),
    (iceberg(name="v2.gz.metadata.json", object_storage="s3://old/db/t/o"), "t/o/9f/x", "Iceberg"),
    (iceberg(name="v2.metadata.json.gz", folder_storage="s3://old/db/t/o"), "t/o", "Iceberg"),
]


def check_valid(put, top, files, inputs, skipped):
    for name, content in files.items():
        put(name, content)
    labels, said = read([f"{top}/{name}" for name in inputs.split()])
    assert labels == RIGHT
    assert said.count(": skipped") == len(skipped.split()) and bool(said) == bool(skipped)
    assert all(f"{name}: skipped" in said for name in skipped.split())


def check_refused(put, top, table, folder, kind):
    for name, content in {**table, f"{folder}/{PART}": A}.items():
        put(name, content)
    for name in ("t", folder, f"{folder}/*.parquet"):
        with pytest.raises(InputError, match=f"part of an? {kind}"):
            labels_of(f"{top}/{name}")
    assert (
        f"read as it is, but it is a part of a{'n' * (kind[0] == 'I')} {kind}"
        in (read(f"{top}/{folder}/{PART}")[1])
    )


@pytest.mark.parametrize(("files", "inputs", "skipped"), VALID)
def test_valid_files_are_read(file, tmp_path, files, inputs, skipped):
    check_valid(lambda name, content: file(content, name), tmp_path, files, inputs, skipped)


@pytest.mark.parametrize(("table", "folder", "kind"), REFUSED)
def test_files_of_a_lake_are_refused(file, table, folder, kind):
    check_refused(lambda name, content: file(content, name), ".", table, folder, kind)


def test_the_same_holds_of_objects(bucket, no_proxy):
    for check, cases in ((check_valid, VALID[::2]), (check_refused, REFUSED[1::3])):
        for at, case in enumerate(cases):
            top = f"{check.__name__}{at}"

            def put(name, content, top=top):
                bucket.put(f"{top}/{name}", content)

            check(put, f"{bucket.uri}/{top}", *case)


def test_the_requests_for_marks_do_not_grow_with_the_partitions(bucket, proxy):
    def other_requests(days):
        for day in range(days):
            bucket.put(f"a/b/t{days}/day={day}/hour=0/{PART}", edge_table([(1, 2)]))
        proxy.reset()
        assert labels_of(f"{bucket.uri}/a/b/t{days}") == oracle([(1, 2)])
        return sum(PART not in request.path for request in proxy.requests)

    assert other_requests(1) == other_requests(12) <= 15


def test_icebergs_files_far_from_their_table(file):
    parts = [file(A, f"far/{ICEBERG_PART}"), file(B, f"far/00001{ICEBERG_PART[5:]}")]
    labels, said = read("far")
    assert (labels, said.count("named like a part of an Iceberg table")) == (RIGHT, 1)
    for part in parts:
        pq.write_table(edge_table([(1, 2)]).replace_schema_metadata({"iceberg.schema": "{}"}), part)
    with pytest.raises(InputError, match="part of an Iceberg table"):
        read("far")
    assert "may hold deleted rows" in read(parts[0])[1]
