import json
import os
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import Heard, command, labels_of, oracle, peak_memory, rows

from streamsort import BudgetExceeded, InputError, link
from streamsort._kernels import grouping
from streamsort.base.arrays import offsets_and_data
from streamsort.graph.ids.name_table import NameTable
from streamsort.graph.pairs import Ids


def components(records, key, heard=None, **options):
    result = link(records, key=key, progress=heard or Heard(), **options)
    return result.labels.read_all()["component"].to_pylist()


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("a+b", [0, 1, 0, 3]),
        (("a", "b"), [0, 1, 0, 3]),
        ("a,b", [0, 1, 0, 1]),
        ([["a", "b"]], [0, 1, 0, 1]),
        (["a", "b"], [0, 1, 0, 3]),
        ("a+b,b+a", [0, 1, 0, 1]),
        ([[("a", "b"), ("b", "a")]], [0, 1, 0, 1]),
        ("x+y", [0, 0, 2, 2]),
        ("x+y,a", [0, 0, 0, 0]),
        ("1+2", [0, 1, 0, 3]),
    ],
)
def test_the_forms_of_a_key(key, expected):
    table = {"a": ["ab", "a", "ab", "bc"], "b": ["c", "bc", "c", "a"], "x+y": list("ppqq")}
    assert components(pa.table(table), key) == expected


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (pa.array([0.0, -0.0, float("nan"), float("nan"), 0.5], pa.float32()), [0, 0, 2, 3, 4]),
        (pa.array([2**63 + 1, 2**63, 2**63 + 1], pa.uint64()), [0, 1, 0]),
        (pa.array([b"", b"", b" ", b" ", b"\0"]), [0, 1, 2, 2, 4]),
        (pa.array(["\u3000", "\u3000", "\xa0", "\xa0", "a ", "a"]), [0, 1, 2, 3, 4, 5]),
        (pa.array(["x", "y", "x"]).dictionary_encode(), [0, 1, 0]),
        (pa.array(["x", "y", "x"], pa.string_view()), [0, 1, 0]),
        (pa.array([Decimal("1.10"), Decimal("1.1"), None]), [0, 0, 2]),
        (pa.array([True, False, True, None]), [0, 1, 0, 3]),
        (pa.array([datetime(2020, 1, 1)] * 2), [0, 0]),
        (pa.array([[1, 2], [3, 4], None, [2, 5]], pa.list_(pa.int8(), 2)), [0, 1, 2, 0]),
        (pa.array([["a"], [], None, ["", "a"], [""]], pa.large_list(pa.string())), [0, 1, 2, 0, 4]),
        (pa.array([[[1, 2], [3]], [[1], [2, 3]], [[3]], [[]], [[]]]), [0, 1, 0, 3, 4]),
        (
            pa.array([[{"band": 1, "h": 7}], [{"band": 2, "h": 7}], [{"band": 1, "h": 7}]]),
            [0, 1, 0],
        ),
        (pa.nulls(2), [0, 1]),
    ],
    ids=lambda value: str(getattr(value, "type", "")),
)
def test_values_of_every_type(values, expected):
    table = pa.table({"k": values})
    assert components(table, "k") == expected
    json.loads(link(table, key="k").report.to_json())
    try:
        pq.write_table(table, "t.parquet")
    except pa.ArrowNotImplementedError:
        pytest.skip("this pyarrow cannot write such a column to Parquet")
    assert components("t.parquet", "k") == expected


def test_parts_whose_types_differ(file):
    parts = [
        pa.table({"k": [123, 2**53 + 1], "d": [date(2020, 1, 2), None]}),
        pa.table({"k": [123.0, float(2**53), None], "d": pa.nulls(3)}),
        file("k,d\n0123,\n123,\n9,2020-01-02\n"),
    ]
    assert components(parts, "k") == [0, 1, 0, 3, 4, 5, 0, 7]
    assert components(parts, "d") == [0, 1, 2, 3, 4, 5, 6, 0]


def test_values_whose_hashes_collide_stay_apart():
    values = pa.array([f"{n:012}" for n in range(400_000)])
    table, ids = NameTable(10**8), Ids(values.cast(pa.binary()), None)
    table.make_room(ids)
    table.numbers(ids)
    tags = np.sort(table.slots[table.slots != 0]) >> np.uint64(32)
    assert (tags[1:] == tags[:-1]).sum() > 5
    slots = np.sort(table.slots[table.slots != 0])
    twins = np.flatnonzero(tags[1:] == tags[:-1])
    chosen = values.take(slots[np.append(twins, twins + 1)].astype(np.uint32) - 1)
    assert components(pa.table({"k": chosen}), "k") == list(range(len(chosen)))


def test_a_part_is_spread_evenly_when_it_is_divided_again():
    words = pa.array(np.arange(40_000)).view(pa.binary(8)).cast(pa.binary())
    offsets, data = offsets_and_data(words)
    vertices = np.arange(len(words), dtype=np.uint64)
    for seed in (1, 2, 3):
        offsets, data, vertices, ends = grouping.scatter(offsets, data, vertices, seed, 4)
        assert np.diff(ends, prepend=0).min() > 0.8 * len(vertices) / 4
        offsets, vertices = offsets[: ends[0] + 1], vertices[: ends[0]]


def test_missing_values_in_text(file):
    people = file("id,phone,land\n1,NA,NA\n2,NA,NA\n3,7,?\n4,7,DE\n5,8,?\n")
    assert components(people, "phone", heard := Heard(), id="id") == [1, 2, 3, 3, 5]
    assert "line 2" in heard.warnings[0] and "taken as missing" in heard.warnings[0]
    assert components(people, "land", heard := Heard(), id="id", null="?") == [1, 1, 3, 4, 5]
    assert "'NA' is read as a value" in heard.warnings[0]


def test_lists_in_text(file):
    big = 2**64 - 1
    lines = [{"k": [big, 1]}, {"k": [big - 1]}, {}, {"k": [2, big], "late": 1}]
    documents = file("".join(json.dumps({"n": 0, **line}) + "\n" for line in lines))
    assert components(documents, "k") == [0, 1, 2, 0]
    assert labels_of(documents, members="k") == oracle([(big, 1), (2, big)], [big - 1])
    printed = file('n,k\n1,"[1, 2]"\n2,"[2, 3]"\n')
    assert components(printed, "k", heard := Heard()) == [0, 1]
    assert "compared as one text" in heard.warnings[0]
    with pytest.raises(InputError, match="needs a column of lists, and 'k' holds text"):
        labels_of(printed, members="k")


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("name,town\nAnn Lee,Graz\nBo,Ghent\nCy,Graz\n", "town"),
        ("Ann Lee,Graz\nBo,Ghent\nCy,Graz\n", "2"),
        ("name\nAnn Lee\nBo Li\nAnn Lee\n", "name"),
    ],
)
def test_rows_are_numbered_below_the_header(file, text, key):
    assert components(file(text), key) == [0, 1, 0]


def test_rows_are_numbered_in_the_order_of_the_inputs(file):
    for name, value in {"d/b.csv": "x", "d/a.csv": "y", "a.csv": "x"}.items():
        file(f"k,n\n{value},1\n", name)
    link("d", "d/labels.parquet", key="k")
    assert components(["d", "a.csv"], "k", heard := Heard()) == [0, 1, 1]
    assert "labels.parquet: skipped" in heard.warnings[0]


def test_splinks_datasets_keep_their_ids_apart():
    table = pa.table({"source_dataset": list("aba"), "unique_id": [1, 1, 2], "k": [7, 8, 8]})
    found = link(table, id="unique_id", key="k").labels.read_all()
    assert rows(found) == [(1, 1, "a", "a"), (1, 1, "b", "b"), (2, 1, "a", "b")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"key": "mail"}, "--key 'mail' is not a column. The columns are 'id', 'email', "),
        ({"key": "email+"}, "--key '' is not a column"),
        ({}, "--key is missing"),
        ({"key": [("email", ["id"])]}, "A key is a column's name"),
        ({"key": "email+id,email"}, "different numbers of columns"),
        ({"key": "tags+more"}, "two columns of lists"),
        ({"key": "email,raw"}, "cannot compare.*'email'.*string.*'raw'.*binary"),
        ({"key": "email", "id": "id"}, "row 2, column 'id': the id is missing.*remove the row"),
        ({"key": "email", "max_group": 0}, "--max-group must be at least 1"),
    ],
)
def test_bad_input(options, message):
    columns = {"id": [1, None], "email": ["a", "b"], "raw": [b"a"] * 2}
    table = pa.table(columns | dict.fromkeys(("tags", "more"), ([1], [2])))
    with pytest.raises(InputError, match=message):
        link(table, "out.parquet", **options)
    assert os.listdir() == []


@pytest.mark.parametrize("column", ["id", None])
def test_resuming(file, column):
    people = file("id,a,b\n" + "".join(f"p{n:02},{n // 2},{(n + 1) // 2}\n" for n in range(40)))
    options = {"key": ["a", "b"], "id": column, "algorithm": "streamsort"}
    whole = link(people, **options)
    for changes, resumes in [({}, True), ({"key": "a,b"}, False), ({"max_group": 9}, False)]:
        with pytest.raises(BudgetExceeded):
            link(people, "out.parquet", max_steps=2, **options)
        result = link(people, "out.parquet", **options | changes)
        assert result.report.resumed == resumes
        if resumes:
            assert result.labels.read_all().equals(whole.labels.read_all(), check_metadata=True)
            assert (result.report.keys, result.report.records) == (whole.report.keys, 40)


def test_the_summary_names_the_largest_groups(file):
    emails = ["unknown@example.com"] * 4 + ["ann@example.com"] * 2
    people = file("email,n\n" + "".join(f"{email},1\n" for email in emails), "people.csv")
    said = command("link", people, "--key", "email", "--max-group", 3, "--report", "r.json").stdout
    assert "4 ids  'unknown@example.com'  (links nothing)\n" in said
    assert "2 ids  'ann@example.com'\n" in said and "by fast" in said
    assert pq.read_table("people.components.parquet")["component"].to_pylist() == [0, 1, 2, 3, 4, 4]
    with open("r.json") as report:
        assert json.load(report)["keys"][0]["largest"][0] == {"value": emails[0], "size": 4}


def test_long_lists_leave_room_in_the_least_budget():
    count = 500_000
    hashes = np.random.default_rng(1).integers(0, 2**62, (count // 2, 20)).repeat(2, axis=0)
    lists = pa.ListArray.from_arrays(np.arange(0, hashes.size + 1, 20), hashes.ravel())
    pq.write_table(pa.table({"id": np.arange(count)[::-1], "k": lists}), "t.parquet")
    options = "--id id --key k --memory 300MB --threads 2 -o out.parquet".split()
    # The peak varies by 40 MB with the turns that the threads take, so that much must be left.
    assert peak_memory("link", "t.parquet", *options) < 260e6
    assert np.array_equal(pq.read_table("out.parquet")["component"], np.arange(count) // 2 * 2)


def test_the_largest_groups_are_found_among_many(use_sizes):
    use_sizes(batch_records=8)
    values = [n for n in range(20) for _ in range(1 + n % 7)]
    (key,) = link({"k": values}, key="k", max_group=6).report.keys
    assert (key["groups"], key["skipped"]) == (17, 2)
    assert [group["value"] for group in key["largest"]] == [6, 13, 5, 12, 19]
