"""--greatest and --least, against Python's own exact numbers and times."""

import csv
import json
import re
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from random import Random

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import Heard, labels_of

from streamsort import InputError, dedupe
from streamsort.options import RecordOptions
from streamsort.records.opening import open_records
from streamsort.records.order.column import OrderColumn
from streamsort.records.order.values import OrderValues
from streamsort.storage.listing import listed
from streamsort.tables.lookup import find

FORMATS = ["csv", "parquet", "jsonl", "table"]


def saved(values, format, name="in", delimiter=","):
    table = pa.table({"id": range(len(values)), "v": values})
    if format == "parquet":
        pq.write_table(table, f"{name}.parquet")
    elif format != "table":
        with open(f"{name}.{format}", "w", newline="") as text:
            if format == "jsonl":
                text.writelines(json.dumps(row) + "\n" for row in table.to_pylist())
            else:
                csv.writer(text, delimiter=delimiter).writerows([("id", "v"), *enumerate(values)])
    return table if format == "table" else f"{name}.{format}"


def ranks(keys):
    places = {key: n for n, key in enumerate(sorted(set(keys) - {None}))}
    return [places.get(key) for key in keys]


@pytest.fixture
def order(engine, monkeypatch):
    """Gives the rank of each row, and all the warnings as one text."""

    def read(*inputs, **options):
        reading, said = RecordOptions(**options), []
        monkeypatch.setattr(engine, "warn", said.append)
        tables = open_records(engine, listed(list(inputs)), reading, ["v"])
        holders = [(table, find(table, "v", "")) for table in tables if table.rows]
        column = OrderColumn(engine, holders, "--least", reading)
        stream = OrderValues(engine, column, descending=False).read()
        words = engine.flow(stream).to_arrow().to_pydict().get("order", [])
        return ranks(words), " ".join(said)

    return read


@pytest.fixture
def small_batches(taken, use_sizes):
    use_sizes(batch_bytes=2000, longest_ranked=24)
    return taken


def grouped(random, gap, mark):
    number = Decimal(random.randint(-(10 ** random.randint(1, 12)), 10**9)) / 100
    return f"{number:,}".translate({ord(","): gap, ord("."): mark}), number


def exactly(text):
    return text, Fraction(Decimal(text))


NUMBERS = {
    "integers": lambda r: exactly(str(r.randint(-(2**63), 2**63 - 1))),
    "unsigned": lambda r: exactly(str(2**64 - r.randint(1, 99))),
    "long": lambda r: exactly(str(r.choice([-1, 1]) * 10 ** r.randint(20, 22) + r.randint(-9, 9))),
    "printed": lambda r: exactly(repr(r.uniform(-1, 1) * 10.0 ** r.randint(-30, 30))),
    "close": lambda r: exactly(f"{r.choice('+-')}0.1{'0' * r.randint(14, 25)}{r.randint(0, 20)}"),
    "extreme": lambda r: exactly(f"{r.randint(-20, 20)}e{r.choice('+-')}{r.randint(322, 326)}"),
    "respelt": lambda r: exactly(r.choice(["1", "1.0", "+01", "10E-1", "-0", ".0e5", "-.5", "5."])),
    "commas": lambda r: grouped(r, ",", "."),
    "points": lambda r: grouped(r, ".", ","),
    "spaces": lambda r: grouped(r, r.choice(" \xa0\u202f"), ","),
    "apostrophes": lambda r: grouped(r, "'", "."),
    "decimal commas": lambda r: grouped(r, "", ","),
}


def timed(*forms, zoned=False):
    def make(random):
        form = random.choice(forms)
        moment = datetime(2023, 12, 30) + timedelta(seconds=random.uniform(0, 10) ** 8)
        if zoned:
            moment = moment.replace(tzinfo=timezone(timedelta(minutes=30 * random.randint(-9, 9))))
        text = moment.strftime(form)
        return text, datetime.strptime(text, form.replace("%-", "%"))

    return make


def nanoseconds(random):
    year = random.choice([1, 2024, 9999])
    digits = str(random.randint(0, 30)).zfill(random.randint(7, 12))
    return f"{year:04}-01-01 00:00:00.{digits}", (year, Fraction("0." + digits))


TIMES = {
    "iso": timed("%Y-%m-%d", "%Y-%m-%dT%H:%M:%S.%f"),
    "zones": timed("%Y-%m-%d %H:%M:%S%z", zoned=True),
    "mail": timed("%a, %d %b %Y %H:%M:%S %z", "%a %b %d %H:%M:%S %z %Y", zoned=True),
    "logs": timed("%d/%b/%Y:%H:%M:%S %z", "%Y%m%dT%H%M%S%z", zoned=True),
    "day first": timed("%d/%m/%Y", "%-d/%-m/%Y %H:%M", "%Y-%m-%d"),
    "month first": timed("%-m/%-d/%Y %-I:%M:%S %p", "%m/%d/%y"),
    "dots": timed("%d.%m.%Y", "%d. %m. %Y %H:%M", "%Y.%m.%d"),
    "names": timed("%-d %B %Y", "%b %-d, %Y", "%d-%b-%y", "%A, %B %d, %Y at %I:%M %p", "%d%b%Y"),
    "months": timed("%m/%Y", "%Y-%m", "%B %Y"),
    "clock": timed("%-I:%M %p", "%H:%M:%S"),
    "nanoseconds": nanoseconds,
}
WORDS = {"words": lambda r: 2 * (("ab" * r.randint(1, 20) + r.choice(["", "a", "é", "Z"])),)}
KINDS = NUMBERS | TIMES | WORDS


def column(kind, count=300):
    random = Random(kind)
    gaps = [(None, None)] + [("N/A", None)] * (kind != "words")
    made = [random.choice(gaps) if n % 9 == 0 else KINDS[kind](random) for n in range(count)]
    return [list(part) for part in zip(*made, strict=True)]


@pytest.mark.parametrize("kind", KINDS)
def test_one_rule_in_every_format(order, kind):
    text, keys = column(kind)
    for format in FORMATS:
        assert order(saved(text, format)) == (ranks(keys), ""), format


@pytest.mark.parametrize("kind", ["long", "close", "points", "month first", "nanoseconds", "words"])
def test_the_kept_rows_out_of_core(small_batches, kind):
    text, keys = column(kind, 200)
    labels = pa.table({"vertex": range(200), "component": [n % 40 for n in range(200)]})
    places = ranks(keys)
    for option, sign, format in [("greatest", -1, "csv"), ("least", 1, "parquet")]:
        best = [
            min(range(first, 200, 40), key=lambda n: (keys[n] is None, sign * (places[n] or 0)))
            for first in range(40)
        ]
        kept = dedupe(saved(text, format), labels, memory="512MB", **{option: "v"})
        assert list(map(int, kept.records.read_all()["id"].to_pylist())) == sorted(best)
    assert small_batches["epoch"] >= 2 or kind in ("points", "month first")


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("1e99999999999999999999|2e99999999999999999998|inf|-1e99999999999999999999", [2, 1, 3, 0]),
        ("1e-99999999999999999999|0|-1e-400|-Infinity", [3, 2, 1, 0]),
        ("1,200|950.25", [1, 0]),
        ("1.200|950,25", [1, 0]),
        ("1.200|950", [0, 1]),
        ("1,200|0,5", [1, 0]),
        ("12.2023|1.5", [1, 0]),
        ("12,34,567|999,999|\u22125", [2, 1, 0]),
        ("false|True|true", [0, 1, 1]),
        ("01.02.2024|02.01.2024", [1, 0]),
        ("01/01/2024|02/02/2023", [1, 0]),
        ("9:05|10:00|100:00", [0, 1, 2]),
        ("2024-01-01 10:00 CET|2024-01-01 9:00 CET", [1, 0]),
        ("0xFFFFFFFFFFFFFFFF|0x0000000000000001", [1, 0]),
        ("NA||NA", [None] * 3),
    ],
)
def test_small_columns(order, values, expected):
    assert order(saved(values.split("|"), "csv")) == (expected, "")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ("01/02/2024|02/01/2024", "'01/02/2024' could have its day or its month first"),
        ("31/12/2023|12/31/2023", "'12/31/2023' cannot be compared"),
        ("30/02/2024|01/01/2024", "'30/02/2024' cannot be compared"),
        ("31/12/99|01/01/00", "'31/12/99' could be of either century"),
        ("24-12-31|23-01-15", "'24-12-31' could begin or end with its year"),
        ("2024-01-01T10:00Z|2024-01-01T11:00", "has an offset.*'2024-01-01T11:00' has no zone"),
        ("2024-01-01 10:00 EST|2024-01-01 9:00 PST", "is in EST.*is in PST"),
        ("2024-01-01|10:00", "'10:00' has no date"),
        ("59:30|1:02:03", "'59:30' could begin with hours or minutes"),
        ("5. März 2024|1. Mai 2023", "'5. März 2024' is in no known form"),
        ("Q4 2023|Q1 2024", "'Q4 2023' is in no known form"),
        ("2024-01-01|2024-01-02|7", "'7' cannot be compared with the dates"),
        ("1,200|950", "'1,200' could be two numbers.*--decimal"),
        ("12.2023|01.2024", "'12.2023' could be a number or a month"),
        ("1,200|1.200", "could be two numbers"),
        ("0.5|0,7", "'0,7' is not a number if the decimal mark is '.'"),
        ("9|10|soon", "'soon' is not a number.*--null"),
    ],
)
@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_what_is_ambiguous_is_refused(order, values, message, format):
    with pytest.raises(InputError, match=f"in.{format}.*column 'v'.*{message}"):
        order(saved(values.split("|"), format))


@pytest.mark.parametrize(
    ("values", "expected", "warning"),
    [
        ("9|10|unknown|unknown|unknown", [1, 0, 2, 2, 2], "'unknown' is no number.*'9'.*--null"),
        ("5 Jan 2024|a|b", [0, 1, 2], "'a' is no number or date.*'5 Jan 2024'"),
        ("$9.5|$100", [1, 0], r"'\$9.5' is no plain number"),
        ("1.9.2|1.10.2", [1, 0], "9 is above 10"),
        ("1049|1050|104A", [0, 2, 1], "'104A' is no number"),
        ("NA|FR", [None, 0], "'NA' counts as a missing value"),
        ("31/12/23|02/01/24", [0, 1], "'31/12/23' is taken to end with its year"),
    ],
)
def test_what_is_doubtful_is_warned_of(order, values, expected, warning):
    found, said = order(saved(values.split("|"), "parquet"))
    assert found == expected
    assert re.search(warning, said)


def test_options_settle_a_column(order):
    assert order(saved(["9", "10", "?x", "?x", "?x"], "csv"), null="?x")[0][:3] == [0, 1, None]
    for decimal, expected in [("point", [1, 0]), ("comma", [0, 1])]:
        assert order(saved(["1,200", "950"], "csv"), decimal=decimal) == (expected, "")
    assert "--decimal" in order(saved(["1.200", "950"], "csv", delimiter=";"))[1]


@pytest.mark.parametrize(
    ("early", "last", "expected"),
    [
        (["1,200", "950"], "0.5", [2, 1, 0]),
        (["1.200", "950"], "0,5", [2, 1, 0]),
        (["01/02/2024", "02/01/2024"], "12/31/2023", [1, 2, 0]),
        (["01/02/2024", "02/01/2024"], "31/12/2023", [2, 1, 0]),
        (["0.1", "1"], "0.10000000000000000001", [0, 2, 1]),
    ],
)
def test_the_last_row_can_settle_it(small_batches, order, early, last, expected):
    whole = (expected[:2] * 600 + expected[2:], "")
    assert order(saved([*early * 600, last], "csv")) == whole
    assert order(saved(early * 600, "parquet", "a"), saved([last], "parquet", "b")) == whole


def test_words_that_come_late_or_early(small_batches, order):
    assert "'7'" in order(saved(["a"] * 1200 + ["7"], "parquet"))[1]
    with pytest.raises(InputError, match="'a' is not a number"):
        order(saved(["a"] * 1200 + ["7"] * 1300, "parquet"))


MIDNIGHT = datetime(2024, 1, 1)


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ([[2**53 + 1], [2.0**53, float("nan")], pa.nulls(1)], [1, 0, None, None]),
        ([[2**63 - 1], [2.0**63], pa.array([2**63 + 1], pa.uint64()), [-1]], [1, 2, 3, 0]),
        ([[Decimal("0.10000000000000000001")], [0.1], [Decimal(10**30)]], [1, 0, 2]),
        ([[100], ["9.5", "N/A"], [20.5], [True]], [3, 1, None, 2, 0]),
        ([[date(9999, 1, 1)], pa.array([MIDNIGHT], "timestamp[ns]"), ["5 Jan 2024"]], [2, 0, 1]),
        ([pa.array([MIDNIGHT], "timestamp[ns]"), [datetime(9999, 1, 1)]], [0, 1]),
        (
            [
                pa.array([MIDNIGHT], pa.timestamp("s", "Asia/Tokyo")),
                [MIDNIGHT.replace(tzinfo=UTC)],
                ["2024-01-01 03:00+05:00"],
            ],
            [1, 1, 0],
        ),
        ([[time(9)], ["10:00"]], [0, 1]),
        ([[b"b"], ["a"], pa.nulls(1)], [1, 0, None]),
        ([[timedelta(2)], pa.nulls(1), pa.array([5], pa.duration("s"))], [1, None, 0]),
        ([[Decimal(-2), Decimal("1.5")], pa.nulls(1), [1]], [0, 2, None, 1]),
        ([pa.nulls(2)], [None, None]),
    ],
)
def test_parts_of_different_types(order, parts, expected):
    assert order(*(saved(part, "table") for part in parts)) == (expected, "")


@pytest.mark.parametrize("other", [[timedelta(1)], [date(2024, 1, 1)], [b"1"]])
def test_parts_that_cannot_be_compared(order, other):
    with pytest.raises(InputError, match="--least cannot order"):
        order(saved([1], "table"), saved(other, "table"))


def test_ordered_categories(order):
    levels, values = ["None", "low", "unused", "high"], ["high", "None", None, "low"]
    frame = pd.DataFrame({"v": pd.Categorical(values, levels, ordered=True)})
    enum = pl.DataFrame({"v": pl.Series(values, dtype=pl.Enum(levels))})
    frame.to_parquet("pandas.parquet", row_group_size=1)
    enum.write_parquet("polars.parquet")
    enum.write_ipc("polars.arrow")
    for source in (frame, enum, "pandas.parquet", "polars.parquet", "polars.arrow"):
        assert order(source) == ([2, 0, None, 1], "")
    assert order(pd.DataFrame({"v": pd.Categorical(["b", "a"], ["b", "a"])}))[0] == [1, 0]
    assert order(frame, saved(["unused", "NA"], "csv"))[0] == [3, 0, None, 1, 2, None]
    with pytest.raises(InputError, match="'top' is not among the ordered categories"):
        order(frame, saved(["top"], "csv"))


def test_categories_of_several_parts(order):
    def part(*levels):
        return pd.DataFrame({"v": pd.Categorical(levels, levels, ordered=True)})

    assert order(part("m", "a"), part("z", "m"))[0] == [1, 2, 0, 1]
    for other in (part("a", "m"), part("m", "b")):
        with pytest.raises(InputError, match="no one order"):
            order(part("m", "a"), other)
    assert order(part(3, 1, 2))[0] == [0, 1, 2]
    part(3, 1, 2).to_parquet("numbers.parquet")
    found, said = order("numbers.parquet")
    assert found == [2, 0, 1] and "was not stored" in said
    with pytest.raises(InputError, match="too many ordered categories"):
        order(part(*(f"{n:1000}" for n in range(2000))))


def test_json_numbers(order, file):
    spelt = ["0.10000000000000000001", "0.1", "1e400", str(10**30 + 1), "1e30", "-5", '"N/A"']
    lines = file("".join(f'{{"v": {number}}}\n' for number in spelt), "a.jsonl")
    others = file('{"v": 9.5}\n{"v": 100}\n', "b.jsonl"), file('{"id": 1}\n', "c.jsonl")
    assert order(*map(str, [lines, *others])) == ([2, 1, 7, 6, 5, 0, None, 3, 4, None], "")


@pytest.mark.parametrize(
    ("weights", "kept"),
    [
        (["950.25", "1,200,000.50"], [1]),
        (["1.200.000,50", "950"], [0]),
        (["1 200", "1'000", "999"], [0, 1]),
        (["950"] + ["1,200"] * 300 + ["0.5"], range(1, 301)),
        (["1,200"] * 300 + ["0,5", "1000"], [301]),
    ],
)
def test_grouped_weights(small_batches, weights, kept):
    ends = range(len(weights))
    edges = pa.table({"src": ends, "dst": [-1 - n for n in ends], "w": weights})
    labels = labels_of(edges, weight="w", threshold=1000, progress=(heard := Heard()))
    assert ([v for v, label in labels if v != label], heard.warnings) == (list(kept), [])


def test_a_weight_is_never_read_in_two_ways(small_batches):
    for last in ("0,5", "1,200"):
        edges = pa.table({"src": [1] * 301, "dst": [2] * 301, "w": ["1.200"] * 300 + [last]})
        with pytest.raises(InputError, match=r"row 1,.*'1\.200' could be two numbers.*--decimal"):
            labels_of(edges, weight="w", threshold=1000)
