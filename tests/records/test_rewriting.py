"""What join and dedupe keep of the records, and what they refuse."""

import json
import os
import shutil
import uuid
import warnings
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import Heard, command

from streamsort import InputError, connected_components, dedupe, join, link
from streamsort.cli import run

LABELS = pa.table({"vertex": [1, 2, 3], "component": [1, 1, 3]})


def written(function, records, labels=LABELS, output="out.csv", **options):
    function(records, labels, output, **{"progress": Heard(), **options})
    return Path(output).read_bytes().decode()


def test_many_rows_of_views():
    ids = pa.array(range(5000))
    names = pa.array([f"a long enough name {n}" for n in range(5000)], pa.string_view())
    labels = pa.table({"vertex": ids, "component": ids})
    join(pa.table({"id": ids, "name": names}), labels, "out.parquet", progress=Heard())
    assert pq.read_table("out.parquet")["name"].combine_chunks().equals(names)


@pytest.mark.parametrize("output", ["out.parquet", "out.arrow"])
@pytest.mark.parametrize("source", ["in.parquet", "in.arrow", None])
def test_every_type_is_kept(source, output):
    grades = pa.DictionaryArray.from_arrays(
        pa.array([2, None, 0], pa.int8()), ["low", "unused", "high"], ordered=True
    )
    columns = {
        "id": pa.array([1, 2, 3], pa.int16()),
        "grade": grades,
        "view": pa.array(["a" * 20, None, ""], pa.string_view()),
        "large": pa.array(["a", None, ""], pa.large_string()),
        "when": pa.array([datetime(2020, 1, 1, tzinfo=UTC)] * 3, pa.timestamp("ns", "Asia/Tokyo")),
        "lasted": [timedelta(3)] * 3,
        "uuid": pa.array([uuid.UUID(int=5).bytes, None, bytes(16)], pa.uuid()),
        "price": [Decimal("1.10"), None, Decimal("-2.00")],
        "vector": pa.array([[1.5, 2]] * 3, pa.list_(pa.field("element", pa.float32()), 2)),
        "map": pa.array([{"a": 1}, None, {}], pa.map_(pa.string(), pa.int8())),
        "deep": [{"x": [{"y": b"\0"}, None]}, None, {"x": None}],
        "nothing": pa.nulls(3),
    }
    table = pa.table(columns, metadata={"origin": "survey"})
    table = table.cast(table.schema.set(0, pa.field("id", pa.int16(), False, {"unit": "none"})))
    pq.write_table(table, "in.parquet")
    with pa.ipc.new_file("in.arrow", table.schema) as writer:
        writer.write_table(table, 2)
    found = dedupe(source or table, LABELS, output, greatest="id").records.read_all()
    assert found.schema == table.schema and found.to_pylist() == table[1:].to_pylist()
    assert found.schema.metadata == {b"origin": b"survey"}
    assert found.schema.field("id").metadata[b"unit"] == b"none"
    assert found["grade"].chunk(0).dictionary == grades.dictionary


def test_a_frame_comes_back_as_it_was():
    frame = pd.DataFrame({"n": pd.array([1, None, 3], "Int64"), "c": pd.Categorical(list("bab"))})
    for index in (pd.Index([3, 2, 1], name="id"), pd.RangeIndex(1, 4, name="id")):
        frame.set_axis(index).to_parquet("in.parquet")
        dedupe("in.parquet", LABELS, "out.parquet")
        found = pd.read_parquet("out.parquet")
        found = found.set_index("id") if "id" in found else found
        pd.testing.assert_frame_equal(found, frame.set_axis(index).drop(2), check_index_type=False)


def test_text_is_copied_field_for_field(file):
    lines = [
        '"id",Name, zip,note',
        '1, Ann ,01230,"a ""b"",\r\nc"',
        '"2",=1+1,1.50,NA',
        '3,"",1e3,5" ',
    ]
    people = file("\r\n".join(lines) + "\r\n")
    added = ["component,component_size", "1,2", "1,2", "3,1"]
    assert written(join, people) == "".join(f"{a},{b}\n" for a, b in zip(lines, added, strict=True))
    assert written(dedupe, people, dropped="d.csv") == "".join(lines[n] + "\n" for n in (0, 1, 3))
    assert Path("d.csv").read_text() == f"{lines[0]},kept_id\n{lines[2]},1\n"
    typed = dedupe(people, LABELS, progress=Heard()).records.read_all()
    assert typed["zip"].to_pylist() == ["01230", "1e3"]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ('id;x\n1;1,50\n3;"a;b"\n', {}, 'id,x\n1,"1,50"\n3,"a;b"\n'),
        ("id,x\n1,a\tb\n3,c\n", {"output": "o.tsv"}, 'id\tx\n1\t"a\tb"\n3\tc\n'),
        ('id,x\n1,"a\\"b"\n3,c\n', {}, 'id,x\n1,"a""b"\n3,c\n'),
        ('id\tx\n1\t"a\n3\tc\n', {"quote": "none"}, 'id,x\n1,"""a"\n3,c\n'),
        ("1,007\n2,8\n3,9\n", {}, "1,007\n3,9\n"),
        ("id,x\n", {}, "id,x\n"),
        (
            '{"id": 1, "x": 1.10, "y": [1.0, {"é": null}]}\n{"id": 3, "z": true}\n',
            {},
            'id,x,y,z\n1,1.10,"[1.0, {""é"": null}]",\n3,,,true\n',
        ),
    ],
)
def test_text_in_other_dialects(file, text, options, expected):
    assert written(dedupe, file(text), **options) == expected


def test_json_keeps_its_types_and_its_late_keys(file):
    records = [{"id": n, "t": "2020-01-01", "mixed": n, "big": n} for n in range(3, 40_000)]
    records[-1] |= {"mixed": "x", "big": 2**64 - 1, "late": {"a": [0.5, 1]}}
    people = file("".join(json.dumps(record) + "\n" for record in records))
    expected = [{"late": None, **record, "mixed": str(record["mixed"])} for record in records]
    assert dedupe(people, LABELS).records.read_all().to_pylist() == expected


def test_the_guard_against_formulas(file):
    table = pa.table({"id": [1, 3], "=x": ["=1+1", None], "n": [-1.5, 2]})
    assert written(join, table, spreadsheet_safe=True) == (
        "\ufeffid,'=x,n,component,component_size\n1,'=1+1,-1.5,'1,2\n3,,2,'3,1\n"
    )
    text = written(join, file("id,x\n1,=1+1\n"), spreadsheet_safe=True, progress=(heard := Heard()))
    assert text.endswith("\n1,=1+1,'1,2\n") and "copied as they are" in heard.warnings[0]


def test_parts_and_partitions(file):
    for name, table in {
        "d/day=1/a": pa.table({"id": pa.array([2], pa.int32()), "x": pa.nulls(1)}),
        "d/day=2/a": pa.table({"x": ["p", "q"], "id": [1, 3]}),
    }.items():
        pq.write_table(table, file("", name))
    kept = dedupe("d", LABELS, greatest="day", dropped="dropped.csv").records.read_all()
    assert kept.to_pydict() == {"id": [1, 3], "x": ["p", "q"], "day": ["2", "2"]}
    assert Path("dropped.csv").read_text() == "id,x,day,kept_id\n2,,1,1\n"


@pytest.mark.parametrize(
    ("values", "greatest"),
    [
        ("9|10|NA", 2),
        ("9007199254740992|9007199254740993|", 2),
        ("-1|1e3|20.5", 2),
        ("9,5|10,25|1", 2),
        ("2024-01-01T12:00:00+05:00|2024-01-01 08:00:00 UTC|2024-01-01T07:30:00Z", 2),
        ("2023-12-31 23:59|9999-12-31|\\N", 2),
        ("Z|a|", 2),
        ("||", 1),
        ("31/12/2023|01/02/2024|", 2),
        ("3 Jan 2024|12 Feb 2023|", 1),
        ("1|2|soon", "line 4.*'soon' is not a number"),
        ("2024-01-01|2024-01-02|0000-00-00", "line 4.*'0000-00-00' cannot be compared"),
    ],
)
def test_the_greatest_value_in_text(file, values, greatest):
    people = file("id;v\n" + "".join(f"{n};{v}\n" for n, v in enumerate(values.split("|"), 1)))
    labels = pa.table({"vertex": [1, 2, 3], "component": [1, 1, 1]})
    if isinstance(greatest, str):
        with pytest.raises(InputError, match=greatest):
            dedupe(people, labels, greatest="v")
    else:
        assert dedupe(people, labels, greatest="v").records.read_all()["id"][0].as_py() == str(
            greatest
        )


def test_id_spaces():
    pairs = {"unique_id_l": [1], "unique_id_r": [1], "source_dataset_l": ["a"]}
    labels = connected_components(pa.table(pairs | {"source_dataset_r": ["b"]}))
    people = pa.table({"source_dataset": list("bca"), "unique_id": [1, 1, 1]})
    found = join(people, labels).records.read_all()
    assert found.column_names[2:] == ["component", "component_space", "component_size"]
    assert [list(row.values())[2:] for row in found.to_pylist()] == [
        [1, "a", 2],
        [1, "c", 1],
        [1, "a", 2],
    ]
    assert (
        written(dedupe, people, labels, dropped="d.csv") == "source_dataset,unique_id\nc,1\na,1\n"
    )
    assert Path("d.csv").read_text().endswith("kept_id,kept_space\nb,1,1,a\n")
    with pytest.raises(InputError, match="Add a column 'source_dataset'"):
        join(people.select(["unique_id"]), labels)
    with pytest.raises(InputError, match="does not say which its ids are in"):
        dedupe(people, LABELS)
    assert join(people.rename_columns(["space", "id"]), LABELS).report.id_spaces == []


def test_labels_by_row_number(file):
    people = file("id,email\n2,a@x\n0,b@x\n1,a@x\n")
    link(people, "labels.parquet", key="email")
    assert written(dedupe, people, "labels.parquet") == "id,email\n2,a@x\n0,b@x\n"
    with pytest.raises(InputError, match="made by row number, and not by 'id'"):
        dedupe(people, "labels.parquet", id="id")
    with pytest.raises(InputError, match="from 3 rows, and the records have 6"):
        dedupe([people, people], "labels.parquet")
    link(people, "labels.csv", key="email")
    shutil.copyfile("labels.csv", "copy.csv")  # which loses the record of how they were made
    with pytest.raises(InputError, match="could be row numbers or the ids of column 'id'"):
        dedupe(people, "copy.csv")
    nameless = file("name,email\nAnn,a@x\nBo,b@x\nAnne,a@x\n")
    assert written(dedupe, nameless, "copy.csv") == "name,email\nAnn,a@x\nBo,b@x\n"
    with pytest.raises(InputError, match=r"cannot tell which column holds the ids.*Use --id"):
        dedupe([nameless, nameless], "copy.csv")


def labels(vertex, component):
    return pa.table({"vertex": vertex, "component": component})


@pytest.mark.parametrize(
    ("records", "given", "options", "message"),
    [
        ({"id": [b"1"]}, LABELS, {}, "id types conflict"),
        ("id,x\na,1\n", LABELS, {}, "no record is among these labels.*id types differ"),
        ({"id": [8, 9]}, LABELS, {}, "no record is among.*first vertex is '1'.*is '8'"),
        ({"id": [1, None]}, LABELS, {}, "row 2, column 'id': the id is missing"),
        ({"id": [1]}, labels([1, 1], [1, 1]), {}, "vertex '1' has several rows"),
        ({"id": [1]}, labels([1, 2], [0, 0]), {}, "component '0' is not named after"),
        ({"id": [1]}, labels([1, 2], [2, 1]), {}, "is not named after"),
        ({"id": [1]}, LABELS, {"id": "key"}, "--id 'key' is not a column. The columns are 'id'"),
        ({"id": [1]}, LABELS, {"least": "x"}, "--least 'x' is not a column"),
        ({"id": [1]}, LABELS, {"least": "id", "greatest": "id"}, "exclude each other"),
        ({"id": [1], "x": [[1]]}, LABELS, {"least": "x"}, "cannot order values of list"),
        ({"id": [1], "x": [[1]]}, LABELS, {"dropped": "d.csv"}, "'x' holds list.*Write Parquet"),
        ({"id": [1], "kept_id": [1]}, LABELS, {"dropped": "d"}, "'kept_id'.*overwritten"),
        ({"id": [1]}, LABELS, {"dropped": "./out.parquet"}, "the main output goes there"),
        ({"id": [1]}, LABELS, {"dropped": "records"}, "one of the inputs"),
    ],
)
def test_bad_input_leaves_all_as_it_was(file, records, given, options, message):
    source = file(records if isinstance(records, str) else "", "records")
    if not isinstance(records, str):
        pq.write_table(pa.table(records), source)
    before, earlier = source.read_bytes(), file("earlier", "out.parquet")
    with pytest.raises(InputError, match=message):
        dedupe(source, given, earlier, progress=Heard(), **options)
    assert sorted(os.listdir()) == ["out.parquet", "records"]
    assert (source.read_bytes(), earlier.read_text()) == (before, "earlier")


def test_a_fault_in_the_last_pass_leaves_both_outputs_as_they_were(file):
    parts = [pa.table({"id": [1, 2], "x": [0.5, 1]}), pa.table({"id": [3], "x": [2**53 + 1]})]
    outputs = [file("earlier", name) for name in ("kept.parquet", "dropped.parquet")]
    with pytest.raises(InputError, match="'x' does not fit the type double"):
        dedupe(parts, LABELS, outputs[0], dropped=outputs[1])
    assert [output.read_text() for output in outputs] == ["earlier"] * 2 and len(os.listdir()) == 2


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([{"id": [1], "component_size": [1]}], "'component_size', which would be overwritten"),
        ([{"id": [1], "x": [1]}, {"id": [2], "x": [[1]]}], "'x' holds list.* here, and int64 in"),
    ],
)
def test_columns_that_clash(parts, message):
    with pytest.raises(InputError, match=message):
        join(list(map(pa.table, parts)), LABELS)


def test_from_a_pipe_to_a_pipe():
    pq.write_table(LABELS, "labels.parquet")
    done = command("dedupe", "-", "labels.parquet", "-o", "-", input="id,x\n2,a\n1,b\n9,c\n")
    assert done.stdout == "id,x\n1,b\n9,c\n"
    assert "unlabelled 1, dropped 1;" in done.stderr
    assert command("join", "labels.parquet", "labels.parquet", "-o", "-").returncode == 2


@pytest.mark.parametrize(
    ("name", "options", "kept", "warns"),
    [("id", "", 0, 1), ("customerId", "", 0, 1), ("paid", "", 0, 0), ("id", "--id id", 7, 0)],
)
def test_row_numbers_beside_a_column_of_ids_bring_a_warning(capsys, name, options, kept, warns):
    Path("r.csv").write_text(f"{name},email\n7,a@x\n8,a@x\n")
    assert run(f"dedupe r.csv --key email --dropped d.csv -o o.csv {options}".split()) == 0
    assert Path("d.csv").read_text() == f"{name},email,kept_id\n8,a@x,{kept}\n"
    assert capsys.readouterr().err.count(f"not values of {name!r}") == warns


def test_row_numbers_in_pairs_and_in_a_results_dropped_rows_bring_a_warning():
    texts = pa.table({"id": [7, 8], "text": ["one two three four five six"] * 2})
    with pytest.warns(UserWarning, match="not values of 'id'"):
        dedupe(texts, similar="text", pairs="pairs.csv")
    with warnings.catch_warnings(action="error"):
        result = dedupe(texts, key="text")
    with pytest.warns(UserWarning, match="kept_id has row numbers"):
        assert result.dropped.read_all()["kept_id"].to_pylist() == [0]


def test_min_size_leaves_the_figures_of_the_whole_graph():
    people = pa.table({"email": ["a@x", "a@x", "b@x"]})
    report = dedupe(people, key="email", min_size=3).report
    assert (report.vertices, report.components, report.rows_written) == (3, 2, 3)
