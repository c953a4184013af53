import json
import os
import shutil
from collections import Counter
from pathlib import Path
from random import Random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cluster_oracles import tracked
from helpers import IDS, ROOT, Heard, command, edge_table, labels_of, oracle, rows

from streamsort import InputError, Report, connected_components, join, link, track, verify
from streamsort.cli import run
from streamsort.cli.summary import summary

STORED = ROOT / "tests" / "stored"
FORMATS = ["parquet", "arrow", "csv", "tsv"]


def label_table(labels, kind=None):
    return edge_table(list(labels.items()), kind, ("vertex", "component"))


def entities(result):
    return result.labels.read_all()["entity"].to_pylist()


def days(random, name, count=5):
    """Edges come and go, and so do vertices, some of which return."""
    edges = []
    for day in range(count):
        vertices = {v for v in range(120 + 15 * day) if random.random() < 0.9}
        edges = [edge for edge in edges if random.random() < 0.8]
        edges += [(v, v + random.randrange(1, 9)) for v in random.sample(sorted(vertices), 35)]
        present = [(name(v), name(u)) for v, u in edges if {v, u} <= vertices]
        yield dict(oracle(present, map(name, vertices)))


@pytest.mark.parametrize("out_of_core", [False, True])
@pytest.mark.parametrize("ids", IDS)
def test_a_sequence_of_days(request, ids, out_of_core):
    taken = request.getfixturevalue("taken") if out_of_core else None
    random, (kind, name) = Random(ids), IDS[ids]
    right, last, previous, kinds = {}, 0, None, Counter()
    for day, labels in enumerate(days(random, name)):
        shuffled = label_table(dict(random.sample(list(labels.items()), len(labels))), kind)
        output = f"{day}.{FORMATS[day % 4]}"
        result = track(shuffled, output, previous=previous, changes="changes", memory="512MB")
        right, changes, last = tracked(labels, right, last)
        found = result.labels.read_all()
        assert found["entity"].to_pylist() == [right[vertex] for vertex in labels]
        if day % 4 < 2:
            assert rows(found.select([0, 1])) == list(labels.items())
            assert found.schema.types[:2] == [kind, kind]
        assert rows(pq.read_table("changes")) == changes
        assert +Counter(result.report.changes) == Counter(change[3] for change in changes)
        assert result.report.last_entity == last
        # A copy of a text file has nothing but its bytes.
        previous, kinds = (
            shutil.copyfile(output, f"copy-{output}"),
            kinds + Counter(result.report.changes),
        )
    assert len(kinds) == 6
    assert not out_of_core or (taken["merge"] and taken["ranges"])


def test_each_rule_by_hand():
    monday = {1: 1, 2: 1, 3: 3, 4: 3, 5: 5, 6: 6, 7: 6, 8: 8, 9: 9, 10: 9, 11: 11}
    tuesday = {0: 0, 1: 1, 2: 2, 3: 3, 4: 3, 6: 3, 7: 3, 8: 0, 9: 9, 11: 11, 12: 12}
    result = track(label_table(tuesday), previous=track(label_table(monday)), changes="changes")
    assert entities(result) == [5, 1, 8, 2, 2, 2, 2, 5, 6, 7, 9]
    assert rows(pq.read_table("changes")) == [
        (1, 1, 1, "shrunk"),
        (1, 8, 1, "split"),
        (2, 2, 2, "grown"),
        (3, None, 1, "gone"),
        (4, 2, 2, "merged"),
        (5, 5, 1, "grown"),
        (6, 6, 1, "shrunk"),
        (None, 9, 1, "new"),
    ]


@pytest.mark.parametrize("name", [*(f"b.{ending}" for ending in FORMATS), "safe.csv"])
def test_a_retired_number_never_comes_back(name):
    first = track(label_table({"a": "a", "b": "b"}))
    track(label_table({"a": "a"}), name, previous=first, spreadsheet_safe="safe" in name)
    copy = shutil.copyfile(name, f"copy-{name}")
    assert entities(track(label_table({"a": "a", "c": "c"}), previous=copy)) == [1, 3]


def test_a_day_with_no_vertices():
    first, nothing = track(label_table({1: 1})), label_table({}, pa.int64())
    assert entities(track(label_table({1: 1}), previous=track(nothing, previous=first))) == [2]
    with pytest.raises(InputError, match=r"Write \.parquet"):
        track(nothing, "out.csv", previous=first)
    track(nothing, "out.csv")
    assert entities(track(label_table({1: 1}), previous=shutil.copyfile("out.csv", "c.csv"))) == [1]


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.glob("tracked-*")))
def test_stored_entities_keep_opening(name):
    """Each has a and b as entity 1, and d as 3. The numbers 2 and 4 are retired."""
    labels = label_table({"a": "a", "b": "a", "c": "c", "d": "d"})
    assert entities(track(labels, previous=STORED / name)) == [1, 1, 5, 3]


@pytest.mark.parametrize(
    "text",
    [
        "vertex;component;entity;last_entity\r\n1;1;7;9\r\n",
        '\ufeff"Entity","Vertex","note","last_entity"\n"7","1","x","9"\n',
        "vertex,entity,last_entity\n1,7.0,9.0\n",
    ],
)
def test_a_previous_file_that_was_saved_again(file, text):
    assert entities(track(label_table({1: 1, 2: 2}), previous=file(text, "old.csv"))) == [7, 10]


def stored(metadata):
    return pa.table({"vertex": [1], "entity": [1]}).replace_schema_metadata(
        {"streamsort.track": metadata}
    )


@pytest.mark.parametrize(
    ("previous", "message"),
    [
        (label_table({1: 1}), "no column 'entity'"),
        (pa.table({"id": [1], "entity": [1], "last_entity": [1]}), "no column 'vertex'"),
        (pa.table({"vertex": [1], "entity": [1]}), "no record of the highest"),
        (pa.table({"vertex": [1], "entity": [2], "last_entity": [1]}), "entity 2 is not between"),
        (pa.table({"vertex": [1], "entity": [-1], "last_entity": [1]}), "entity -1 is not between"),
        (pa.table({"vertex": [1], "entity": ["x"], "last_entity": [1]}), "'x' is not a 64-bit"),
        (pa.table({"vertex": [1], "entity": [b"x"], "last_entity": [1]}), "not of integers"),
        (pa.table({"vertex": [1], "entity": [None], "last_entity": [1]}), "missing"),
        (pa.table({"vertex": [1, 1], "entity": [1, 2], "last_entity": [2, 2]}), "several rows"),
        (pa.table({"vertex": ["1"], "entity": [1], "last_entity": [1]}), "id types conflict"),
        (pa.table({"vertex": [1], "entity": [1], "last_entity": [2**63 - 1]}), "run out"),
        (stored('{"format_version": 2}'), "newer streamsort"),
        (stored('{"format_version": 1}'), "damaged"),
        ([], "No input"),
    ],
)
def test_a_previous_file_that_cannot_be_used(file, previous, message):
    file("earlier", "out.csv")
    with pytest.raises(InputError, match=message):
        track(label_table({1: 1, 2: 2}), "out.csv", previous=previous, changes="changes.csv")
    assert Path("out.csv").read_text() == "earlier" and os.listdir() == ["out.csv"]


def test_text_files_of_other_ids(file):
    track(label_table({1: 1}), "old.csv")
    with pytest.raises(InputError, match="id types conflict"):
        track(file("vertex,component\na,a\n", "new.csv"), previous="old.csv", progress=Heard())
    track(label_table({2: 2}), previous="old.csv", progress=(heard := Heard()))
    assert "every entity is new" in heard.warnings[0]


@pytest.mark.parametrize("stray", ["x", "002", "1" * 30])
def test_an_earlier_id_that_is_no_integer_is_never_passed_over(file, stray):
    previous = file(f"vertex,entity,last_entity\n10,1,2\n{stray},2,2\n", "old.csv")
    labels = file("vertex,component\n2,2\n10,10\n", "new.csv")
    result = track(labels, previous=previous, progress=(heard := Heard()))
    assert rows(result.to_arrow()) == [("10", "10", 1), ("2", "2", 3)]
    assert len(heard.warnings) == 1
    assert "old.csv, line 3" in heard.warnings[0] and "written as text" in heard.warnings[0]
    with pytest.raises(InputError, match=r"old.csv, line 3.*entities of the same records"):
        track(pa.table({"id": [2], "cluster_id": [2]}), previous=previous)


def test_the_files_must_not_be_mixed_up():
    track(label_table({1: 1}), "old")
    for labels, options, message in (
        ("old", {}, "'entity' already"),
        (label_table({1: 1}), {"output": "old", "previous": "old"}, "one of the inputs"),
        (label_table({1: 1}), {"changes": "old", "previous": "old"}, "one of the inputs"),
        (label_table({1: 1}), {"output": "new", "changes": "new"}, "main output"),
    ):
        with pytest.raises(InputError, match=message):
            track(labels, **options)


def test_labels_that_do_not_last_are_warned_of():
    by_row = link(pa.table({"key": [1, 1]}), key="key", min_size=2)
    track(by_row, previous=track(by_row), progress=(heard := Heard()))
    assert "--min-size" in heard.warnings[0] and "row numbers" in heard.warnings[1]


@pytest.mark.parametrize("name", ["tracked.parquet", "tracked.csv"])
def test_the_output_is_still_labels(file, name):
    edges = file("src,dst,score\n1,1,0.9\n2,1,0.5\n")
    options = {"weight": "score", "bipartite": True}
    connected_components(edges, "labels", thresholds=[0.5, 0.9], sizes=True, **options)
    result = track("labels", name, label_column="component_0.9")
    assert rows(result.labels.read_all().select(range(6))) == [
        (1, 1, "source", "source", 2, 1),
        (1, 1, "target", "source", 2, 1),
        (2, 2, "source", "source", 1, 2),
    ]
    assert entities(track("labels", previous=name, label_column="component_0.5")) == [1, 1, 1]
    assert verify(edges, name, threshold=0.9, **options)
    records = pa.table({"id": [2, 1], "space": ["source", "target"]})
    assert join(records, name).records.read_all()["entity"].to_pylist() == [2, 1]
    assert labels_of([name, edges], threshold=0.9, **options) == labels_of(
        edges, threshold=0.9, **options
    )


def test_the_command(file):
    track(label_table({1: 1, 2: 2}), "old")
    line = ["track", file("vertex,component\n1,1\n3,1\n", "new.csv"), "--previous", "old"]
    done = command(*line, "-o", "-", "--changes", "changes.csv", "--report", "report.json")
    assert done.stdout == "vertex,component,entity,last_entity\n1,1,1,2\n3,1,1,2\n"
    assert (
        Path("changes.csv").read_text()
        == "previous_entity,entity,vertices,change\n1,1,1,grown\n2,,1,gone\n"
    )
    counts = json.loads(Path("report.json").read_text())["changes"]
    assert counts == {"new": 0, "grown": 1, "shrunk": 0, "merged": 0, "split": 0, "gone": 1}
    table = [line.split() for line in summary(Report.load("report.json")).splitlines()]
    assert all(
        [kind, str(n)] in table and f"{kind} {n}" in done.stderr for kind, n in counts.items()
    )


@pytest.mark.parametrize("state", ["state.parquet", "state.csv"])
def test_every_day_is_the_same_command(state):
    days = [{"vertex": [5, 6, 9], "component": [5, 5, 9]}, {"vertex": [1, 5], "component": [1, 1]}]
    previous = None
    for labels in map(pa.table, days):
        pq.write_table(labels, "labels.parquet")
        previous = track(labels, previous=previous)
        found = track("labels.parquet", state=state).to_arrow()
        assert found["entity"].equals(previous.to_arrow()["entity"])
        first = Path(state).read_bytes()
        assert run(["track", "labels.parquet", "--state", state, "--changes", "c.parquet"]) == 0
        assert Path(state).read_bytes() == first and not pq.read_table("c.parquet")
    with pytest.raises(InputError, match="several rows"):
        track(pa.table({"vertex": [1, 1], "component": [1, 1]}), state=state)
    assert Path(state).read_bytes() == first


@pytest.mark.parametrize(
    "options", ["", "--state s -o o", "--state s --previous l", "--state l", "--state -"]
)
def test_a_state_is_one_file_of_its_own(options):
    pq.write_table(pa.table({"vertex": [1], "component": [1]}), "l")
    assert run(["track", "l", *options.split()]) == 2 and os.listdir() == ["l"]
