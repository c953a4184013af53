"""No row of a text file is skipped, and no field changes when it is copied."""

import csv
import gzip
from itertools import permutations
from pathlib import Path
from random import Random

import pyarrow as pa
import pytest
from helpers import Heard, labels_of, oracle, read, rows

from streamsort import InputError, dedupe, link

ALONE = pa.table({"vertex": [1], "component": [1]})


def copied(source, output="out.csv", **options):
    dedupe(source, ALONE, output, id="id", progress=Heard(), **options)
    with open(output, newline="") as text:
        return list(csv.reader(text, delimiter="," if output.endswith("csv") else "\t"))


@pytest.mark.parametrize("mark", ["# ", "% ", "#", "## "])
@pytest.mark.parametrize(
    "text",
    [
        "name,id\nOak,1\n{}1 Nails,2\n",
        "name,id\n{}1 Nails,2\nOak,1\n",
        "name\tid\tage\nOak\t1\t5\n{}1 Nails\t2\tunknown\n",
        "rank;id\n7;1\n{}1;2\n",
        'name,id,note\nOak,1,x\n{}1 Nails,2,"two\nlines"\n',
        "#name,id\nOak,1\n{}1 Nails,2\n",
    ],
)
def test_a_row_that_begins_like_a_comment_is_never_skipped(file, text, mark):
    source = file(text.format(mark))
    if not text.startswith("#name"):
        firsts = [row[0].removesuffix(" Nails") for row in copied(source, comments=False)]
        assert f"{mark}1" in firsts
    with pytest.raises(InputError, match=f"'{mark}1.*a comment or a row.*--no-comments"):
        copied(source)
    if "lines" not in text:
        assert len(copied(source, comments=True)) == 2


@pytest.mark.parametrize(
    "text",
    [
        "# Nodes: 4\n# FromNodeId\tToNodeId\n1\t2\n# Part\ttwo\n5\t6\n",
        "src dst\n1 2\n# more\n5 6\n",
        "src,dst\n1,2\n# a remark\n5,6\n",
    ],
)
def test_remarks_in_edge_lists_are_still_skipped(file, text):
    assert read(file(text)) == (oracle([(1, 2), (5, 6)]), "")


@pytest.mark.parametrize(("delimiter", "output"), [("\t", "csv"), (";", "csv"), (",", "tsv")])
def test_fields_read_back_the_same_between_other_delimiters(file, delimiter, output):
    bare = ['"Hi" she said', '5" nail', '"a"b"', "a,b", "a\tb", "a;b", 'a,"b"', "plain"]
    spelt = {value: value for value in bare if delimiter not in value}
    for value in ("a,b", "a\tb", '"', "two\nlines", " padded "):
        quoted = '"' + value.replace('"', '""') + '"'
        spelt |= dict.fromkeys([quoted, f" {quoted}", f"{quoted} "], value)
    lines = [("id", '"x" name', "y")]
    lines += [(str(n), *pair) for n, pair in enumerate(permutations(spelt, 2), 1)]
    source = file("".join(delimiter.join(line) + "\n" for line in lines))
    expected = [[spelt.get(field, field) for field in line] for line in lines]
    assert copied(source, f"out.{output}", delimiter=delimiter) == expected


@pytest.mark.parametrize("delimiter", ",\t;")
@pytest.mark.parametrize("widths", [(4, 4, 4, 3), (2, 2, 2, 3, 4), (1, 1, 1, 1, 4), (2,), (1,)])
def test_short_rows(file, delimiter, widths):
    random, names = Random(0), ["id", "k", "note", "more"]
    full = [[str(n), random.choice("abc"), "two words", "z"] for n in range(1, 400)]
    short = [row[: random.choice(widths)] for row in full]
    source = file("".join(delimiter.join(row) + "\n" for row in [names, *short]))
    with pytest.raises(InputError, match=r"line \d+ .*the header has 4.*--short-rows"):
        link(source, id="id", key="k", progress=Heard())
    assert copied(source, short_rows=True) == [names, *([*r, "", "", ""][:4] for r in short)]
    first = {row[1]: int(row[0]) for row in reversed(short) if row[1:]}
    found = link(source, id="id", key="k", short_rows=True, progress=(heard := Heard()))
    assert rows(found.labels.read_all()) == [
        (int(row[0]), first[row[1]] if row[1:] else int(row[0])) for row in short
    ]
    assert not heard.warnings


def test_short_rows_without_a_header(file):
    edges = file("1 2\n3 4\n5 6 0.9\n7 8\n")
    with pytest.raises(InputError, match=r"line 3.*--short-rows"):
        labels_of(edges)
    options = {"weight": 3, "threshold": 0.5, "drop_nulls": True}
    assert labels_of(edges, short_rows=True, **options) == oracle([(5, 6)], range(1, 9))


def test_short_rows_excuse_nothing_else(file):
    source = file('id,k,note\n1,a\n2,b,"two\nlines"\n')
    assert copied(source, short_rows=True)[1:] == [["1", "a", ""], ["2", "b", "two\nlines"]]
    with pytest.raises(InputError, match=r"line 3.*4 fields, where the header has 3"):
        copied(file("id,k,note\n1,a\n2,b,c,d\n"), short_rows=True)
    with pytest.raises(InputError, match=r"line 3.*a comment or a row"):
        copied(file("k,id,note\na,1\n# b,2\n"), short_rows=True)
    with pytest.raises(InputError, match=r"line 3.*the id is missing"):
        labels_of(file("src,dst\n1,2\n3\n"), short_rows=True)


@pytest.mark.parametrize("content", [b"", b"\n \r\n", b"\xef\xbb\xbf", gzip.compress(b"", mtime=0)])
def test_an_empty_file_is_called_empty(file, content):
    source = file(content)
    assert read(source) == ([], f"{Path(source)}: the file is empty.")
