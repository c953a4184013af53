"""Storage that is busy or refuses, and outputs that would hide or replace objects."""

import io
import re
import subprocess
import sys
from random import Random

import pyarrow.parquet as pq
import pytest
from helpers import command, edge_table, labels_of, oracle, random_edges, rows
from s3_servers import BUSY, EXPIRED, KEY

import streamsort
from streamsort import InputError, StreamsortError, connected_components
from streamsort.storage import objects
from streamsort.storage.ranges import RangeFile

EDGES = random_edges(Random(0), 300, 200)
TEXT = "src,dst\n" + "".join(f"{v},{u}\n" for v, u in EDGES)
RECORDS, LABELS = b"id,k\n1,a\n2,a\n", b"vertex,component\n1,1\n2,1\n"


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(objects, "PAUSES", (0, 0))


def test_ranges_read_as_a_file_does(use_sizes):
    use_sizes(least_request_bytes=16, request_bytes=40)
    random, asked = Random(1), []
    content = random.randbytes(1000)
    ours = RangeFile(lambda start, end: asked.append(end - start) or content[start:end], 1000, "")
    right = io.BytesIO(content)
    for _ in range(500):
        place = random.choice([(random.randrange(1010), 0), (-random.randrange(30), 2), (0, 1)])
        size = random.choice([0, 1, 5, 16, 17, 100, 999, -1, None])
        assert ours.seek(*place) == right.seek(*place)
        assert (ours.read(size), ours.tell()) == (right.read(size), right.tell())
    assert min(asked) == 16


def busy_at_every_first_try(proxy):
    """Gives the lengths of the ranges that were refused."""
    lengths, waiting = [], set()

    def fault(request):
        if not request.range:
            return None
        waiting.symmetric_difference_update([key := (request.path, request.range)])
        if key in waiting:
            first, last = map(int, re.findall(r"\d+", request.range))
            lengths.append(last + 1 - first)
            return BUSY
        return None

    proxy.fault = fault
    return lengths


@pytest.mark.parametrize("kind", ["Parquet", "text", "log"])
def test_a_read_of_a_few_bytes_is_made_again(bucket, proxy, use_sizes, kind):
    """With no least size, footers, pages and tails are all shorter than the error's text."""
    use_sizes(least_request_bytes=0, request_bytes=25)
    edges = EDGES[:15]
    if kind == "Parquet":
        use_sizes(block_bytes=0, batch_records=5)
        pq.write_table(edge_table(edges), sink := io.BytesIO(), 5, write_statistics=False)
        bucket.put("t/a", sink.getvalue())
    else:
        bucket.put("t/a", "src,dst\n" + "".join(f"{v},{u}\n" for v, u in edges))
    if kind == "log":
        bucket.put("t/b", "src,dst\n1,2\n")
        bucket.put("t/_committed_1", '{"added": [], "removed": ["b"]}')
    # pyarrow would itself try a longer range again, after a pause.
    lengths, once = busy_at_every_first_try(proxy), proxy.fault
    proxy.fault = lambda request: None if is_long(request) else once(request)
    assert labels_of(f"{bucket.uri}/t") == oracle(edges)
    assert len(lengths) > 2


def is_long(request):
    first, last = map(int, re.findall(r"\d+", request.range or "0 0"))
    return last - first > 200


def test_a_tiny_output_is_read_back_from_busy_storage(bucket, proxy):
    result = connected_components([(1, 2)], f"{bucket.uri}/out.csv")
    lengths = busy_at_every_first_try(proxy)
    assert rows(result.to_arrow()) == [(1, 1), (2, 1)]
    assert lengths == [len(LABELS)]


def test_storage_that_stays_busy_ends_the_run(bucket, proxy):
    proxy.fault = lambda request: BUSY if request.range else None
    with pytest.raises(StreamsortError, match=r"/e: the storage answered \w+\. Run again later"):
        labels_of(bucket.put("e", "1,2\n"))
    assert sum(bool(request.range) for request in proxy.requests) == 3


@pytest.mark.parametrize("name", ["t/a", "t"])
def test_a_token_may_expire_at_any_request(bucket, proxy, name):
    bucket.put("t/a", "src,dst\n1,2\n")
    bucket.put("t/b", TEXT)
    connected_components(f"{bucket.uri}/{name}", output := bucket.put("out.csv", LABELS))
    firsts = {}
    for at, request in enumerate(proxy.requests):
        firsts.setdefault((request.method, bool(request.range), "out.csv" in request.path), at)
    for good in firsts.values():
        proxy.reset()
        proxy.fault = lambda request, good=good: EXPIRED if len(proxy.requests) > good else None
        with pytest.raises(InputError, match=r"token has expired.*Renew the cred") as refusal:
            connected_components(f"{bucket.uri}/{name}", output)
        assert KEY not in str(refusal.value)


def test_an_unknown_fault_is_called_by_its_own_name(bucket, proxy):
    proxy.fault = lambda request: (409, "OddFault") if request.range else None
    with pytest.raises(StreamsortError, match=r"answered (OddFault|HTTP status 409)"):
        labels_of(bucket.put("e", TEXT))


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_program_may_end_while_it_reads_an_output(bucket, ending):
    program = (
        "import sys, numpy as np, streamsort\n"
        "edges = np.arange(2_000_000).reshape(-1, 2)\n"
        "labels = streamsort.connected_components(edges, sys.argv[1], algorithm='fast').labels\n"
        "print(labels.read_next_batch()[0][1])"
    )
    line = [sys.executable, "-c", program, f"{bucket.uri}/out.{ending}"]
    done = subprocess.run(line, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (0, "1\n", "")


@pytest.mark.parametrize(
    ("given", "output", "message"),
    [
        ("in", "in", "would hide"),
        ("in/deep/*.csv", "in", "would hide"),
        ("in/deep/r.csv", "in/deep", "would hide"),
        ("a.csv", "in", "would hide what it holds"),
        ("a.csv", "a.csv/out.csv", "would hide"),
        ("a.csv/", "a.csv", "one of the inputs"),
        ("a.cs?", "a.csv", "one of the inputs"),
        ("a.csv", "a.csv/", "is a folder"),
        ("a.csv", "in/../a.csv", "only dots"),
    ],
)
def test_no_output_hides_or_replaces_an_object(bucket, given, output, message):
    before = {"a.csv": RECORDS, "in/deep/r.csv": RECORDS, "labels.csv": LABELS}
    *_, labels = [bucket.put(name, content) for name, content in before.items()]
    given, output = f"{bucket.uri}/{given}", f"{bucket.uri}/{output}"
    for run in (
        lambda: connected_components(given, output),
        lambda: connected_components(labels, output, vertices=given),
        lambda: streamsort.link(given, output, id="id", key="k"),
        lambda: streamsort.dedupe(given, labels, "kept.csv", dropped=output),
        lambda: streamsort.track(labels, "now.csv", previous=given, changes=output),
    ):
        with pytest.raises(InputError, match=message):
            run()
    assert {name: bucket.get(name) for name in bucket.names()} == before


@pytest.mark.parametrize(
    ("given", "report", "message"),
    [("in/e/", "in/e", "one of the inputs"), ("in", "in", "hide"), ("in", "out/r", "goes there")],
)
def test_nor_does_a_report(bucket, given, report, message):
    bucket.put("in/e", TEXT)
    given, output, report = (f"{bucket.uri}/{name}" for name in (given, "out", report))
    done = command("cc", given, "-o", output, "--report", report)
    assert (done.returncode, message in done.stderr) == (2, True)
    assert (bucket.names(), bucket.get("in/e")) == (["in/e"], TEXT.encode())


@pytest.mark.parametrize(("kept", "dropped"), [("o", "o/d.csv"), ("o/k.csv", "o")])
def test_one_output_does_not_hide_the_other(bucket, kept, dropped):
    inputs = bucket.put("r.csv", RECORDS), bucket.put("l.csv", LABELS)
    with pytest.raises(InputError, match="the main output goes there"):
        streamsort.dedupe(*inputs, f"{bucket.uri}/{kept}", dropped=f"{bucket.uri}/{dropped}")


def test_an_output_may_lie_beside_its_inputs_and_begin_like_them(bucket):
    bucket.put("in/edges", TEXT)
    for name in ("i", "in.parquet", "in/edge", "in/edge"):
        result = connected_components(f"{bucket.uri}/in/edges/", f"{bucket.uri}/{name}")
        assert rows(result.to_arrow()) == oracle(EDGES)
