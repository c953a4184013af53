"""What the fields of a text spell: missing ids, whole numbers and weights."""

import re
from decimal import Decimal

import pyarrow as pa
import pytest
from helpers import edge_table, labels_of, oracle, read

from streamsort import InputError

MANY = "".join(f"{n % 7},{n % 5}\n" for n in range(300_000))  # more than one block
ONE_GROUP = [(v, 0) for v in range(7)]


@pytest.mark.parametrize("marker", r"NA N/A #N/A NaN nan NULL null None \N <NA> - #VALUE!".split())
def test_a_marker_among_integers_is_missing(file, marker):
    edges = file(f"src,dst\n{marker},7\n1,2\n3,{marker}\n{marker},4\n")
    assert read(edges, drop_nulls=True) == (oracle([(1, 2)], [3, 4, 7]), "")
    with pytest.raises(InputError, match=f"line 2 .*missing \\({re.escape(repr(marker))}"):
        labels_of(edges)
    assert len(labels_of(edges, id_type="text")) == 6


def test_a_marker_is_judged_by_the_whole_input(file):
    assert labels_of(file(MANY + "9,NA\n"), drop_nulls=True) == [*ONE_GROUP, (9, 9)]
    labels, said = read(file("src,dst\nNA,0\n" + MANY + "0,x\n"))
    assert labels[-2:] == [("NA", "0"), ("x", "0")]
    assert "'x' is no integer" in said and "'NA' is read as an id" in said


def test_markers_in_typed_text_are_warned_of():
    table = edge_table([("a", "NULL"), ("b", "NULL"), ("c", "")])
    assert "--null 'NULL'" in read(table)[1] and "--null ''" in read(table)[1]
    assert read(table, null=["NULL", ""], drop_nulls=True) == (oracle([], "abc"), "")


@pytest.mark.parametrize("kind", [pa.int8(), pa.float64(), None])
def test_a_number_that_stands_for_none(file, kind):
    edges = edge_table([(1, -1), (2, -1)], kind) if kind else file("src,dst\n1,-1\n2,-1\n")
    assert labels_of(edges, null=-1, drop_nulls=True) == [(1, 1), (2, 2)]
    with pytest.raises(InputError, match="missing"):
        labels_of(edges, null="-1")


@pytest.mark.parametrize(
    ("spelt", "value"),
    [
        ("2.0", 2),
        ("-0.0", 0),
        ("-120.00", -120),
        ("3,0", 3),
        ("1e+05", 10**5),
        ("1,5e+07", 15 * 10**6),
        ("1.2345678E7", 12345678),
        ("1.0E10", 10**10),
        ("1.205000000000000000e+03", 1205),
        ("9007199254740991.0", 2**53 - 1),
    ],
)
def test_whole_numbers(file, spelt, value):
    assert read(file(f"src;dst\n{spelt};7\n8;{value}\n")) == (oracle([(value, 7), (8, value)]), "")


@pytest.mark.parametrize(
    "spelt", "1.23457E+11 1,23457E+11 1E+15 1.23457e+06 1.23e+05 9007199254740992.0 1e+20".split()
)
def test_a_spelling_that_has_lost_digits(file, spelt):
    with pytest.raises(InputError, match=f"line 3.*{re.escape(spelt)}.*--id-type text"):
        labels_of(file(f"src;dst\n1;2\n3;{spelt}\n"))


@pytest.mark.parametrize(
    "ids", ["1.1 1.10 2.0 2", "12e3 12000 1e99 ab3f", "1,000 1 2 3", "007 7 7.0 8", "1e5x 1e5 . e"]
)
def test_ids_stay_as_spelt_where_one_is_no_whole_number(file, ids):
    a, b, c, d = ids.split()
    assert labels_of(file(f"src;dst\n{a};{c}\n{b};{d}\n")) == oracle([(a, c), (b, d)])


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("1;2\n3;a note\nlater;4\n5;6\n", "line 3 ('3;a note'), column 'dst': 'a note'"),
        ("1,040;2,000\n3,100;4,500\n", "'1,040' is no integer"),
        ("x1;1.23457E+11\nx2;x3\n", "spreadsheet has rounded"),
        ("1;ann\n2;bob\n", ""),
        ("007;123\n456;789\n", ""),
    ],
)
def test_stray_values(file, rows, warning):
    said = read(file("src;dst\n" + rows))[1]
    assert warning in said and bool(said) == bool(warning)


def test_the_id_type_can_be_named(file):
    assert labels_of(edge_table([(10, 9)]), id_type="text") == [("10", "10"), ("9", "10")]
    assert labels_of(edge_table([("10", "9")]), id_type="integer") == [(9, 9), (10, 9)]
    with pytest.raises(InputError, match="'x' is not a 64-bit integer"):
        labels_of(file("src,dst\n1,x\n"), id_type="integer")


def test_a_decimal_zero():
    table = edge_table([(Decimal(0), Decimal(20))], pa.decimal128(20, 10))
    assert labels_of(table.append_column("w", table[0]), weight="w", threshold=0) == [
        (0, 0),
        (20, 0),
    ]


def weighted(file, weights, delimiter="\t"):
    lines = [("src", "dst", "w"), *((n, -n, weight) for n, weight in enumerate(weights.split(), 1))]
    return file("".join(delimiter.join(map(str, line)) + "\n" for line in lines))


@pytest.mark.parametrize(
    ("weights", "options", "kept"),
    [
        ("True false TRUE F yes", {"threshold": 1}, [1, 3, 5]),
        ("NA 2 \\N", {"threshold": 1, "drop_nulls": True}, [2]),
        ("-999 2", {"max_weight": 5, "null": "-999", "drop_nulls": True}, [2]),
        ("0.05 0.051 0", {"max_weight": 0.05}, [1, 3]),
        ("1 2 3", {"threshold": 2, "max_weight": 2.5}, [2]),
        ("1,200 0,5", {"threshold": 1}, [1]),
        ("1,200 950 1,000,000.5", {"threshold": 1000, "decimal": "point"}, [1, 3]),
        ("1,200 950 1.000,5", {"threshold": 1000, "decimal": "comma"}, [3]),
    ],
)
def test_weights(file, weights, options, kept):
    labels, said = read(weighted(file, weights), weight="w", **options)
    assert ([v for v, label in labels if v != label], said) == (kept, "")


def test_a_mark_that_could_group_thousands(file):
    options = {"weight": "w", "threshold": 2}
    with pytest.raises(InputError, match=r"line 2.*'1,200' could be two numbers.*--decimal"):
        labels_of(weighted(file, "1,200 950"), **options)
    with pytest.raises(InputError, match="'0,5' is not a number"):
        labels_of(weighted(file, "0,5"), decimal="point", **options)
    for weights in ("1,200 950", "1.200 950"):
        assert "--decimal" in read(weighted(file, weights, ";"), **options)[1]
