import datetime as dt
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import Heard

from streamsort import InputError, dedupe, join

NOON = dt.datetime(2024, 1, 2, 12)


def inferred(file, values, **options):
    lines = "".join(f"{row},{value}\n" for row, value in enumerate(values))
    options = {"key": "k", "infer_types": True, "progress": Heard(), **options}
    return join(file(f"k,v\n{lines}", "r.csv"), **options).to_arrow()["v"]


@pytest.mark.parametrize(
    ("values", "kind", "wanted"),
    [
        (["1", "", "-20", "n/a"], pa.int64(), [1, None, -20, None]),
        ([str(2**64 - 1)], pa.uint64(), [2**64 - 1]),
        (["1", "1", "2.50", "1e-3"], pa.float64(), [1, 1, 2.5, 0.001]),
        (["true", "FALSE"], pa.bool_(), [True, False]),
        (["2024-01-02"], pa.date32(), [NOON.date()]),
        (["2024-01-02 12:00", "2024-01-02T12:00:00.0"], pa.timestamp("us"), [NOON] * 2),
        (["2024-01-02T12:00:00Z"], pa.timestamp("us", "UTC"), [NOON.replace(tzinfo=dt.UTC)]),
        (["12:00:00"], pa.time64("us"), [NOON.time()]),
    ],
    ids=str,
)
def test_a_type(file, values, kind, wanted, use_sizes):
    use_sizes(batch_bytes=8)
    found = inferred(file, values, null="n/a")
    assert (found.type, found.to_pylist()) == (kind, wanted)


@pytest.mark.parametrize(
    "values",
    (
        "1 007|1 +49|1 0x1F|1 NA|1 -0|1 12e3|0.5 9007199254740993|0.12345678901234567891|1.5e+999|"
        "1 100000000000000000000|1 true|2024-02-30|01/02/2024|2024-01-02T12:00+01:00|25:00|"
        "2024-01-02T12:00:00.123456789|2024-01-02 2024-01-02T12:00"
    ).split("|"),
)
def test_what_keeps_a_column_text(file, values):
    assert inferred(file, values.split()).to_pylist() == values.split()


def test_each_output_goes_by_its_own_rows(file):
    records = file("k,zip,n\n1,12,1\n1,007,2\n", "r.csv")
    options = {"key": "k", "infer_types": True, "merge": "n=sum", "dropped": "d.parquet"}
    result = dedupe(records, output="o.jsonl", **options)
    assert Path("o.jsonl").read_text() == '{"k":1,"zip":12,"n":3}\n'
    assert result.to_arrow().to_pylist() == [{"k": 1, "zip": 12, "n": 3}]
    assert pq.read_table("d.parquet").to_pylist() == [{"k": 1, "zip": "007", "n": 2, "kept_id": 0}]


def test_beside_other_inputs(file):
    typed = pa.table({"k": [2], "code": ["5"], "n": [2]})
    inputs = {"1": file("k,code,n\n1,4,x\n", "r.csv"), "2": typed}
    found = dedupe(inputs, output="o", key="k", infer_types=True, progress=(heard := Heard()))
    wanted = {"k": [1, 2], "code": ["4", "5"], "n": ["x", "2"], "space": ["1", "2"]}
    assert found.to_arrow().to_pydict() == wanted
    assert ["'n'" in warning for warning in heard.warnings] == [True]


def test_text_has_no_types(file):
    with pytest.raises(InputError, match="CSV and TSV have no types"):
        inferred(file, ["1"], output="o.csv")


@pytest.mark.parametrize(
    ("decimal", "wanted"), [(None, "1.200"), ("comma", "1.200"), ("point", 1.2)]
)
def test_a_point_may_group_thousands(file, decimal, wanted):
    found = join(file("k;v\n1;1.200\n2;7\n"), key="k", infer_types=True, decimal=decimal)
    assert found.to_arrow()["v"][0].as_py() == wanted
