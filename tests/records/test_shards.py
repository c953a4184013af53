"""Folders as outputs, splits, and --protect."""

import bz2
import gzip
import lzma
import os
import shutil
from collections import Counter
from pathlib import Path

import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.parquet as pq
import pytest
from helpers import ROOT, Heard, Stop, rows

from streamsort import InputError, dedupe, join, link, track
from streamsort.cli import run


def contents(folder="out"):
    files = (path for path in sorted(Path(folder).rglob("*")) if path.is_file())
    return {
        str(p.relative_to(folder)): p.read_bytes() for p in files if p.name != "_streamsort.json"
    }


LINES = {
    "a.csv": (
        b"\xef\xbb\xbfk;x\r\n",
        [b'1; "a;\r\nb" \r\n', b"1;c\r\n", b"2;\xc3\xa9\r\n"],
        [0, 2],
    ),
    "b/c.tsv": (b"y\tk\n", [b"\xe9\t3\n", b"z\t2\n"], [0]),
    "d.jsonl": (b"", [b'{"k":  "4", "n": 1.50}\r\n', b'{"k": "3"}\n'], [0]),
    "e.csv": (b"k,z\n", [b"1,x\n"], []),
    "f.csv": (b"k,z\n", [], []),
    "g.jsonl": (b"", [], []),
}


@pytest.mark.parametrize("module", [None, gzip, bz2, lzma])
def test_rows_keep_their_bytes(file, module, use_sizes):
    use_sizes(block_bytes=4)
    pack, unpack = (module.compress, module.decompress) if module else (bytes, bytes)
    for name, (head, lines, _) in LINES.items():
        file(pack(head + b"".join(lines)), f"in/{name}")
    result = dedupe("in", output="out/", key="k", dropped="d.parquet", progress=Heard())
    wanted = {
        n: head + b"".join(lines[at] for at in kept) for n, (head, lines, kept) in LINES.items()
    }
    assert {name: unpack(content) for name, content in contents().items()} == wanted
    assert result.report.rows_written == 4 == pq.read_metadata("d.parquet").num_rows


def test_utf_16(file):
    dedupe(file("k,x\n1,é\n1,b\n".encode("utf-16"), "a.csv"), output="out/", key="k")
    assert contents() == {"a.csv": "k,x\n1,é\n".encode("utf-16")}


def test_typed_parts_keep_their_columns_and_codecs():
    os.makedirs("in/day=1"), os.makedirs("in/day=2")
    first, second = pa.table({"k": [1, 1], "a": ["x", "y"]}), pa.table({"b": [0.5, 1], "k": [1, 2]})
    pq.write_table(first, "in/day=1/p.parquet", compression="zstd")
    pq.write_table(first, "in/day=2/p.parquet")
    feather.write_feather(second, "in/day=2/q.arrow", compression="lz4")
    dedupe("in", output="out/", key="k")
    assert pq.ParquetFile("out/day=1/p.parquet").read().equals(first[:1])
    assert pq.read_metadata("out/day=1/p.parquet").row_group(0).column(0).compression == "ZSTD"
    assert pq.ParquetFile("out/day=2/p.parquet").read().equals(first[:0])
    assert feather.read_table("out/day=2/q.arrow").equals(second[1:])
    assert b"\x04\x22\x4d\x18" in Path("out/day=2/q.arrow").read_bytes()


def test_join_adds_to_each_part(file):
    file('k;x\r\n1;"a"\r\n', "in/a.csv"), file('{"k": "1"}\n', "in/b.jsonl")
    join("in", output="out/", key="k")
    assert contents() == {
        "a.csv": b'k;x;component;component_size\r\n1;"a";0;2\r\n',
        "b.jsonl": b'{"k": "1","component":0,"component_size":2}\n',
    }


def test_a_part_takes_the_cells_that_it_has_columns_for(file):
    file("k,a,n\n1,,1\n", "in/a.csv"), file("n,b,a,k\n2,y,x,1\n", "in/b.csv")
    dedupe("in", output="out/", key="k", fill=True, merge="n=sum")
    assert contents() == {"a.csv": b"k,a,n\n1,x,3\n", "b.csv": b"n,b,a,k\n"}
    pq.write_table(pa.table({"k": [1], "a": pa.array([None], pa.int64())}), "a.parquet")
    pq.write_table(pa.table({"a": [5], "k": [1], "b": [2]}), "b.parquet")
    dedupe(["a.parquet", "b.parquet"], output="out/", key="k", fill=True, merge="k=list")
    assert pq.read_table("out/a.parquet").to_pylist() == [{"k": [1], "a": 5}]
    with pytest.raises(InputError, match="its format is not that of"):
        dedupe(["a.parquet", "in"], output="out/", key="k", fill=True)


def test_an_earlier_folder_is_replaced_whole_or_not_at_all(file):
    file("k,x\n1,a\n", "in/a.csv"), file("k,x\n2,a\n", "in/b.csv")
    dedupe("in", output="out/", key="k", progress=(counter := Stop(0)))
    before = contents()
    os.remove("in/b.csv")
    with pytest.raises(KeyboardInterrupt):
        dedupe("in", output="out/", key="k", progress=Stop(-counter.left))
    assert contents() == before
    dedupe("in", output="out/", key="k")
    assert [*contents()] == ["a.csv"] and sorted(os.listdir()) == ["in", "out"]


def test_a_folder_of_format_1_is_replaced(file):
    shutil.copytree(ROOT / "tests" / "stored" / "folder-1", "out")
    dedupe(file("k,x\n1,a\n", "new.csv"), output="out/", key="k")
    assert [*contents()] == ["new.csv"]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("in -o in/", "it holds the input"),
        ("in -o ./", "it holds the input"),
        ("in -o in/clean/", "the next run would read it"),
        ("in -o other/", "it holds 'a.csv', which streamsort did not write"),
        ("in -o ours/", "it holds 'notes.txt'"),
        ("in other -o out/", "in/a.csv and other/a.csv would be written to one file"),
        ("in -o out/ --dropped out/d.csv", "out/d.csv"),
        ("in -o out/ --report out/r.json", "out/r.json"),
        ("in -o in/a.csv/", "this is a file"),
        ("in -o out/ --infer-types", "does not apply"),
        ("in -o o.csv --split a=0.5,b=0.4", "add up to 0.9"),
        ("in -o out/ --split ../a=1", "cannot name a folder"),
        ("in -o o.csv --split a=0,b=1", "gives 'a' no share"),
        ("in -o other", "end it with a slash"),
        ("in -o o.csv --seed 1", "--seed needs --split"),
        ("in -o o.csv --protect test", "--protect 'test' names no id space"),
        ("in -o o.csv --spaces a --protect a --fill", "do not apply"),
    ],
)
def test_refusals(file, capsys, line, said):
    file("k,x\n1,a\n", "in/a.csv"), file("k,x\n1,a\n", "other/a.csv")
    dedupe("in", output="ours/", key="k"), file("mine", "ours/notes.txt")
    before = contents(".")
    assert run(["dedupe", "--key", "k", *line.split()]) == 2
    assert said in capsys.readouterr().err and contents(".") == before


def test_no_component_lies_in_two_splits(file):
    for part in range(3):
        file("".join(f'{{"k": {n}, "p": {part}}}\n' for n in range(2000)), f"in/{part}.jsonl")
    options = {"key": "k", "split": "train=0.7,valid=0.2,test=0.1"}
    result = join("in", **options)
    split_of = dict(rows(result.to_arrow().select(["k", "split"])))
    assert rows(result.to_arrow().select(["k", "split"])) == [*split_of.items()] * 3
    counts = Counter(split_of.values())
    assert abs(counts["train"] - 1400) < 70 and abs(counts["test"] - 200) < 50
    assert result.report.splits == {name: 3 * count for name, count in counts.items()}
    dedupe("in", output="out/", **options)
    assert len(found := contents()) == 9
    for name in counts:
        lines = [f'{{"k": {k}, "p": 0}}\n' for k, own in split_of.items() if own == name]
        assert found[f"{name}/0.jsonl"].decode() == "".join(lines) and not found[f"{name}/1.jsonl"]
    assert not join("in", **options, seed=1).to_arrow().equals(result.to_arrow())


def test_an_entity_keeps_its_split_when_its_label_changes():
    monday = pa.table({"id": range(100, 200), "k": range(100)})
    tuesday = pa.concat_tables([monday, pa.table({"id": range(100), "k": range(100)})])
    found = []
    for day in (monday, tuesday):
        labels = track(link(day, id="id", key="k"), state="state.parquet")
        found.append(join(day, labels, split={"a": 0.5, "b": 0.5}).to_arrow()["split"].to_pylist())
    assert found[1] == found[0] * 2 and {*found[0]} == {"a", "b"}


def test_a_protected_space_keeps_all_its_rows():
    inputs = {"train": pa.table({"k": [1, 2, 2, 1, 3]}), "test": pa.table({"k": [1, 4, 1, 4]})}
    result = dedupe(inputs, key="k", protect="test")
    assert rows(result.to_arrow()) == [
        (2, "train"),
        (3, "train"),
        *((k, "test") for k in (1, 4, 1, 4)),
    ]
    assert result.dropped.read_all()["kept_space"].to_pylist() == ["test", "train", "test"]
    assert dedupe({"test": inputs["test"]}, key="k", protect="test").report.rows_written == 4


def test_a_protected_space_needs_its_records(file):
    train, test = file("id,k\n1,a\n2,b\n", "a.csv"), file("id,k\n9,a\n", "b.csv")
    labels = link([train, test], spaces="train,test", id="id", key="k")
    with pytest.raises(InputError, match="no record is in that space"):
        dedupe(train, labels, spaces="train", protect="test")


@pytest.mark.parametrize("use", [{"protect": "b"}, {"split": "x=0.5,y=0.5"}])
@pytest.mark.parametrize("parting", [{}, {"max_size": 2}, {"chains": False}])
@pytest.mark.parametrize("is_stored", [False, True])
def test_what_may_part_copies_brings_a_warning_of_leaks(use, parting, is_stored):
    inputs = dict.fromkeys("ab", pa.table({"text": ["one", "one"]}))
    linking = {"similar": "text", **parting}
    if is_stored:
        linking = {"labels": link(inputs, **linking, progress=Heard())}
    result = dedupe(inputs, **linking, **use, progress=Heard())
    assert any("leak" in warning for warning in result.report.warnings) == bool(parting)


@pytest.mark.parametrize(
    ("kind", "value"),
    [(pa.float32(), 1e300), (pa.struct({"p": pa.int64()}), {"p": 2, "q": "z"}), (pa.int64(), "07")],
)
def test_no_cell_goes_to_a_part_of_another_type(kind, value):
    pq.write_table(pa.table({"k": [1], "x": pa.nulls(1, kind)}), "a.parquet")
    pq.write_table(pa.table({"k": [1], "x": [value]}), "b.parquet")
    with pytest.raises(InputError, match=r"b\.parquet: column 'x' holds .* cannot write a folder"):
        dedupe(["a.parquet", "b.parquet"], output="out/", key="k", fill=True, progress=Heard())


def test_a_part_of_one_column(file):
    file("text\na\n", "in/a.csv"), file("text,n\na,5\nb,\nb,6\n", "in/b.csv")
    join("in", output="out/", key="text", progress=Heard())
    assert contents() == {
        "a.csv": b"text,component,component_size\na,0,2\n",
        "b.csv": b"text,n,component,component_size\na,5,0,2\nb,,2,2\nb,6,2,2\n",
    }


def test_a_byte_that_windows_lacks_is_copied(file):
    content = b"id,text\n1,caf\xe9 \x81 a\n2,b\n"
    dedupe(file(content, "a.csv"), output="out/", similar="text", progress=Heard())
    assert contents() == {"a.csv": content}
