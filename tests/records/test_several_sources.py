"""Inputs that have different columns, ids and spaces."""

import datetime as dt
import json
import os
import uuid
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import ROOT, Heard, Stop, command, rows
from sources import INPUTS, OPTIONS, write_sources

from streamsort import (
    InputError,
    connected_components,
    dedupe,
    join,
    link,
    stats,
    track,
    verify,
    why,
)
from streamsort.cli import run

SOURCES = ROOT / "data" / "sources"


def labels_of(records, **options):
    return rows(link(records, **{"progress": Heard(), **options}).to_arrow())


@pytest.mark.parametrize("seed", range(3))
def test_labels_against_pandas(seed, taken):
    frame = write_sources(seed)
    labels = link(INPUTS, **OPTIONS, progress=(heard := Heard()))
    found = labels.to_arrow().select(["vertex", "space", "component", "component_space"])
    assert rows(found) == sorted(frame["vertex"] + frame["component"])
    assert not heard.warnings and taken["epoch"]


@pytest.mark.parametrize("kept", ["l.parquet", "l.csv"])
@pytest.mark.parametrize("by_row", [False, True])
def test_each_source_finds_its_own_labels(kept, by_row):
    frame = write_sources(7)
    link(INPUTS, kept, **OPTIONS | ({"id": None} if by_row else {}))
    for name, space in zip(INPUTS, ["crm", "shop", "help"], strict=True):
        result = join(name, kept, spaces=space, progress=(heard := Heard()))
        found, own = result.to_arrow(), frame[frame["space"] == space]
        assert found["component_size"].to_pylist() == list(own["component_size"])
        if not by_row:
            assert rows(found.select(["component", "component_space"])) == list(own["component"])
        assert "space" not in found.column_names and not heard.warnings + heard.notes


def test_rows_are_numbered_and_checked_in_each_space(file):
    a, b = file("mail\nx\ny\n", "a.csv"), file("mail\nY\n", "b.csv")
    options = {"define": "mail=lower(mail)", "key": "mail"}
    labels = link([a, b, a], spaces="a,b,a", **options)
    found = labels.to_arrow().select(["space", "vertex", "component_space", "component"])
    assert sorted(rows(found)) == [
        ("a", 0, "a", 0),
        ("a", 1, "b", 0),
        ("a", 2, "a", 0),
        ("a", 3, "b", 0),
        ("b", 0, "b", 0),
    ]
    with pytest.raises(InputError, match="from 4 rows in the space 'a', and the records have 2"):
        join([a, b], labels, spaces="a,b")
    with pytest.raises(InputError, match="values of 'mail' differ in the space 'b'"):
        join(file("mail\nz\n", "c.csv"), labels, spaces="b")
    with pytest.raises(InputError, match="values of 'mail' differ"):
        join(file("mail\nz\n", "c.csv"), track(labels), spaces="b")


def test_other_commands_take_all_from_the_labels():
    write_sources(1)
    labels = link(INPUTS, "l.parquet", **OPTIONS)
    assert verify(INPUTS, labels, progress=(heard := Heard()))
    assert "Taking --spaces crm,shop,help from the Components." in heard.notes
    for definition in OPTIONS["define"]:
        assert f"Taking --define {definition} from the labels." in heard.notes
    turned = stats(INPUTS[::-1], labels, spaces="help,shop,crm")
    assert turned.report.components == labels.report.components
    row = next(r for r in labels.to_arrow().to_pylist() if r["space"] != r["component_space"])
    ends = (row["space"], row["vertex"]), (row["component_space"], row["component"])
    assert why(INPUTS, labels, from_=ends[0], to=ends[1])
    with pytest.raises(InputError, match="name each input's space with"):
        stats(INPUTS[::-1], labels)


def test_labels_of_format_4():
    inputs = [SOURCES / name for name in INPUTS]
    for name in ("sources-4.parquet", "sources-numbered-4.parquet"):
        stored = ROOT / "tests" / "stored" / name
        assert json.loads(pq.read_schema(stored).metadata[b"streamsort"])["format_version"] == 4
        assert verify(inputs, stored)
        found = join(inputs[0], stored, spaces="crm").to_arrow()
        assert found["component_size"].to_pylist() == [4, 1, 2, 2]


def test_a_dict_of_inputs(file, keywords):
    inputs = {
        "a": pd.DataFrame({"id": [1], "m": ["x"]}),
        "b": file("m,id\nx,1\n", "b.csv"),
        "c": [pa.table({"id": [1], "m": ["y"]}), pa.table({"id": [2], "m": ["x"]})],
        "d": iter([{"id": 1, "m": "y"}]),
    }
    found = join(inputs, id="id", key="m", progress=Heard()).to_arrow()
    assert found["space"].to_pylist() == list("abccd")
    assert found["component_space"].to_pylist() == list("aacac")
    with pytest.raises(InputError, match="Leave `spaces` out"):
        link({"a": "b.csv"}, key="m", spaces="a")


@pytest.mark.parametrize(
    ("ids", "spelt"),
    [
        (pa.array(["07"]), "07"),
        (pa.array([b"\x01\xff"]), "01ff"),
        (pa.array([uuid.UUID(int=5).bytes], pa.uuid()), str(uuid.UUID(int=5))),
    ],
)
def test_ids_of_different_types_are_text(ids, spelt):
    inputs = {"a": pa.table({"n": [7], "m": [1]}), "b": pa.table({"u": ids, "m": [1]})}
    labels = link(inputs, id=["n", "u"], key="m", progress=(heard := Heard()))
    assert sorted(labels.to_arrow()["vertex"].to_pylist()) == [spelt, "7"] and not heard.warnings
    for space, table in inputs.items():
        assert join({space: table}, labels).to_arrow()["component"].to_pylist() == [spelt]


def test_each_json_input_has_its_own_id(file):
    inputs = [file('{"a": 1, "m": 1}\n', "a.jsonl"), file('{"b": 2, "m": 1}\n', "b.jsonl")]
    assert labels_of(inputs, id="a,b", key="m") == [(1, 1), (2, 1)]
    assert labels_of(pa.table({"a": [1], "a,b": [5], "m": [1]}), id="a,b", key="m") == [(5, 5)]


def test_a_name_with_dots(file):
    inner = pa.array([{"b": {"c.d": 1}}, None, {"b": {"c.d": 1}}, {"b": None}])
    assert labels_of(pa.table({"a": inner}), key="a.b.c.d") == [(0, 0), (1, 1), (2, 0), (3, 3)]
    both = pa.table({"a": [{"b": 1}, {"b": 1}], "a.b": [1, 2]})
    assert labels_of(both, key="a.b") == [(0, 0), (1, 1)]
    mixed = file(
        '{"a": {"b": 1}}\n{"a": "b"}\n{"a": {"b": "1"}}\n{"a": {"b": [2, 1.0]}}\n', "m.jsonl"
    )
    assert labels_of(mixed, key="a.b") == [(0, 0), (1, 1), (2, 0), (3, 0)]
    found = dedupe(pa.table({"k": [1, 1], "a": [{"b": 1}, {"b": 2}]}), key="k", greatest="a.b")
    assert found.to_arrow().to_pylist() == [{"k": 1, "a": {"b": 2}}]


@pytest.mark.parametrize("other", ["id,note\n3,x\n", '{"id": 3, "note": "x"}\n'])
def test_an_input_with_no_key_brings_a_warning(file, other):
    inputs = [file('{"id": 1, "m": "x"}\n{"id": 2, "m": "x"}\n', "a.jsonl"), file(other, "b")]
    for options in ({"key": "m"}, {"key": "d", "define": "d=upper(m)"}):
        found = labels_of(inputs, id="id", **options, progress=(heard := Heard()))
        assert found == [(1, 1), (2, 1), (3, 3)]
        (warning,) = heard.warnings
        assert "b: it has no column of any key" in warning and "'id', 'note'." in warning


def test_every_column_is_written_in_a_type_that_holds_it(file):
    first = pd.DataFrame(
        {"k": [1], "n": [1], "x": pd.array([2], "Int32"), "day": [dt.date(2024, 1, 2)]}
    )
    second = pa.table({"x": ["a"], "k": [2], "n": [0.5], "Day": [1], "tags": [["t"]]})
    result = join([first, second], key="k", progress=(heard := Heard()))
    assert result.to_arrow().drop_columns(["component", "component_size"]).to_pydict() == {
        "k": [1, 2],
        "n": [1.0, 0.5],
        "x": ["2", "a"],
        "day": [dt.date(2024, 1, 2), None],
        "Day": [None, 1],
        "tags": [None, ["t"]],
    }
    assert list(result.to_pandas()["x"]) == ["2", "a"]
    assert "two columns" in heard.warnings[0] and "'x' holds int32 here" in heard.warnings[1]
    join(
        [file('k,"a b",t,t\n1, x ,2,3\n', "a.csv"), file("t;k;c\n4;2;5\n", "b.csv")],
        output="o.csv",
        key="k",
    )
    assert Path("o.csv").read_text() == (
        'k,"a b",t,t,c,component,component_size\n1, x ,2,3,,0,1\n2,,4,,5,1,1\n'
    )


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("link a.csv b.csv --key m --spaces x", "1 name (x) for 2 inputs (a.csv, b.csv)"),
        ("link a.csv b.csv --key m --spaces x,", "empty name"),
        ("link a.csv b.csv --key mail", "--key 'mail' is not a column"),
        (
            "link a.csv b.csv --key m --id id",
            "b.csv: --id 'id' is not a column. The columns are 'n', 'm'.",
        ),
        ("link a.csv b.csv --key m --id id,no", "b.csv: --id 'id,no' names none"),
        ("link a.csv d.csv --key m --spaces x,y", "d.csv: its column 'source_dataset'"),
        ("join a.csv l.parquet", "name each input's space with --spaces"),
        ("join a.csv l.parquet --spaces z", "Theirs are 'x', 'y'."),
        ("join a.csv s.csv --spaces x,y --key m", "s.csv: it has a column 'Space'"),
        (
            "join a.csv list.parquet --key m",
            "list.parquet: column 'id' holds list<element: int64> here, and string in a.csv",
        ),
        ("dedupe a.csv l.parquet --key m", "l.parquet: it holds labels"),
        ("dedupe a.csv", "name a column with --key or --similar. Or give their labels"),
        ("dedupe a.csv --key email --sizes", "--sizes is for the file of --labels"),
        ("dedupe a.csv l.parquet --spaces x --max-size 2", "--max-size is for finding labels"),
        ("dedupe a.csv --key m --label-column c", "--label-column is for labels that are read"),
        ("dedupe a.csv --key m --labels o.parquet", "the main output goes there"),
        ("dedupe a.csv --key m --labels a.csv", "a.csv"),
    ],
)
def test_refusals(file, capsys, line, said):
    file("id,m\n1,x\n", "a.csv"), file("n,m\n1,x\n", "b.csv"), file("m,Space\nx,1\n", "s.csv")
    file("source_dataset,m\nq,x\n", "d.csv")
    pq.write_table(pa.table({"id": [[1]], "m": ["x"]}), "list.parquet")
    link(["a.csv", "b.csv"], "l.parquet", key="m", id="id,n", spaces="x,y")
    before = sorted(os.listdir())
    assert run([*line.split(), "-o", "o.parquet"]) == 2
    assert said in capsys.readouterr().err and sorted(os.listdir()) == before


def test_labels_are_not_written_over_by_a_slip():
    with pytest.raises(InputError, match="Pass output="):
        dedupe(pa.table({"m": [1]}), "labels.parquet", key="m")


def test_one_command_resumes():
    write_sources(2)
    options = OPTIONS | {"fill": True, "output": "o.parquet"}
    wanted = dedupe(INPUTS, **options, progress=(counter := Stop(0))).to_arrow()
    with pytest.raises(KeyboardInterrupt):
        dedupe(INPUTS, **options, progress=Stop(-counter.left - 1))
    result = dedupe(INPUTS, **options)
    assert result.report.resumed and result.to_arrow().equals(wanted)


@pytest.mark.parametrize("changed", [{"spaces": "a,b,c"}, {"define": ["mail=email", "tel=phone"]}])
def test_other_spaces_or_definitions_start_afresh(changed):
    write_sources(2)
    link(INPUTS, "l.parquet", **OPTIONS, progress=(counter := Stop(0)))
    with pytest.raises(KeyboardInterrupt):
        link(INPUTS, "l.parquet", **OPTIONS, progress=Stop(-counter.left))
    assert not link(INPUTS, "l.parquet", **OPTIONS | changed, progress=Heard()).report.resumed


def test_the_summary_says_that_a_component_is_no_key(file):
    file("id,m\n1,x\n", "a.csv")
    line = ["join", "a.csv", "a.csv", "--key", "m", "--id", "id", "-o", "o.csv"]
    said = command(*line, "--spaces", "x,y").stdout
    assert "component alone is no key" in said and "entity" in said
    assert "no key" not in command(*line).stdout


def test_an_unused_column_of_mixed_types():
    frame = pd.DataFrame({"src": [1, 2], "odd": [1, "x"], "dst": [2, 3], "m": ["a", "a"]})
    assert connected_components(frame).report.components == 1
    assert labels_of(frame, key="m") == [(0, 0), (1, 0)]
    for job in (lambda: link(frame, key="odd"), lambda: dedupe(frame, key="m")):
        with pytest.raises(InputError, match="column 'odd' has values of no one type"):
            job()


def test_the_dropped_rows_of_a_result():
    people = pa.table({"m": ["a", "a"]})
    wanted = [{"m": "a", "kept_id": 0}]
    assert dedupe(people, key="m").dropped.read_all().to_pylist() == wanted
    result = dedupe(people, output="o.parquet", key="m", dropped="d.csv")
    assert result.dropped.read_all().to_pylist() == wanted
    for result in (dedupe(people, output="o", key="m"), dedupe(pa.table({"kept_id": [1]}), key=1)):
        with pytest.raises(InputError, match="No dropped rows were written"):
            result.dropped  # noqa: B018


def test_another_space_for_an_input_of_the_same_name(file):
    inputs = [file("id,m\n1,a\n2,b\n", "a.csv"), file("id,m\n1,b\n2,a\n", "b.csv")]
    labels = link(inputs, spaces="crm,shop", id="id", key="m")
    join(inputs[1], labels, spaces="crm", progress=(heard := Heard()))
    assert "in the space 'shop', and not in 'crm'" in heard.warnings[0]
    with pytest.raises(InputError, match=r"made with 'crm' for a\.csv, 'shop' for b\.csv"):
        join(inputs, labels)


@pytest.mark.parametrize("quiet", ["", '{"t": 1, "requester": null}\n'])
def test_a_quiet_day_in_one_source(file, quiet):
    inputs = {"crm": file("id,email\n1,a\n2,a\n", "a.csv"), "help": file(quiet, "z.jsonl")}
    options = {"id": "id,t", "define": "m=coalesce(email, requester.email)", "key": "m"}
    result = dedupe(inputs, **options, progress=(heard := Heard()))
    assert result.report.rows_written == 1 + bool(quiet) and heard.warnings


def test_frames_come_back_with_long_ids_and_no_stray_index():
    first = pd.DataFrame({"m": ["a", "b", "c"]}).iloc[[2, 0, 1]]
    second = pd.DataFrame({"m": ["a"], "order": [2**60 + 1]})
    result = dedupe([first, second], key="m", fill=True, progress=(heard := Heard()))
    frame = result.to_pandas()
    assert list(frame.columns) == ["m", "order"] and list(frame.index) == [0, 1, 2]
    assert frame["order"][1] == 2**60 + 1 and "pandas index is left out" in heard.warnings[0]


def test_cells_are_missing_as_the_labels_keys_were():
    people = pa.table({"mail": ["unknown", "real"], "tel": [5, 5]})
    labels = link(people, key=["mail", "tel"], null="unknown")
    assert dedupe(people, labels, fill=True).to_arrow()["mail"].to_pylist() == ["real"]


def test_a_golden_output_is_linked_again():
    inputs = {
        "crm": pa.table({"id": [1], "m": ["ann"]}),
        "shop": pa.table({"id": [1], "m": ["bo"]}),
    }
    once = dedupe(inputs, id="id", key="m")
    dedupe(once, id="id", key="m", progress=(heard := Heard()))
    assert "--define source_dataset=space" in heard.warnings[0]
    again = dedupe(once, id="id", key="m", define="source_dataset=space")
    assert again.to_arrow().equals(once.to_arrow())
