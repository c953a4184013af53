"""JSON Lines and Python's dicts as records: what is copied, and which keys are equal."""

import gzip
import json
import uuid
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from random import Random

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import Heard, labels_of, oracle

from streamsort import InputError, dedupe, join, link
from streamsort.records.linking.irregular_keys import exact_number

pytestmark = pytest.mark.filterwarnings("ignore:.*no record")

NAN = float("nan")
LABELS = pa.table({"vertex": [1, 2, 3], "component": [1, 1, 3]})
ODD_LINES = [
    b'{ "id": 1, "year": 1999, "m": {"x": 1}, "s": 0.1234567890123456789 }  \r\n',
    b'\t{"id":2,"year":"unknown","m":"none","e":{},"text":"cut \\ud83d \\u00e9 }"}\r\n',
    '{"year":1.50E+3,"id":3,"\\udc00":[],"é":-0}'.encode(),
]


@pytest.fixture
def small_blocks(use_sizes):
    """Each line is a block, so that pyarrow parses all those that it can."""
    use_sizes(batch_bytes=5)


def components(records, key="k", **options):
    result = link(records, key=key, progress=Heard(), **options)
    return result.to_arrow()["component"].to_pylist()


def lines_of(values, key="k"):
    return "".join(f'{{"id":{n},"{key}":{value}}}\n' for n, value in enumerate(values, 10))


def test_kept_and_dropped_lines_keep_their_bytes(file):
    records = file(b"\xef\xbb\xbf" + ODD_LINES[0] + b"\r\n" + b"".join(ODD_LINES[1:]))
    dedupe(records, LABELS, "kept.jsonl.gz", dropped="dropped.jsonl")
    kept = gzip.decompress(Path("kept.jsonl.gz").read_bytes())
    assert kept == ODD_LINES[0] + ODD_LINES[2] + b"\n"
    assert Path("dropped.jsonl").read_bytes() == ODD_LINES[1][:-3] + b',"kept_id":1}\r\n'


def test_added_keys_go_before_the_last_brace(file):
    records = file('{"k":"a","m":{}} \r\n{ }\n{}\n{"k":"a"}')
    join(records, link(records, key="k"), "out.jsonl")
    assert Path("out.jsonl").read_bytes() == (
        b'{"k":"a","m":{},"component":0,"component_size":2} \r\n'
        b'{ "component":1,"component_size":1}\n{"component":2,"component_size":1}\n'
        b'{"k":"a","component":0,"component_size":2}\n'
    )


@pytest.mark.parametrize("other_keys", [0, 1500])
def test_an_added_key_that_a_line_has_is_refused(file, other_keys):
    lines = [{"id": 1} | {f"k{n}": 1 for n in range(other_keys)}, {"id": 2, "component": None}]
    with pytest.raises(InputError, match=r"line 2 .*'component', which would be overwritten"):
        join(file("\n".join(map(json.dumps, lines))), LABELS, "out.jsonl")


@pytest.mark.parametrize("line", ["null", " null", "[1]", '{"id":2}{"id":3}', '{"id":\n2}'])
def test_a_line_that_is_not_one_object_is_refused(file, small_blocks, line):
    with pytest.raises(InputError, match="line 2 "):
        join(file(f'{{"id":1}}\n{line}\n'), LABELS, "out.jsonl")


def test_parts_get_one_shape(file):
    file('{"id":1,"v":1,"m":{"x":1}}', "d/day=1/a.jsonl")
    file('{"id":3,"v":"x","m":{"y":[2]},"new":true,"day":"own"}\n', "d/day=2/a.jsonl")
    file("", "d/day=2/empty.jsonl")
    expected = [
        {"id": 1, "v": "1", "m": {"x": 1, "y": None}, "new": None, "day": "1"},
        {"id": 3, "v": "x", "m": {"x": None, "y": [2]}, "new": True, "day": "own"},
    ]
    for name in ("out.parquet", "out.arrow", "out.jsonl"):
        assert dedupe("d", LABELS, name, progress=Heard()).to_arrow().to_pylist() == expected
    assert Path("out.jsonl").read_text() == (
        '{"id":1,"v":1,"m":{"x":1},"day":"1"}\n{"id":3,"v":"x","m":{"y":[2]},"new":true,"day":"own"}\n'
    )
    dedupe("d", LABELS, "out.csv", progress=Heard())
    assert Path("out.csv").read_text() == (
        'id,v,m,new,day\n1,1,"{""x"": 1}",,1\n3,x,"{""y"": [2]}",true,own\n'
    )


def test_lines_beside_other_formats(file):
    table = pa.table({"id": [2], "on": [date(2024, 2, 29)]})
    inputs = [file("id,v\n1,007\n", "a.csv"), table, file('{"id": 3, "v": 1.0}', "c.jsonl")]
    result = join(inputs, LABELS, "out.jsonl")
    assert Path("out.jsonl").read_text() == (
        '{"id":"1","v":"007","component":1,"component_size":2}\n'
        '{"id":2,"on":"2024-02-29","component":1,"component_size":2}\n'
        '{"id": 3, "v": 1.0,"component":3,"component_size":1}\n'
    )
    assert result.to_arrow()["v"].to_pylist() == ["007", None, "1.0"]


def test_many_keys_stop_only_what_needs_them_all(file):
    lines = [json.dumps({"id": n, f"own{n}": n}) + "\n" for n in range(1200)]
    lines += ['{"id":2000,"Late":"a"}\n', '{"id":2001,"Late":"a"}\n']
    file("".join(lines[:700]), "d/a.jsonl")
    file("".join(lines[700:]), "d/b.jsonl")
    for records in ("d", file("".join(lines))):
        labels = link(records, id="id", key="late")
        result = dedupe(records, labels, "out.jsonl", id="id")
        assert Path("out.jsonl").read_text() == "".join(lines[:-1])
        with pytest.raises(InputError, match="too many keys"):
            result.to_arrow()
        with pytest.raises(InputError, match=r"limit of 1,000 keys.*\.jsonl"):
            dedupe(records, labels, "out.parquet", id="id")


def test_sparse_keys_are_read_a_few_rows_at_a_time(file, use_sizes):
    use_sizes(batch_cells=20)
    rows = [{"id": n, f"k{n % 9}": n} for n in range(3, 40)]
    text = "\n\n".join(map(json.dumps, rows))
    found = dedupe(file(text), LABELS).to_arrow().to_pylist()
    assert [{k: v for k, v in row.items() if v is not None} for row in found] == rows
    with pytest.raises(InputError, match=r"line 74 .*'k1' holds half of a surrogate"):
        dedupe(file(text + '\n{"id":50,"k1":"\\ud83d"}'), LABELS)


@pytest.mark.parametrize(
    ("spelt", "expected"),
    [
        ("0.1|1|1e300|0.30000000000000004|1.50", [0.1, 1.0, 1e300, 0.30000000000000004, 1.5]),
        (f"0.5|{1e-9 / 3}|{1e11 / 3}", None),
        ("0.5|0.1234567890123456789", str),
        ("0.5|1234567890123456.78", str),
        ("0.5|1e-400", str),
        ("0.5|1e400", str),
        ("0.5|9007199254740993", str),
        ("1|9007199254740993|0.5", str),
        ("1|-1|18446744073709551615", str),
        ("1|18446744073709551615", [1, 2**64 - 1]),
        ("1|" + "9" * 5000, str),
        ("[0.5]|[0.1234567890123456789]", [["0.5"], ["0.1234567890123456789"]]),
        ('{"a":0.5}|{"a": -9007199254740993.5}', [{"a": "0.5"}, {"a": "-9007199254740993.5"}]),
        ('9.50|"N/A"|NaN|true|[1e0]', ["9.50", "N/A", None, "true", "[1e0]"]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_no_number_is_rounded(file, small_blocks, spelt, expected):
    values = spelt.split("|")
    expected = values if expected is str else expected or list(map(float, values))
    dedupe(file(lines_of(values)), [(10, 10)], "out.parquet")
    assert pq.read_table("out.parquet")["k"].to_pylist() == expected


KEYS = [
    ('["a","b"]|"a"|["b"]|[]|[]|{}|{}', [0, 0, 0, 3, 4, 5, 6]),
    ('"a"|{}|{}|"{}"|"a"', [0, 1, 2, 3, 0]),
    ("1|1.0|1e0|2", [0, 0, 0, 3]),
    ('1|1.0|10e-1|"1"|"1.0"|"x"|true', [0, 0, 0, 0, 4, 5, 6]),
    ('0|-0.0|0e9|"x"', [0, 0, 0, 3]),
    ("9007199254740993|9007199254740992.0|9007199254740992", [0, 1, 1]),
    ('[1,[2,3]]|1.0|[[2.0,3]]|[2,3]|"[2, 3]"', [0, 0, 0, 3, 4]),
    ('{"a":1,"b":2}|{"b":2,"a":1}|{"a":2,"b":1}', [0, 0, 2]),
    ('{"a":1,"b":2}|{"a":1}|{"a":1.0}|{"b":2,"a":1}|{"b":1}', [0, 1, 1, 0, 4]),
    ('{"a":1}|{"a":null}|{"a":null}|{"a":" "}|{"a":" "}', [0, 1, 2, 3, 4]),
    ('{"a":"1"}|"{\\"a\\": \\"1\\"}"', [0, 1]),
    ('"a"|NaN|NaN|"a"', [0, 1, 2, 0]),
    ('["a",NaN,null]|[NaN,null]', [0, 1]),
]


@pytest.mark.parametrize(
    ("spelt", "expected"),
    [*KEYS, ("1234567890123456.78|1234567890123456.81|1234567890123456.780", [0, 1, 0])],
)
def test_keys_compare_by_value(file, small_blocks, spelt, expected):
    assert components(file(lines_of(spelt.split("|")))) == expected


@pytest.mark.parametrize(("spelt", "expected"), KEYS)
def test_the_keys_of_dicts_compare_by_value(use_sizes, spelt, expected):
    use_sizes(first_rows=1)
    assert components({"k": json.loads(value)} for value in spelt.split("|")) == expected


def test_a_number_has_one_spelling():
    random, spellings = Random(1), {}
    for _ in range(3000):
        whole, fraction = (random.choice(["0", "1", "10", "120", "012"]) for _ in range(2))
        exponent = random.choice([0, 400, -400]) + random.randint(-4, 4)
        text = f"{random.choice(['', '-'])}{int(whole)}.{fraction}e{exponent}"
        assert Fraction(exact_number(text)) == Fraction(text)
        assert spellings.setdefault(Fraction(text), exact_number(text)) == exact_number(text)


def test_irregular_keys_meet_other_inputs_and_options(file):
    mixed = file(
        lines_of(['[2.50,"x"]', "1e-7", '" ANN"', "-1", "-1.0", '{"n":"Bo "}', '{"n":"BO"}'])
    )
    others = [
        pa.table({"k": [Decimal("2.500")]}),
        pa.table({"k": [1e-7]}),
        file("k\nann\n", "a.csv"),
    ]
    found = components([mixed, *others], ignore_case=True, null="-1.00")
    assert found == [0, 1, 2, 3, 4, 5, 5, 0, 1, 2]
    pairs = file('{"a":1,"b":"x"}\n{"a":"1","b":"x"}\n{"a":1.0,"b":2}\n')
    assert components(pairs, "a+b") == [0, 0, 2]


def test_structs_match_by_the_names_of_their_fields(file):
    table = pa.table({"k": [{"b": 1, "a": 2}, {"b": 2, "a": 1}]})
    assert components([file('{"k":{"a":1,"b":2}}'), table]) == [0, 1, 0]


def test_a_single_member_is_a_list_of_one(file):
    buckets = file('{"ids":[10,9]}\n{"ids":7}\n{"ids":[]}\n', "d/day=1/a.jsonl")
    assert labels_of(buckets.parent.parent, members="ids") == oracle([(9, 10)], [7])


def test_a_part_of_one_line_is_no_document(file):
    file('{"src":1,"dst":2,"links":["a"]}', "d/a.jsonl")
    file('{"src":3,"dst":null,"tags":[{"a":1}]}\n', "d/b.jsonl")
    vertices = file('{"id":9}')
    assert labels_of("d", drop_nulls=True, vertices=vertices) == oracle([(1, 2)], [3, 9])
    assert labels_of(file('{"ids":[1,2]}'), members="ids") == oracle([(1, 2)])


@pytest.mark.parametrize(
    "text",
    [
        '{"directed":false,"graph":{},"nodes":[{"id":1}],"links":[]}',
        '{"name":"g","version":2,"nodes":[{"id":1}],"edges":[]}',
        '{"name":"g","edges":[[1,2]]}',
        '{"a":["b"],"b":["c"]}',
    ],
)
def test_a_graph_on_one_line_is_a_document(file, text):
    with pytest.raises(InputError, match="a JSON document"):
        labels_of(file(text))


def test_dicts_are_written_as_they_are():
    rows = [{"id": n, "year": 1999} for n in range(3, 100)]
    rows += [{"id": 100, "year": "unknown", "m": {"x": 2**70}}, {"id": 101, "m": {}, "f": 1.0}]
    dedupe(iter([*rows, {"id": 102, "year": NAN}]), LABELS, "out.jsonl")
    written = list(map(json.loads, Path("out.jsonl").read_text().splitlines()))
    assert written == [*rows, {"id": 102, "year": None}]
    assert dedupe(rows, LABELS).to_arrow()[-3:].to_pydict() == {
        "id": [99, 100, 101],
        "year": ["1999", "unknown", None],
        "m": [None, {"x": str(2**70)}, {"x": None}],
        "f": [None, None, 1.0],
    }


def test_dicts_keep_pythons_types(use_sizes):
    use_sizes(first_rows=1)
    first = {"id": 1, "at": datetime(2024, 1, 2), "price": Decimal("1.5"), "raw": b"\0"}
    first |= {"uuid": uuid.UUID(int=1), "vector": np.ones(2, np.float32), 7: "seven"}
    rows = [first, {"id": 3, "at": pd.NaT, "price": Decimal("100.25"), "raw": pd.NA}]
    table = dedupe(rows, LABELS, "out.arrow").to_arrow()
    assert table.schema.types[1:] == [
        *(pa.timestamp("us"), pa.decimal128(5, 2), pa.binary(), pa.uuid()),
        *(pa.list_(pa.float32()), pa.string()),
    ]
    assert table["price"].to_pylist() == [Decimal("1.5"), Decimal("100.25")]
    assert dedupe(rows, LABELS, "out.jsonl").to_arrow().to_pylist()[0] == {
        **{"id": 1, "at": "2024-01-02 00:00:00", "price": "1.5", "raw": "00"},
        **{"uuid": str(uuid.UUID(int=1)), "vector": [1.0, 1.0], "7": "seven"},
    }


def test_nan_among_text_is_missing_in_columns_and_tuples():
    values = ["a", NAN, NAN, "a"]
    assert components({"k": values}) == components(list(enumerate(values)), "2") == [0, 1, 2, 0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{"k": 1}, (1,)], "the list, row 2: this is no dict"),
        ([{"k": object()}], "no type for the values of 'k'"),
        ([{"k": lambda: 1}], "cannot be copied"),
        ([{"k": "a"}, {"k": b"a"}], "some are text and some bytes"),
    ],
)
def test_bad_dicts(rows, message):
    with pytest.raises(InputError, match=message):
        components(rows)
