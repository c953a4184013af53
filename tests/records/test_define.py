import datetime as dt
import json
import os

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import Heard, peak_memory, rows

from streamsort import InputError, dedupe, join, link, stats


def values_of(expression, records, **options):
    """What a definition holds in each row, as the ids that it gives."""
    defined = {"v": expression, "shown": "coalesce(v::VARCHAR, '(null)')"}
    options = {"id": "shown", "id_type": "text", "key": "shown", "progress": Heard(), **options}
    return join(records, define=defined, **options).to_arrow()["component"].to_pylist()


@pytest.mark.parametrize(
    ("expression", "given", "wanted"),
    [
        ("digits(x)", ["+1 (555) 010-2", "٣x", "1.0"], ["15550102", "(null)", "10"]),
        ("digits(x)", [5550102.0, float("nan"), 1e16], ["5550102", "(null)", str(10**16)]),
        ("digits(x)", [-5550], ["5550"]),
        ("fold(x)", [" O'Brien--Smith,  Jr. ", "C++\t_x"], ["o brien smith jr", "c++ x"]),
        ("fold(x)", ["STRAßE", "Zoe\u0308", "ZOË", "\uff21ﬁ"], ["strasse", "zoe", "zoe", "afi"]),
        ("fold(x)", ["Łødź\xa0«İ»", "ΟΔΟΣ", "が、कि"], ["lodz i", "οδοσ", "が कि"]),
        ("x.lower().trim()", [" A"], ["a"]),
        ("[upper(each) for each in x if each > 'a'][1]", [["a", "b"]], ["B"]),
        ("list_transform(x, lambda x: x + 1)", [[1]], ["[2]"]),
        ("x -> 'a' ->> 'b'", ['{"a": {"b": "c"}}'], ["c"]),
        ("X.b || x.c.d", [{"b": "1", "c": {"d": "2"}}], ["12"]),
        ("hour(x)", [dt.datetime(2024, 1, 1, 23, tzinfo=dt.UTC)], ["23"]),
        ("age(x, DATE '2020-01-01')", [dt.date(2024, 1, 1)], ["4 years"]),
        ("x = 'a=b' -- a comment", ["a=b"], ["true"]),
        ("'same'", [1, 2], ["same", "same"]),
    ],
    ids=str,
)
def test_values(expression, given, wanted, monkeypatch):
    monkeypatch.setenv("TZ", "Asia/Tokyo")
    assert values_of(expression, pa.table({"x": given})) == wanted


def test_delimited_text_is_text_and_its_gaps_are_null(file):
    records = file('a,b\n007,1\n"",2\n,3\nn/a,4\n', "r.csv")
    assert values_of("coalesce(a, b)", records, null="n/a") == ["007", "2", "3", "4"]


def test_a_column_that_an_input_lacks_is_null():
    inputs = [pa.table({"born": [dt.date(2001, 2, 3)], "n": [1]}), pa.table({"n": [2]})]
    assert values_of("year(born)", inputs) == ["2001", "(null)"]
    assert values_of("coalesce(year(born), n)", inputs) == ["2001", "2"]
    assert values_of("born IS NULL", inputs) == ["false", "true"]


def test_names_stay_names():
    odd = 'a"; DROP TABLE x; --'
    table = pa.table({odd: ["1"], "user": ["2"], "current_date": ["3"], "a.b": ["4"]})
    quoted = odd.replace('"', '""')
    assert values_of(f'"{quoted}" || user || current_date || a.b', table) == ["1234"]


def test_a_definition_hides_a_column_from_the_options_alone():
    people = pa.table({"mail": ["A", "a"], "n": ["9", "10"]})
    define = ["mail=lower(mail)", "size=length(n)", "unused=1"]
    result = dedupe(people, key="mail", greatest="size", define=define, progress=(heard := Heard()))
    assert rows(result.to_arrow()) == [("a", "10")] and "'unused'" in heard.warnings[0]
    assert rows(dedupe(people, key="mail", define=define[0]).to_arrow()) == [("A", "9")]


def test_a_defined_id_is_taken_from_the_labels():
    people = pa.table({"a": [1, 1], "b": [2, 3], "m": ["x", "x"]})
    labels = link(people, id="ab", define=["ab=a || '-' || b", "k=upper(m)"], key="k")
    found = join(people, labels, progress=(heard := Heard())).to_arrow()
    assert found["component"].to_pylist() == ["1-2", "1-2"]
    assert heard.notes == ["Taking --define ab=a || '-' || b from the labels."]


REFUSED = {
    "lower(": "syntax error",
    "lowr(x)": "lowr does not exist",
    "lower(y)": "reads 'y', which is no column .*Referenced column.*The columns are 'x'",
    "x + 1": "r.csv: .*No function matches.*are text",
    "x, x": "more than one expression",
    "x FROM 'r.csv'": "more than one expression",
    "x WHERE x > 1": "more than one expression",
    "x; SELECT 1": "more than one expression",
    "x UNION SELECT x": "more than one expression",
    "x; COPY (SELECT 1) TO 'made.csv'": "cannot be used",
    "(SELECT content FROM read_text('r.csv'))": "a subquery",
    "x IN (FROM 'r.csv')": "a subquery",
    "read_text('r.csv')": "table function",
    "max(x)": r"max\(\) is not allowed",
    "geomean(1)": "is not allowed",
    "row_number() OVER ()": "a window",
    "unnest([x, x])": "is not allowed",
    "COLUMNS('x')": "COLUMNS",
    "#1": "by its position",
    "$1": "a parameter",
    "CAST(x AS INTEGER)": "r.csv, line 4.*Could not convert string 'z'",
    "repeat(x, 500000000)": "too much memory",
    "range(len(x) * 50000000)": "too much memory",
} | dict.fromkeys(
    "random() uuid() now() today() current_date localtime CURRENT_TIMESTAMP user version() "
    "ago(to_days(1)) age(x::DATE) (x::DATE).age() current_setting('threads') getvariable('a') "
    "list_transform([x],a->random()) pg_postmaster_start_time() json_serialize_plan(x)".split(),
    "could differ from run to run",
)


@pytest.mark.parametrize(("expression", "said"), REFUSED.items())
def test_refusals(file, expression, said):
    if expression.startswith("ago(") and duckdb.__version__.startswith("1.4"):
        pytest.skip("this DuckDB has no such function")
    records = file("x\n1\n2\nz\n4\n", "r.csv")
    with pytest.raises(InputError, match=said):
        link(records, define={"k": expression}, key="k", memory="512MB", header=True)
    assert os.listdir() == ["r.csv"]


def test_two_columns_that_differ_only_in_case():
    with pytest.raises(InputError, match="cannot tell 'a' from 'A'"):
        values_of("a || A", pa.table({"a": ["1"], "A": ["2"]}))


def test_a_definition_in_labels_is_under_the_same_limits():
    people = pa.table({"id": [1], "m": ["x"]})
    labels = link(people, id="id", key="k", define="k=m").to_arrow()
    record = json.loads(labels.schema.metadata[b"streamsort"])
    record["define"] = {"k": "(SELECT count(*) FROM glob('*'))"}
    changed = labels.replace_schema_metadata({"streamsort": json.dumps(record)})
    with pytest.raises(InputError, match="a subquery"):
        stats(people, changed, progress=(heard := Heard()))
    assert "glob" in heard.notes[-1]


def test_values_far_larger_than_their_rows_stay_in_the_budget():
    pq.write_table(pa.table({"n": range(40_000)}), "r.parquet")
    line = ["link", "r.parquet", "--key", "k", "--memory", "300MB", "-o", "l.parquet"]
    assert peak_memory(*line, "--define", "k=repeat('ab', 5000) || (n % 10)") < 300e6
    assert pq.read_table("l.parquet")["component"].to_pylist() == [n % 10 for n in range(40_000)]


def test_what_is_missing_is_null_in_every_format(file):
    table = pa.table({"a": ["", " ", "UNKNOWN", "x"], "b": list("1234")})
    found = values_of("coalesce(a, b)", table, null="unknown", ignore_case=True)
    assert found == ["1", "2", "3", "x"]
    lines = ["[]", '"a"', '["a"]', "[null]"]
    lists = file("".join(f'{{"e": {value}}}\n' for value in lines), "l.jsonl")
    assert values_of("e", lists) == ["(null)", "[a]", "[a]", "(null)"]
    mixed = file('{"p": 5550100.0}\n{"p": "555-0100"}\n{"p": {}}\n', "m.jsonl")
    assert values_of("digits(p)", mixed) == ["5550100", "5550100", "(null)"]
