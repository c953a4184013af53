"""Golden records, against pandas and in every format."""

import csv
import datetime as dt
import json
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import Heard, peak_memory
from sources import INPUTS, OPTIONS, golden, write_sources

from streamsort import BudgetExceeded, InputError, dedupe, join, link

COLUMNS = "customer_id email phone name updated city order_id buyer_email spent ticket requester"
FILLED = dict.fromkeys(COLUMNS.split(), "fill")
JOBS = [
    (["greatest:updated"], FILLED),
    (["space:shop", "least:spent"], FILLED | {"name": "longest", "spent": "sum", "city": "list"}),
    ([], {"name": "commonest", "updated": "greatest", "spent": "list", "city": "least"}),
    (["least:name", "space:help"], {"spent": "commonest", "name": "list"}),
]


def options_of(prefer, rules):
    merge = {name: rule for name, rule in rules.items() if rule != "fill"}
    return {"prefer": prefer, "merge": merge, "fill": len(merge) < len(rules), "progress": Heard()}


def one(rows, **options):
    """The golden record of rows that all belong together."""
    table = rows if isinstance(rows, pa.Table) else pa.table(rows)
    keyed = table.append_column("k", pa.array([1] * len(table)))
    result = dedupe(keyed, key="k", **{"progress": Heard(), **options})
    return result.to_arrow().drop_columns("k")


@pytest.mark.parametrize("is_tiny", [False, True], ids=["in memory", "out of core"])
@pytest.mark.parametrize("job", range(len(JOBS)))
def test_against_pandas(job, is_tiny, request, use_sizes):
    if is_tiny:
        taken = request.getfixturevalue("taken")
        use_sizes(table_batch_bytes=700, batch_bytes=600, part_bytes=900)
    frame = write_sources(job)
    result = dedupe(INPUTS, **OPTIONS, **options_of(*JOBS[job]), add_labels=True)
    found, wanted = result.to_arrow(), golden(frame, *JOBS[job])
    added = ["space", "component", "component_space", "component_size"]
    assert found.column_names == [*COLUMNS.split(), *added]
    for row in wanted:
        row["component"], row["component_space"] = row["component"]
    assert found.to_pylist() == [{name: row[name] for name in found.column_names} for row in wanted]
    kept = {row["vertex"] for row in wanted}
    others = frame[[vertex not in kept for vertex in frame["vertex"]]]
    dropped = result.dropped.read_all()
    for name in (*COLUMNS.split(), "space"):
        assert dropped[name].to_pylist() == list(others[name])
    survivors = {(row["component"], row["component_space"]): row["vertex"] for row in wanted}
    in_their_place = zip(
        *dropped.select(["kept_id", "kept_space"]).to_pydict().values(), strict=True
    )
    assert list(in_their_place) == [survivors[label] for label in others["component"]]
    assert not is_tiny or (taken["ranges"] and taken["merge"])


@pytest.mark.parametrize("job", range(3))
@pytest.mark.parametrize("output", ["o.csv", "o.jsonl", "o.arrow"])
def test_other_formats(job, output, use_sizes):
    use_sizes(batch_records=50, table_batch_bytes=900)
    wanted = golden(write_sources(job), *JOBS[job])
    result = dedupe(INPUTS, output=output, **OPTIONS, **options_of(*JOBS[job]))
    names = [*COLUMNS.split(), "space"]
    if output == "o.csv":
        with open(output, newline="") as file:
            found = list(csv.DictReader(file))
        for row, right in zip(found, wanted, strict=True):
            for name in names:
                if isinstance(right[name], list | dict):
                    assert json.loads(row[name]) == right[name]
                else:
                    assert row[name] == ("" if right[name] is None else str(right[name]))
        return
    lines = Path(output).read_text().splitlines() if output == "o.jsonl" else []
    for found in filter(None, (result.to_arrow().to_pylist(), list(map(json.loads, lines)))):
        assert [[row.get(n) for n in names] for row in found] == [
            [row[n] for n in names] for row in wanted
        ]


@pytest.mark.parametrize(
    "more",
    [{}, {"min_size": 3}, {"max_group": 2}, {"one_per_space": "all"}, {"algorithm": "streamsort"}],
    ids=str,
)
@pytest.mark.parametrize("by_row", [False, True])
def test_one_command_gives_what_two_do(more, by_row):
    write_sources(5)
    options = OPTIONS | more | ({"id": None} if by_row else {})
    labels = link(INPUTS, "two.parquet", **options)
    for function, own in ((join, {}), (dedupe, {"fill": True, "greatest": "updated"})):
        two = function(INPUTS, labels, spaces=OPTIONS["spaces"], progress=Heard(), **own)
        single = function(INPUTS, labels="one.parquet", progress=Heard(), **options, **own)
        assert single.to_arrow().equals(two.to_arrow())
        assert pq.read_table("one.parquet").equals(pq.read_table("two.parquet"), True)
        assert single.report.keys == labels.report.keys
        assert single.report.components == labels.report.components
        if "min_size" not in more:  # the second command sees only the labels that were written
            assert single.report.components == two.report.components
        for name in ("records_unlabelled", "rows_written"):
            assert getattr(single.report, name) == getattr(two.report, name)


def test_what_is_missing():
    rows = {
        "text": [" ", "", "NA", "x"],
        "number": [float("nan"), None, -1.0, 2.5],
        "zero": [0, 1, 2, 3],
        "list": [[], [None], ["", "NA"], ["a"]],
        "struct": [{"a": None, "b": ""}, None, {"a": 1, "b": None}, {"a": 2, "b": "c"}],
        "bytes": [b"", None, b"\0", b"a"],
        "never": ["", None, "NA", " "],
    }
    assert one(rows, fill=True, null=["NA", -1]).to_pylist() == [
        {"text": "x", "number": 2.5, "zero": 0, "list": ["a"], "struct": {"a": 1, "b": None}}
        | {"bytes": b"\0", "never": ""}
    ]


def test_a_placeholder_is_missing_among_numbers_alone(file):
    records = file("k,age,land\n1,NA,NA\n1,40,DE\n" + "".join(f"{n},{n},x\n" for n in range(2, 9)))
    dedupe(records, output="o.csv", key="k", fill=True, progress=(heard := Heard()))
    assert Path("o.csv").read_text().splitlines()[1] == "1,40,NA"
    assert "among numbers" in heard.warnings[0] and "--null" in heard.warnings[1]


TYPED = [
    pa.array([None, 2**64 - 1], pa.uint64()),
    pa.array([None, True]),
    pa.array([None, Decimal("1.50")], pa.decimal256(50, 2)),
    pa.array([None, 1], pa.timestamp("ns", "Asia/Tokyo")),
    pa.array([None, 5], pa.duration("s")),
    pa.array([None, "b"]).dictionary_encode(),
    pa.array([None, "long"], pa.large_string()),
    pa.array([None, b"0123456789abcdef"], pa.uuid()),
    pa.array([None, [("a", 1)]], pa.map_(pa.string(), pa.int8())),
    pa.array([None, {"a": [1]}]),
    pa.array([None, None]),
]


@pytest.mark.parametrize("values", TYPED, ids=lambda values: str(values.type))
def test_a_cell_keeps_its_type_and_value(values):
    plain = one({"v": values})["v"].type
    for options in ({"fill": True}, {"merge": "v=commonest"}, {"merge": "v=longest"}):
        found = one({"v": values}, **options)["v"]
        assert found.type == plain and found.combine_chunks().equals(values[1:].cast(plain))
    assert len(one({"v": values}, merge="v=list")["v"][0]) == len(values.drop_null())


def test_more_columns_than_a_word_has_bits():
    rows = {f"c{n}": [n if row == n % 7 else None for row in range(7)] for n in range(150)}
    found = one(rows, fill=True, merge="c100=greatest")
    assert list(found.to_pylist()[0].values()) == list(range(150))


@pytest.mark.parametrize(
    ("values", "total"),
    [
        (pa.array([127, 127, None], pa.int8()), 254),
        (pa.array([2**53, 1]), 2**53 + 1),
        (pa.array([2**63, 1], pa.uint64()), 2**63 + 1),
        (pa.array([0.5, float("nan"), 0.25], pa.float32()), 0.75),
        (pa.array([Decimal("9.9"), Decimal("0.2")], pa.decimal128(2, 1)), Decimal("10.1")),
        (pa.array(["0.1", "0.2", "NA", ""]), "0.3"),
        (pa.array(["1,234.50", "1e2", "-4"]), "1330.50"),
        (pa.array(["9" * 40, "1"]), "1" + "0" * 40),
        (pa.array([None, None], pa.int64()), None),
    ],
    ids=str,
)
def test_a_sum_is_exact(values, total):
    assert one({"v": values}, merge={"v": "sum"})["v"].to_pylist() == [total]


def test_text_is_read_as_by_greatest(file):
    text = "k;price;day;cost\n1;9,5;31/12/2023;1,5\n1;10,25;02/01/2024;2,25\n2;1,5;;0,5\n"
    merge = ["price=greatest", "day=greatest", "cost=sum"]
    dedupe(file(text), output="o.csv", key="k", merge=merge)
    assert (
        Path("o.csv").read_text() == 'k,price,day,cost\n1,"10,25",02/01/2024,3.75\n2,"1,5",,0.5\n'
    )


def test_a_list_of_lists_has_their_elements():
    found = one({"v": [["b", "a"], None, ["a", "", "c", "b"]]}, merge="v=list")
    assert found["v"].to_pylist() == [["b", "a", "c"]]


def test_only_a_changed_line_of_json_is_written_anew(file):
    same = '{"k": 2,   "n": 1.50, "s": "\\u00e9"}'
    text = f'{{"k":1,"n":1.50,"s":"","o":{{}}}}\n{same}\n{{"k":1,"s":"x","big":1e400,"o":[1]}}\n'
    dedupe(file(text, "r.jsonl"), output="o.jsonl", key="k", fill=True)
    assert (
        Path("o.jsonl").read_text() == f'{{"k":1,"n":1.50,"s":"x","o":[1],"big":1e400}}\n{same}\n'
    )


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"merge": "v=mean"}, "Use greatest, least, longest"),
        ({"merge": "v"}, "spent=sum"),
        ({"merge": ["v=sum", "V=list"]}, "twice"),
        ({"merge": "w=sum"}, "The columns are 'v', 'n', 'day', 'k'"),
        ({"merge": "v=sum"}, "row 2, column 'v': 'x' is not a number"),
        ({"merge": "day=sum"}, "cannot add up values of date32"),
        ({"merge": "n=sum"}, "does not fit int64"),
        ({"merge": "d=list", "define": "d=upper(v)"}, "not a column of the output"),
        ({"prefer": "newest:v"}, "Write greatest:COL"),
        ({"prefer": "least:w"}, "The columns are"),
        ({"prefer": "space:crm"}, "Name them with"),
        ({"prefer": "space:crm", "spaces": "shop"}, "The spaces are 'shop'"),
    ],
    ids=str,
)
def test_refusals(options, said):
    with pytest.raises(InputError, match=said):
        one({"v": ["1", "x"], "n": [2**62] * 2, "day": [dt.date.min] * 2}, **options)


def test_a_giant_stays_in_the_budget_and_its_list_is_refused():
    count = 600_000
    names = pa.array([f"name {n % 400_000:030}" for n in range(count)])
    pq.write_table(pa.table({"k": [1] * count, "name": names}), "r.parquet")
    line = "dedupe r.parquet --key k --merge name=commonest --fill --memory 300MB -o o.parquet"
    assert peak_memory(*line.split()) < 300e6
    assert pq.read_table("o.parquet")["name"].to_pylist() == [names[0].as_py()]
    with pytest.raises(BudgetExceeded, match="--merge 'name' makes a list"):
        dedupe("r.parquet", key="k", merge="name=list", memory="300MB")


def test_long_cells_for_rows_that_had_none():
    count = 6000
    texts = [None] * count + [f"{n:05}" * 8000 for n in range(count)]
    table = pa.table({"k": [*range(count), *reversed(range(count))], "text": texts})
    pq.write_table(table, "r.parquet", use_dictionary=False, write_batch_size=16)
    line = "dedupe r.parquet --key k --fill --memory 300MB -o o.parquet"
    assert peak_memory(*line.split()) < 300e6
    assert pq.read_table("o.parquet")["text"].to_pylist() == texts[count:][::-1]


def test_a_single_value_among_lists(file):
    lines = ["[null]", '"long word"', '["a", "b"]']
    records = file("".join(f'{{"k": 1, "v": {value}}}\n' for value in lines), "r.jsonl")
    for rule, wanted in {
        "list": ["long word", "a", "b"],
        "longest": ["a", "b"],
        "": "long word",
    }.items():
        dedupe(records, output="o.jsonl", key="k", fill=True, merge={"v": rule} if rule else None)
        assert json.loads(Path("o.jsonl").read_text())["v"] == wanted


def test_a_token_is_folded_as_for_keys():
    found = one({"v": ["UNKNOWN", "x"]}, fill=True, null="unknown", ignore_case=True)
    assert found["v"].to_pylist() == ["x"]


def test_a_column_to_merge_that_has_two_spellings():
    inputs = [pa.table({"k": [1], "Amt": [1]}), pa.table({"k": [1], "amt": [2]})]
    dedupe(inputs, key="k", merge="amt=sum", progress=(heard := Heard()))
    assert "To merge the values of both" in heard.warnings[0]
    with pytest.raises(InputError, match="'Amt' and 'amt'"):
        dedupe(inputs, key="k", merge="AMT=sum")


def test_long_values_in_a_dictionary_after_many_nulls():
    texts = pa.array([None] * 20_000 + [0, 1] * 10_000).cast(pa.int8())
    texts = pa.DictionaryArray.from_arrays(texts, ["a" * 10_000, "b" * 10_000])
    pq.write_table(pa.table({"k": range(40_000), "t": texts}), "r.parquet", store_schema=False)
    assert peak_memory(*"dedupe r.parquet --key k --fill --memory 300MB -o o.parquet".split()) < 3e8
