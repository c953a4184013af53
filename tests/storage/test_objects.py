"""Reading and writing objects."""

import gc
import io
import json
import os
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import Heard, command, edge_table, labels_of, oracle, path, random_edges, read, rows
from s3_servers import DENIED, KEY, SECRET

import streamsort
from streamsort import InputError, StreamsortError, connected_components
from streamsort.storage.destination import destination_of

EDGES = random_edges(Random(0), 60, 40)


def large_table(seed, count=100_000):
    ends = np.random.default_rng(seed).integers(0, count, (2, count))
    return pa.table({"src": ends[0], "dst": ends[1]})


def test_the_command_reads_and_writes_objects(bucket):
    edges = bucket.put("in/a b.parquet", edge_table(EDGES))
    done = command(
        "cc", edges, "-o", f"{bucket.uri}/out.parquet", "--report", f"{bucket.uri}/r.json"
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert rows(pq.read_table(io.BytesIO(bucket.get("out.parquet")))) == oracle(EDGES)
    assert json.loads(bucket.get("r.json"))["inputs"][0]["file"] == edges
    assert bucket.names() == ["in/a b.parquet", "out.parquet", "r.json"]
    assert not os.listdir()
    assert streamsort.verify(edges, f"{bucket.uri}/out.parquet")


@pytest.mark.parametrize("ending", ["parquet", "arrow", "csv", "csv.gz", "tsv.zst", "jsonl"])
def test_each_format_reads_back(bucket, ending):
    table, output = large_table(0, 60_000), f"{bucket.uri}/out.{ending}"
    result, right = connected_components(table, output, algorithm="fast"), labels_of(table)
    assert rows(result.to_arrow()) == right == labels_of(output)


def test_records(bucket):
    people = bucket.put("people.csv", b"id,email\n1,a\n2,b\n3,a\n")
    streamsort.link(people, labels := f"{bucket.uri}/labels.parquet", id="id", key="email")
    streamsort.dedupe(people, labels, f"{bucket.uri}/kept.csv", dropped=f"{bucket.uri}/gone.csv")
    assert bucket.get("kept.csv") == b"id,email\n1,a\n2,b\n"
    assert bucket.get("gone.csv") == b"id,email,kept_id\n3,a,1\n"


@pytest.mark.parametrize("server", ["minio" if shutil.which("minio") else "moto"], indirect=True)
@pytest.mark.long
def test_more_parts_than_one_page_of_a_listing(bucket, no_proxy):
    edges = path(range(1051))
    with ThreadPoolExecutor(2) as pool:
        list(
            pool.map(lambda edge: bucket.put(f"parts/{edge[0]}.parquet", edge_table([edge])), edges)
        )
    assert labels_of(f"{bucket.uri}/parts") == oracle(edges)


def test_prefixes_and_globs(bucket):
    for key, edge in {
        "e/day=1/a.parquet": (1, 2),
        "e/day=2/a.parquet": (2, 3),
        "e/day=2/deep/b.parquet": (4, 5),
        "e/_temporary/a.parquet": (1, 9),
        "e-old/a.parquet": (1, 8),
        "odd[1].parquet": (6, 7),
    }.items():
        bucket.put(key, edge_table([edge]))
    bucket.put("e/_SUCCESS", b"")
    bucket.put("e/day=1/", b"")
    for name, edges in {
        "e": [(1, 2), (2, 3), (4, 5)],
        "e/": [(1, 2), (2, 3), (4, 5)],
        "e/*/a.parquet": [(1, 2), (2, 3)],
        "e/**/b.*": [(4, 5)],
        "e/day=[2]": [(2, 3), (4, 5)],
        "odd[1].parquet": [(6, 7)],
    }.items():
        assert labels_of(f"{bucket.uri}/{name}") == oracle(edges), name
    by_day = labels_of(f"{bucket.uri}/e", weight="day", threshold=2)
    assert by_day == oracle([(2, 3), (4, 5)], [1])


def test_what_a_table_says_of_its_files(bucket):
    for name in ("t/a", "t/b", "s/a", "s/b", "i/data/a", "i/data/b"):
        bucket.put(name, edge_table([(1, 2) if name.endswith("a") else (2, 3)]))
    bucket.put("t/_delta_log/0.json", b"{}")
    bucket.put("i/metadata/v1.metadata.json", b"{}")
    bucket.put("s/_spark_metadata/0", b'v1\n{"path": "s3://x/s/a"}\n')
    for name, kind in (("t", "Delta Lake"), ("i/data", "Iceberg")):
        with pytest.raises(InputError, match=kind):
            labels_of(f"{bucket.uri}/{name}")
    labels, warnings = read(f"{bucket.uri}/s")
    assert labels == oracle([(1, 2)]) and "_spark_metadata does not list it" in warnings


def test_only_the_columns_in_use_are_fetched(bucket, proxy):
    table = large_table(1, 20_000)
    noise = pa.array([Random(row).randbytes(500) for row in range(len(table))])
    uri = bucket.put("wide.parquet", table.append_column("body", noise))
    assert labels_of(uri) == labels_of(table)
    sent = sum(request.sent for request in proxy.requests)
    assert 100_000 < sent < noise.nbytes / 10


@pytest.mark.parametrize("size", [10, 25_000_000], ids=["one request", "several parts"])
@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError])
def test_a_failed_upload_leaves_the_earlier_object(bucket, size, failure):
    for name in (bucket.put("earlier", b"whole"), f"{bucket.uri}/new"):
        with pytest.raises(failure), destination_of(name).open() as file:
            file.write(bytes(size))
            raise failure
        del file
    gc.collect()
    assert (bucket.names(), bucket.get("earlier")) == (["earlier"], b"whole")


def test_a_process_that_fails_completes_no_upload_as_it_ends(bucket):
    output = bucket.put("out.csv", b"whole")
    records = pa.table({"id": [1, 2], "text": pa.array([b"a", b"\xff"]).view(pa.string())})
    pq.write_table(records, "records")
    pq.write_table(edge_table([(1, 1)], names=("vertex", "component")), "labels")
    done = command(
        "dedupe", "records", "labels", "-o", output, "--dropped", f"{bucket.uri}/denied.csv"
    )
    assert done.returncode == 2 and "denied" in done.stderr
    assert (bucket.names(), bucket.get("out.csv")) == (["out.csv"], b"whole")


@pytest.mark.parametrize("count", [40, 100_000], ids=["copied", "read by ranges"])
@pytest.mark.parametrize("is_changed", [False, True])
def test_resuming_notices_a_changed_object(bucket, proxy, count, is_changed):
    table = large_table(2, count)
    uri, output = bucket.put("e", table), f"{bucket.uri}/out.parquet"
    proxy.fault = lambda request: DENIED if request.method in ("PUT", "POST") else None
    with pytest.raises(InputError, match="denied") as refusal:
        connected_components(uri, output, algorithm="fast")
    proxy.reset()
    kept = b"".join(file.read_bytes() for file in Path().rglob("*") if file.is_file())
    assert kept and not any(word.encode() in kept for word in (KEY, SECRET))
    assert KEY not in str(refusal.value) and refusal.value.__cause__ is None
    if is_changed:  # to the same size, and most likely within the same second
        bucket.put("e", table := table.rename_columns(["dst", "src"]))
    result = connected_components(uri, output, algorithm="fast", progress=Heard())
    assert result.report.resumed != is_changed
    assert rows(result.to_arrow()) == labels_of(table)
    assert not os.listdir()


@pytest.mark.parametrize(
    ("edges", "output", "message"),
    [
        ("s3://absent/e", None, "no such bucket"),
        ("s3://absent/*.parquet", None, "no such bucket"),
        ("{}/e", "s3://absent/out", "no such bucket"),
        ("{}/nothing", None, "no object of data"),
        ("{}/denied", None, "request was denied"),
        ("{}/e", "{}/e", "one of the inputs"),
        ("{}/e", "{}/out/", "is a folder"),
        ("{}//e", None, "is empty"),
        ("s3://b*/e", None, "bucket's whole name"),
        (f"s3://{KEY}:{SECRET}@bucket/e", None, "credentials do not belong"),
        (f"s3://{KEY}:{SECRET}/more@bucket/e", None, "credentials do not belong"),
        ("ftp://127.0.0.1/e", None, "Only s3:// and gs://"),
        ("{}/e", "ftp://127.0.0.1/out", "only s3:// and gs://"),
    ],
)
def test_plain_errors(bucket, edges, output, message):
    bucket.put("e", edge_table(EDGES))
    with pytest.raises(InputError, match=message) as refusal:
        connected_components(edges.format(bucket.uri), output and output.format(bucket.uri))
    assert KEY not in str(refusal.value) and SECRET not in str(refusal.value)


@pytest.mark.parametrize("given", ["in/part", "in", "in/p*"])
def test_a_report_never_replaces_an_input(bucket, given):
    part = bucket.put("in/part", edge_table(EDGES))
    before = bucket.get("in/part")
    done = command("cc", f"{bucket.uri}/{given}", "-o", "out.parquet", "--report", part)
    assert (done.returncode, bucket.get("in/part")) == (2, before)
    assert "one of the inputs" in done.stderr


def test_the_work_folder_stays_local(bucket):
    with pytest.raises(InputError, match="on this machine"):
        connected_components(EDGES, work_dir=f"{bucket.uri}/work")


def test_a_connection_that_breaks_or_is_refused(bucket, monkeypatch):
    with pytest.raises(StreamsortError, match="broken: the connection failed"):
        labels_of(bucket.put("broken", large_table(3)))
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # which keeps the port, and does not listen
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{ours.getsockname()[1]}")
        done = command("cc", f"{bucket.uri}/e")
    assert done.returncode == 1 and "the connection failed" in done.stderr


def test_a_folder_of_objects(bucket):
    for name in ("a.jsonl", "b/c.jsonl"):
        bucket.put(f"in/{name}", b'{"text": "one and the same"}\n')
    options = {"output": f"{bucket.uri}/out/", "similar": "text"}
    streamsort.dedupe(f"{bucket.uri}/in", **options)
    marks = ["out/_SUCCESS", "out/_streamsort.json"]
    assert bucket.names()[2:] == [*marks, "out/a.jsonl", "out/b/c.jsonl"]
    assert bucket.get("out/a.jsonl") == bucket.get("in/a.jsonl") and not bucket.get("out/b/c.jsonl")

    class Interrupting(Heard):
        def start(self, activity, total):
            if activity == "copy the records":
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        streamsort.dedupe(f"{bucket.uri}/in/b", **options, progress=Interrupting())
    assert marks[0] not in bucket.names()
    streamsort.dedupe(f"{bucket.uri}/in/b", **options)
    assert bucket.names()[2:] == [*marks, "out/c.jsonl"]
    bucket.put("out/mine.txt", b"x")
    with pytest.raises(InputError, match=r"it holds 'mine\.txt'"):
        streamsort.dedupe(f"{bucket.uri}/in", **options)
