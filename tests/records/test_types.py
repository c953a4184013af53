"""Every type of column is carried to an output, or named in a warning or a refusal."""

import json
import struct
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import Heard

from streamsort import InputError, dedupe, join

LABELS = pa.table({"vertex": [0, 1], "component": [0, 0]})
WORDS = ["a", "more than twelve bytes", None, "é"]
OFFSETS, GAP = pa.array([0, 1, 1, 3, 4], pa.int32()), pa.array([False, True, False, False])


def coded(values):
    return pa.DictionaryArray.from_arrays(pa.array([1, 0, 2, 3], pa.uint8()), values)


def runs(values):
    return pa.RunEndEncodedArray.from_arrays(pa.array([1, 3, 4], pa.int32()), values[1:])


VIEWS = pa.array(WORDS, pa.string_view())
KEYS = pa.array(list("klmn"), pa.string_view())
VALUES = {"views": VIEWS, "coded views": coded(VIEWS), "runs": runs(pa.array(WORDS))}
NESTINGS = {
    "flat": lambda values: values,
    "list": lambda values: pa.ListArray.from_arrays(OFFSETS, values, mask=GAP),
    "list view": lambda values: pa.ListViewArray.from_arrays([2, 0, 0, 1], [2, 0, 3, 1], values),
    "fixed list": lambda values: pa.FixedSizeListArray.from_arrays(values, 1),
    "struct": lambda values: pa.StructArray.from_arrays([values], ["f"], mask=GAP),
    "map": lambda values: pa.MapArray.from_arrays(OFFSETS, KEYS, values),
}


def records(values):
    return pa.table({"id": range(len(values)), "v": values})


def copied(source, output, **options):
    """The warnings of a dedupe that drops the id 1."""
    dedupe(source, LABELS, output, progress=(heard := Heard()), **options)
    return heard.warnings


def column_of(name):
    if name.endswith("jsonl"):
        return [json.loads(line)["v"] for line in Path(name).read_text().splitlines()]
    table = pq.read_table(name) if name.endswith("parquet") else pa.ipc.open_file(name).read_all()
    return table["v"].to_pylist()


@pytest.mark.parametrize("nesting", NESTINGS)
@pytest.mark.parametrize("kind", VALUES)
def test_views_dictionaries_and_runs(kind, nesting, use_sizes):
    use_sizes(batch_records=6)  # which are copied three at a time
    values = NESTINGS[nesting](VALUES[kind])
    expected = values.to_pylist()
    assert copied(records(values), "kept.parquet", dropped="dropped.arrow") == []
    assert column_of("kept.parquet") == [expected[0], *expected[2:]]
    assert column_of("dropped.arrow") == [expected[1]]
    join(records(values), LABELS, "all.jsonl")
    if nesting == "map":
        expected = [[{"key": k, "value": v} for k, v in entries] for entries in expected]
    assert column_of("all.jsonl") == expected


def test_dictionaries_that_parquet_cannot_keep():
    for values in (pa.array([5, 6, 7, 8], pa.duration("s")), pa.array(WORDS), pa.nulls(4)):
        copied(records(coded(values)), "out.parquet")
        assert column_of("out.parquet") == values[1:].to_pylist()


def test_polars_categories():
    grades = pl.Enum(["low", "high"])
    frame = pl.DataFrame(
        {"id": [0, 1, 2], "c": ["b", "a", None], "e": ["high", "low", "low"], "l": [["low"]] * 3},
        {"id": pl.Int64, "c": pl.Categorical, "e": grades, "l": pl.List(grades)},
    )
    for source in (frame, frame.lazy()):
        copied(source, "out.parquet")
        found = pl.read_parquet("out.parquet")
        assert found.rows() == [(0, "b", "high", ["low"]), (2, None, "low", ["low"])]
        assert found.schema["e"] == grades
    other = pl.DataFrame({"id": [3], "e": pl.Series(["none"], dtype=pl.Enum(["none"]))})
    copied([frame["id", "e"], other], "out.parquet")
    assert pl.read_parquet("out.parquet")["e"].to_list() == ["high", "low", "none"]


def test_a_type_that_the_format_cannot_hold_is_refused_by_name():
    spans = records(pa.array([(1, 2, 3)] * 2, pa.month_day_nano_interval()))
    for output in ("out.parquet", "out.jsonl", "out.csv"):
        with pytest.raises(InputError, match="column 'v' holds month_day_nano_interval"):
            copied(spans, output)
    assert copied(spans, "out.arrow") == [] and column_of("out.arrow") == [(1, 2, 3)]


def test_types_that_would_change_to_suit_another_input():
    parts = [records([Decimal("0.1234567890123456789")]), records([0.5, 1.5])]
    found = join(parts, output="out.parquet", key="id", progress=(heard := Heard())).to_arrow()
    assert found["v"].to_pylist() == ["0.1234567890123456789", "0.5", "1.5"]
    assert "so it becomes text" in heard.warnings[0]
    for unit in "MD":
        periods = pd.period_range("2020", periods=2, freq=unit)
        pd.DataFrame({"id": [0, 1], "v": periods}).to_parquet(f"{unit}.parquet")
    with pytest.raises(InputError, match=r"M\.parquet: column 'v' holds .* in D\.parquet"):
        copied(["M.parquet", "D.parquet"], "out.parquet")


@pytest.mark.parametrize(
    ("value", "name"),
    [
        ("interval 1 month", "INTERVAL"),
        ("[interval 1 day]", "INTERVAL"),
        ("'12:00:00+02'::timetz", "TIME WITH TIME ZONE"),
        ("{'a': 1}::variant", "VARIANT"),
        ("'POINT(1 2)'::geometry", "GEOMETRY"),
    ],
)
def test_duckdbs_own_types_are_named(value, name):
    if name in ("VARIANT", "GEOMETRY") and duckdb.__version__.startswith("1.4"):
        pytest.skip("this DuckDB cannot write the type")
    duckdb.sql(f"copy (select range id, time '12:00' t, {value} v from range(2)) to 'in.parquet'")
    (warning,) = copied("in.parquet", "out.jsonl")
    assert warning.startswith(f"in.parquet, 'v': its type {name} ")


def test_a_relation_that_drops_its_zone():
    (warning,) = copied(duckdb.sql("select range id, timetz '12:00:00+02' v from range(2)"), "o")
    assert "'v': its type TIME WITH TIME ZONE" in warning


def test_the_bounds_of_one_files_shapes_are_not_claimed_for_all():
    geo = {"columns": {"v": {"encoding": "WKB", "geometry_types": ["Point"], "bbox": [0, 0, 1, 1]}}}
    shapes = records([b"", b""]).replace_schema_metadata({"geo": json.dumps(geo)})
    assert copied([shapes, pa.table({"id": [2], "v": [b""]})], "out.parquet") == []
    found = json.loads(pq.read_schema("out.parquet").metadata[b"geo"])
    assert found == {"columns": {"v": {"encoding": "WKB", "geometry_types": []}}}


def test_periods_and_durations_are_named_in_text_only():
    frame = pd.DataFrame({"id": [0, 1], "p": pd.period_range("2020", periods=2, freq="M")})
    frame["d"] = pd.Series([timedelta(seconds=90)] * 2, dtype="timedelta64[ms]")
    frame["c"] = pd.Categorical(["x", "y"])
    frame.to_parquet("in.parquet")
    for output in ("out.csv", "out.jsonl"):
        period, duration = copied("in.parquet", output)
        assert "'p': its type pandas.period" in period
        assert "'d': a duration is written as its number of milliseconds" in duration
    assert Path("out.csv").read_text() == "id,p,d,c\n0,600,90000,x\n"
    assert copied("in.parquet", "out.parquet") == []
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), frame[:1])


def test_infinite_and_distant_dates_in_text():
    days = ["2020-01-02", "2020-01-03", "infinity", "-infinity", "100000-01-01", None]
    query = "select generate_subscripts($1, 1) - 1 id, unnest($1)::date d, d::timestamp t"
    duckdb.execute(f"copy ({query}) to 'in.parquet'", [days])
    assert copied("in.parquet", "out.csv") == []
    assert Path("out.csv").read_text().splitlines()[1:] == [
        "0,2020-01-02,2020-01-02 00:00:00.000000",
        "2,infinity,infinity",
        "3,-infinity,-infinity",
        "4,100000-01-01,100000-01-01 00:00:00.000000",
        "5,,",
    ]


def write_int96(**columns):
    pq.write_table(
        pa.table({"id": [0, 1], **columns}),
        "in.parquet",
        use_deprecated_int96_timestamps=True,
        store_schema=False,
        compression="none",
    )


def test_int96_keeps_its_years_or_its_nanoseconds():
    far = [datetime(1, 1, 1), datetime(9999, 12, 31, 23, 59, 59, 999999)]
    fine = pa.array([-1001, 1], pa.timestamp("ns"))
    write_int96(v=far, days=[[date(1, 1, 1)], []], inside=[[time] for time in far])
    assert copied("in.parquet", "out.parquet", greatest="v") == []
    found = pq.read_table("out.parquet").to_pylist()
    assert found == [{"id": 1, "v": far[1], "days": [], "inside": far[1:]}]
    write_int96(v=fine)
    assert copied("in.parquet", "out.parquet") == []
    assert pq.read_table("out.parquet")["v"].chunk(0) == fine[:1]
    write_int96(v=far, fine=pa.StructArray.from_arrays([fine.take([1, 1])], ["at"]))
    (warning,) = copied("in.parquet", "out.parquet")
    assert "'fine': its INT96 timestamps are cut to microseconds" in warning
    assert column_of("out.parquet") == far[:1]


def test_int96_with_a_negative_time_of_day():
    def write(other):
        """The last second of 1969, as older versions of Arrow store it."""
        write_int96(v=[datetime(1970, 1, 1, 0, 0, 1), other])
        stored, malformed = (struct.pack("<qi", nanos, 2440588) for nanos in (10**9, -(10**9)))
        Path("in.parquet").write_bytes(Path("in.parquet").read_bytes().replace(stored, malformed))

    write(datetime(2020, 1, 1))
    assert copied("in.parquet", "out.parquet") == []
    assert column_of("out.parquet") == [datetime(1969, 12, 31, 23, 59, 59)]
    write(datetime(9999, 12, 31))
    (warning,) = copied("in.parquet", "out.parquet")
    assert "'v': its INT96 timestamps before 1970 are malformed" in warning


def test_repeated_and_empty_names(file):
    source = file("id,tag,,tag,tag_2,\n0,a,b,c,d,e\n1,f,g,h,i,j\n", "in.csv")
    names = ["id", "tag", "column 3", "tag_3", "tag_2", "column 6"]
    expected = dict(zip(names, "0abcde", strict=True))
    warnings = copied(source, "out.jsonl")
    assert json.loads(Path("out.jsonl").read_text()) == expected
    assert len(warnings) == 3 and "column 4: 'tag' is the name of an earlier" in warnings[1]
    assert copied(source, "out.parquet") == warnings
    assert pd.read_parquet("out.parquet").to_dict("records") == [expected]
    assert copied(source, "out.csv") == []
    assert Path("out.csv").read_text() == "id,tag,,tag,tag_2,\n0,a,b,c,d,e\n"


def test_many_rows_of_polars_with_text_inside_a_struct():
    import polars as pl

    frame = pl.DataFrame({"id": range(3000), "meta": [{"language": "en"}] * 3000})
    assert dedupe(frame, key="id").to_polars().equals(frame)
