"""Seeded tables, in memory and through the paths that only huge ones otherwise take."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import cycle
from random import Random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import IDS, Heard, half_of_the_pairs, id_array, oracle, rows
from oracles import deduped, groups_of, joined, linked

from streamsort import connected_components, dedupe, join, link, verify

KEYS = {
    "email": [("email",)],
    "surname+born": [("surname", "born")],
    "home,work": [("home",), ("work",)],
    "bands": [("bands",)],
    "surname+bands": [("surname", "bands")],
}
ORDERED = ("home", "score", "surname", "born", "seen", "price", "active")


@pytest.fixture(params=["in memory", "out of core"])
def paths(request):
    return request.getfixturevalue("taken") if request.param == "out of core" else None


def people(random, ids, order, count=300):
    def maybe(value):
        return None if random.random() < 0.15 else value

    def some(values):
        return [maybe(values()) for _ in range(count)]

    def email():
        name = f"straße{random.randrange(2 * count)}@x" if random.random() < 0.9 else "unknown@x"
        return random.choice([name, name, name, name.upper(), f" {name}", "", " \t"])

    def number(spread):
        return random.randrange(spread * count)

    numbers = random.sample(range(2 * count), count)
    if "repeated" in order:
        numbers = random.choices(numbers[: count // 2], k=count)
    kind, name = IDS[ids]
    own = list(map(name, numbers))
    return pa.table(
        {
            "id": id_array(sorted(own) if "sorted" in order else own, kind),
            "email": some(email),
            "surname": some(lambda: random.choice(["a", "ab", "b", "é", "z" * 40])),
            "born": some(lambda: date(1969, 1, 1) + timedelta(number(2))),
            "home": some(lambda: number(9) - count),
            "work": pa.array(some(lambda: number(9) - count), pa.int32()),
            "bands": pa.array(
                some(lambda: [maybe(2**64 - 1 - number(12))] * 2 + [number(12)][: number(1) % 2]),
                pa.list_(pa.uint64()),
            ),
            "score": some(lambda: random.choice([-1.5, -0.0, 0.0, 2.0, float("inf"), -1e-300])),
            "seen": some(lambda: datetime(1969, 12, 31) + timedelta(hours=number(1))),
            "price": some(lambda: Decimal(number(1) - 150) / 100),
            "active": some(lambda: random.random() < 0.5),
            "nested": some(lambda: {"tags": [str(number(1))], "at": {"x": 1.5}}),
        }
    )


def in_parts(random, table):
    cut = random.randrange(len(table))
    pq.write_table(table[:cut], "first.parquet", row_group_size=100)
    return ["first.parquet", table[cut:]]


@pytest.mark.parametrize(
    ("order", "ids"),
    half_of_the_pairs(["sorted", "shuffled", "repeated", "sorted and repeated"], IDS),
)
def test_link(paths, ids, order):
    random = Random(ids + order)
    table = people(random, ids, order)
    records = table.to_pylist()
    by_row_number = [(3, False, None)] * (order == "shuffled")  # where the ids play no part
    for max_group, fold, column in [(None, False, "id"), (2, True, "id"), *by_row_number]:
        names = random.sample(sorted(KEYS), 3)
        own = table["id"].to_pylist() if column else range(len(table))
        result = link(
            in_parts(random, table),
            key=names,
            id=column,
            max_group=max_group,
            ignore_case=fold,
            algorithm="streamsort" if fold and order == "sorted" else "fast",
            threads=random.randint(1, 2),
            memory="512MB",
        )
        expected = linked(records, own, [KEYS[name] for name in names], max_group, fold)
        assert rows(result.labels.read_all()) == expected
        assert result.report.records == len(table)
        links = 0
        for name, told in zip(names, result.report.keys, strict=True):
            groups = groups_of(records, own, KEYS[name], fold)
            sizes = sorted(map(len, groups.values()), reverse=True)
            kept = [size for size in sizes if size <= (max_group or size)]
            assert (told["key"], told["groups"]) == (name, len(groups))
            assert told["skipped"] == len(sizes) - len(kept)
            assert [group["size"] for group in told["largest"]] == sizes[:5]
            if name in ("email", "home,work", "bands"):
                assert all(len(groups[g["value"],]) == g["size"] for g in told["largest"])
            links += sum(kept) - len(kept)
        assert result.report.edges == links
    assert paths is None or paths["regrouped"]


def labels_for(random, table, ids):
    """They lack some records, have some other vertices, and come in any order."""
    kind, name = IDS[ids]
    own = sorted(set(table["id"].to_pylist()))
    vertices = random.sample(own, len(own) * 4 // 5) + [name(n) for n in range(900, 920)]
    edges = [random.sample(vertices, 2) for _ in range(len(vertices) // 2)]
    pairs = oracle(edges, vertices)
    pairs = pairs if random.random() < 0.5 else random.sample(pairs, len(pairs))
    columns = [id_array(column, kind) for column in zip(*pairs, strict=True)]
    return dict(pairs), pa.table(columns, ["vertex", "component"])


@pytest.mark.parametrize("order", ["sorted", "repeated"])
@pytest.mark.parametrize("ids", IDS)
def test_join(paths, ids, order):
    random = Random(ids + order)
    table = people(random, ids, order)
    labels, given = labels_for(random, table, ids)
    own = table["id"].to_pylist()
    entities = {vertex: -at for at, vertex in enumerate(labels)}
    given = given.append_column("entity", pa.array(entities.values()))
    result = join(in_parts(random, table), given, "out.arrow", memory="512MB")
    expected = joined(table.to_pylist(), own, labels)
    found = result.records.read_all()
    assert found.to_pylist() == [{**row, "entity": entities.get(row["id"])} for row in expected]
    assert found.schema.types == [*table.schema.types, IDS[ids][0], pa.int64(), pa.int64()]
    assert result.report.records_unlabelled == sum(vertex not in labels for vertex in own) > 0
    assert paths is None or paths["merge"] >= 2 - (order == "sorted")  # which needs no sort


@pytest.mark.parametrize(
    ("ids", "column"), [("text", None), *zip(cycle(["hashed", "text"]), [None, *ORDERED])]
)
def test_dedupe(paths, ids, column):
    random = Random(f"{ids} {column}")
    table = people(random, ids, "repeated")
    labels, given = labels_for(random, table, ids)
    for option, best, other in [("greatest", max, "d.parquet"), ("least", min, "d.arrow")]:
        options = {option: column, "dropped": other, "threads": random.randint(1, 2)}
        result = dedupe(in_parts(random, table), given, memory="512MB", **options)
        kept, others = deduped(table.to_pylist(), table["id"].to_pylist(), labels, column, best)
        assert result.records.read_all().to_pylist() == kept
        assert result.report.rows_written == len(kept)
        written = pq.read_table(other) if best is max else pa.ipc.open_file(other).read_all()
        assert written.to_pylist() == others
    assert paths is None or paths["ranges"]


def test_from_records_to_records_by_row_number(paths):
    random = Random(0)
    table = people(random, "dense", "repeated")
    parts, records, own = in_parts(random, table), table.to_pylist(), range(len(table))
    labels = dict(linked(records, own, [KEYS["email"]]))
    for name in ("labels.parquet", "labels.arrow", "labels.csv"):
        made = link(parts, name, key="email")
        for given in (made, name) if name != "labels.csv" else [made]:
            assert join(parts, given).records.read_all().to_pylist() == joined(records, own, labels)
    kept, others = deduped(records, own, labels, "seen")
    result = dedupe(parts, "labels.parquet", greatest="seen", dropped="dropped.parquet")
    assert result.records.read_all().to_pylist() == kept
    assert pq.read_table("dropped.parquet").to_pylist() == others


@pytest.mark.parametrize("ids", IDS)
def test_members(paths, ids):
    (kind, name), random = IDS[ids], Random(ids)
    lists = [
        [name(random.randrange(900)) if random.random() < 0.8 else None for _ in range(length)]
        for length in random.choices([0, 1, 2, 3, 4, 20], k=60)
    ]
    weights = [random.randrange(4) for _ in lists]
    members = id_array([v for held in lists for v in held], kind)
    offsets = pa.array([sum(map(len, lists[:at])) for at in range(len(lists) + 1)], pa.int32())
    table = pa.table({"w": weights, "ids": pa.ListArray.from_arrays(offsets, members)})
    there = [[v for v in held if v is not None] for held in lists]
    edges = [(held[-1], v) for held, w in zip(there, weights, strict=True) if w for v in held]
    options = {"members": "ids", "weight": "w", "threshold": 1, "drop_nulls": True}
    result = connected_components(table, algorithm="fast", progress=Heard(), **options)
    assert rows(result.labels.read_all()) == oracle(edges, [v for held in there for v in held])
    assert verify(table, result, **options)
