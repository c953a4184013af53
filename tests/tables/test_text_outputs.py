"""Compressed text and JSON Lines, read by other readers and by ours."""

import csv
import datetime
import gzip
import io
import json
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pytest
from helpers import Heard, labels_of, oracle, read, rows

import streamsort
from streamsort import InputError, connected_components

ENDINGS = ["csv.gz", "csv.zst", "tsv.gz", "jsonl", "jsonl.gz", "NDJSON.zst"]
EDGES = {
    "integers": [(-5, 2**63 - 1), (3, 4)],
    "digits": [("10", "9"), ("007", "7")],
    "apostrophes": [("'a", "'b")],
    "awkward": [('a"b\\', "NA"), ("", " x\n"), ("\t\x01", "é😀,")],
}


def content(name):
    if name.endswith(".zst"):
        return pa.input_stream(name, "zstd").read().decode()
    return (gzip.open if name.endswith(".gz") else open)(name, "rb").read().decode()


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("ids", EDGES)
def test_labels_read_back(ending, ids):
    name, right = f"out.{ending}", oracle(EDGES[ids])
    assert rows(connected_components(EDGES[ids], name, progress=Heard()).to_arrow()) == right
    if "json" in ending.lower():
        assert [tuple(json.loads(line).values()) for line in content(name).splitlines()] == right
    else:
        found = csv.reader(io.StringIO(content(name)), delimiter="\t" if "tsv" in name else ",")
        assert list(found)[1:] == [list(map(str, row)) for row in right]
    assert labels_of(name) == right
    Path("copy").write_bytes(Path(name).read_bytes())  # which loses the record of its making
    assert read("copy")[0] == right


@pytest.mark.parametrize("ending", ENDINGS)
def test_no_rows(ending):
    result = connected_components(iter([]), f"out.{ending}")
    assert result.to_arrow().column_names == ["vertex", "component"]
    assert labels_of(f"out.{ending}") == []


@pytest.mark.parametrize("ending", ENDINGS)
def test_records_and_entities(ending):
    people = [{"id": 1, "email": "a"}, {"id": 2, "email": "b"}, {"id": 3, "email": "a"}]
    streamsort.link(people, labels := f"labels.{ending}", id="id", key="email")
    streamsort.dedupe(people, labels, f"kept.{ending}", dropped=f"gone.{ending}")
    joined = streamsort.join(f"kept.{ending}", labels).to_arrow()
    assert (joined["email"].to_pylist(), joined["component"].to_pylist()) == (["a", "b"], [1, 2])
    assert "kept_id" in content(f"gone.{ending}")
    streamsort.track(labels, f"monday.{ending}")
    streamsort.track([(1, 1)], f"tuesday.{ending}", previous=f"monday.{ending}")
    later = streamsort.track([(1, 1), (5, 5)], previous=f"tuesday.{ending}")
    assert later.to_arrow()["entity"].to_pylist() == [1, 3]


def test_every_kind_of_value_in_json():
    columns = {
        "id": ([1, 2, 3], [1, 2, 3]),
        'a"b': ([1.0, float("nan"), float("-inf")], [1.0, None, float("-inf")]),
        "flag": ([True, None, False], [True, None, False]),
        "day": ([datetime.date(2024, 2, 29), None, None], ["2024-02-29", None, None]),
        "price": ([Decimal("1.10"), None, None], ["1.10", None, None]),
        "bytes": ([b"\0\xff", b"", None], ["00ff", "", None]),
        "list": ([["a", None], None, []], [["a", None], None, []]),
        "nested": ([{"x": [1]}, None, {"x": None}], [{"x": [1]}, None, {"x": None}]),
        "coded": (pa.array(["a", None, "a"]).dictionary_encode(), ["a", None, "a"]),
        "map": (
            pa.array([[("k", 1)], None, []], pa.map_(pa.string(), pa.int8())),
            [[{"key": "k", "value": 1}], None, []],
        ),
    }
    records = pa.table({name: given for name, (given, _) in columns.items()})
    result = streamsort.dedupe(records, [(v, v) for v in (1, 2, 3)], "out.jsonl")
    found = [json.loads(line) for line in content("out.jsonl").splitlines()]
    assert {name: [row[name] for row in found] for name in columns} == {
        name: written for name, (_, written) in columns.items()
    }
    assert result.to_arrow().drop_columns('a"b').to_pylist() == [
        {name: value for name, value in row.items() if name != 'a"b'} for row in found
    ]


@pytest.mark.parametrize("read_bytes", [5, 50, 1000])
def test_json_is_read_back_in_blocks_of_whole_lines(use_sizes, read_bytes):
    use_sizes(batch_bytes=read_bytes)
    records = pa.table({"id": range(9), "x": [0.5, float("inf"), None] * 3})
    result = streamsort.dedupe(records, [(v, v) for v in range(9)], "out.jsonl.gz")
    assert result.to_arrow().to_pydict() == records.to_pydict()


@pytest.mark.parametrize("name", ["out.parquet.gz", "out.gz", "out.csv.bz2", "out.json"])
def test_other_endings_are_refused(name):
    with pytest.raises(InputError, match="told by its ending"):
        connected_components([(1, 2)], name)
