"""Values, names and rows that are easily changed on their way in or out."""

import json
from datetime import UTC, date, datetime, time
from decimal import Decimal
from io import BytesIO
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from streamsort import InputError, dedupe, link
from streamsort.tables.writing.sinks import parquet_sink

HOLDERS = {
    "dicts": lambda values: [{"k": 1, "v": value} for value in values],
    "columns": lambda values: {"k": [1] * len(values), "v": values},
    "frame": lambda values: pd.DataFrame({"k": 1, "v": pd.Series(values, dtype=object)}),
}


def written(name, text):
    Path(name).write_text(text)
    return name


def json_lines(values):
    return written("in.jsonl", "".join(json.dumps({"k": 1, "v": v}) + "\n" for v in values))


def components(records, key, **options):
    link(records, key=key, output="labels.parquet", **options)
    return pq.read_table("labels.parquet")["component"].to_pylist()


def kept(records, output="out.parquet", key="k", **options):
    link(records, key=key, output="labels.parquet")
    dedupe(records, "labels.parquet", output=output, **options)
    return (
        pq.read_table(output)["v"].to_pylist() if "parquet" in output else Path(output).read_text()
    )


@pytest.mark.parametrize("holder", [json_lines, HOLDERS["dicts"]])
@pytest.mark.parametrize(
    ("values", "decimal", "greatest"),
    [
        ([1.125, "3,5"], None, "3,5"),
        ([1.125, 2, "N/A"], "comma", "2"),
        ([999.5, "1.125"], "comma", "1.125"),
        ([-1.5e-07, "-0,5"], None, "-1.5e-07"),
        ([12.2023, 1.2024, "N/A"], None, "12.2023"),
    ],
)
def test_a_number_among_strings_has_a_decimal_point(holder, values, decimal, greatest):
    assert kept(holder(values), greatest="v", decimal=decimal) == [greatest]


def test_a_decimal_among_strings_has_a_decimal_point():
    assert kept(HOLDERS["dicts"]([Decimal("1.125"), "3,5"]), greatest="v") == ["3,5"]


@pytest.mark.parametrize("holder", HOLDERS.values(), ids=HOLDERS)
def test_times_are_not_changed(holder):
    day, naive = date(2024, 1, 1), datetime(2024, 1, 1, 10)
    assert kept(holder([day, naive]), greatest="v") == ["2024-01-01 10:00:00"]
    assert kept(holder([time(10, tzinfo=UTC), None])) == ["10:00:00+00:00"]
    with pytest.raises(InputError, match="has no zone"):
        kept(holder([naive, naive.replace(tzinfo=UTC)]), greatest="v")
    stamps = [pd.Timestamp(0, tz="UTC")] * 20 + [pd.Timestamp(1, tz="UTC")]
    assert components(holder(stamps), "v") == [0] * 20 + [20]
    assert kept(holder(stamps), greatest="v") == stamps[-1:]
    assert components(holder([pd.Timedelta(1), pd.Timedelta(2)]), "v") == [0, 1]


def test_an_enum_has_its_own_order():
    rows = "select 1 k, unnest(['low', 'high', 'mid'])::enum('low', 'mid', 'high') v"
    assert kept(duckdb.sql(rows), greatest="v") == ["high"]


@pytest.mark.parametrize("header", ["% change,k", "#,k", "#id,k", "# of items,k"])
def test_a_header_keeps_its_mark(header):
    records = written("in.csv", f"{header}\n1,x\n2,x\n")
    assert kept(records, "out.csv") == f"{header}\n1,x\n"
    assert components(records, header[:-2]) == [0, 1]


def test_a_marked_name_is_found_without_its_mark():
    assert components(written("in.csv", "% change,k\n1,x\n1,y\n"), "change") == [0, 0]


@pytest.mark.parametrize(("output", "mark"), [("out.csv", ","), ("out.tsv", "\t")])
@pytest.mark.parametrize("names", ["k", "kv"])
def test_a_row_of_missing_values_reads_back(output, mark, names):
    text = kept(pa.table({name: ["a", None, "b"] for name in names}), output)
    assert text.splitlines()[2] == '""' + mark * (len(names) - 1)
    assert components(output, "k") == [0, 1, 2]
    assert kept(output, "again" + output) == text


def test_empty_fields_that_make_no_row_are_passed_over():
    assert components(written("in.csv", 'k,v\na,1\n""\n,\na,2,""\nb,3\n'), "k") == [0, 0, 2]


@pytest.mark.parametrize("other", [{"first": "y", "last": ["z"]}, 5], ids=["struct", "mixed"])
def test_null_names_a_part_of_a_key(other):
    gap, whole = {"first": "x", "last": ["NK"]}, {"first": "x", "last": ["w"]}
    records = json_lines([gap, gap, whole, whole, other])
    assert components(records, "v", null=["NK"]) == [0, 1, 2, 2, 4]
    assert components(records, "v", null=["nk"], ignore_case=True) == [0, 1, 2, 2, 4]


def test_the_names_in_an_object_keep_their_case():
    records = json_lines([{"a": "x"}, {"A": "x"}, {"a": "X"}])
    assert components(records, "v", ignore_case=True) == [0, 1, 0]


@pytest.mark.parametrize(
    ("values", "least"),
    [("-1.0 2.5 -1", "2.5"), ("-1,0 2,5 -1.000", "-1.000"), ("-1e0 1e400 1e401", "1e400")],
)
def test_null_names_a_number_however_it_is_spelt(values, least):
    records = written("in.csv", "k;v\n" + "".join(f"x;{v}\n" for v in values.split()))
    assert kept(records, "out.tsv", least="v", null=["-1"]) == f"k\tv\nx\t{least}\n"


def test_infinity_is_a_date():
    records = written("in.csv", "k,v\nx,2024-01-01\nx,infinity\nx,\nx,-infinity\nx,9999-12-31\n")
    assert kept(records, greatest="v") == ["infinity"]
    assert kept(records, least="v") == ["-infinity"]


def test_frames_come_in_chunks():
    with pd.read_csv(written("in.csv", "k\na\nb\na\n"), chunksize=2) as chunks:
        assert components(chunks, "k") == [0, 1, 0]


def test_row_groups_wait_on_disk_unchanged():
    rows = pa.table({"n": range(5500), "v": [None if n % 3 else str(n) for n in range(5500)]})
    for name, spool in {"held": None, "spooled": BytesIO()}.items():
        with (
            open(name, "wb") as file,
            parquet_sink(file, rows.schema, 20_000, spool=spool) as write,
        ):
            for batch in rows.to_batches(500):
                write(batch)
        assert pq.read_table(name) == rows
    assert pq.read_metadata("spooled").num_row_groups == pq.read_metadata("held").num_row_groups > 1


def test_json_numbers_keep_their_spelling():
    numbers = ["1.5", "1.50", "1e+16", "1E16", "-0.0", "0.10000000000000000001"]
    lines = "".join(f'{{"k":{k},"v":{v}}}\n' for k, v in enumerate(numbers))
    text = kept(written("in.jsonl", lines), "out.csv")
    assert [line.split(",")[1] for line in text.split()[1:]] == numbers
