"""`verify`, `stats` and `why` on records, with the options of `link` from the labels' record."""

import pyarrow as pa
import pytest
from helpers import Heard, command, edge_table, rows

from streamsort import InputError, link, stats, track, verify, why

PEOPLE = "n,home,work,name,born\n1,A,,x,1\n2,,a,y,1\n3,-,b,y,1\n4,-,,z,2\n5,c,,z,3\n"
OPTIONS = {"id": "n", "key": ["home,work", "name+born"], "ignore_case": True, "null": "-"}


@pytest.fixture
def labels(file):
    return link(file(PEOPLE), **OPTIONS)


def test_the_options_come_from_the_record(labels):
    assert verify("edges.txt", labels, progress=(heard := Heard())).vertices == 5
    assert heard.notes[0].startswith(
        "Taking --id n --key home,work --key name+born --ignore-case --null - from"
    )
    found = stats("edges.txt", track(labels)).to_arrow().select(["component", "size", "edges"])
    assert rows(found) == [(1, 3, 2), (4, 1, 0), (5, 1, 0)]
    assert rows(why("edges.txt", labels, from_=1, to=3).to_arrow()) == [
        (1, 2, "home,work", "a"),
        (2, 3, "name+born", '["y", "1"]'),
    ]


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [(",a,", ",d,", "merged"), ("5,c", "5,b", "split"), ("4,-", "6,-", "missing")],
)
def test_records_that_have_changed(file, labels, old, new, problem):
    changed = file(PEOPLE.replace(old, new), "changed.csv")
    assert problem in verify(changed, labels).problems
    with pytest.raises(InputError, match="do not belong to the records"):
        stats(changed, labels)


def test_labels_by_row_number_need_the_same_rows():
    people = pa.table({"mail": [*"aabb"]})
    labels = link(people, key="mail")
    for other in (people.take([2, 3, 0, 1]), people[:3]):
        with pytest.raises(InputError, match="made by row number from"):
            why(other, labels, from_=0, to=1)


def test_labels_with_no_record_take_the_options_of_link(labels):
    bare = labels.to_arrow().replace_schema_metadata()
    assert verify("edges.txt", bare, **OPTIONS)
    with pytest.raises(InputError, match="If link made it, give the same --id and --key"):
        verify("edges.txt", bare)
    with pytest.raises(InputError, match="record no keys, and --id is for records"):
        verify("edges.txt", bare, id="n")
    with pytest.raises(InputError, match="--key is for records, and --bipartite is for edges"):
        verify("edges.txt", bare, key="name", bipartite=True)


def test_records_that_lack_one_of_the_keys(file, labels):
    with pytest.raises(InputError, match="'born' is not a column"):
        verify(file(PEOPLE.replace("born", "age"), "other.csv"), labels)


def test_edges_may_still_stand_for_the_records(file, labels):
    edges = [(1, 2), (3, 2), (4, 4), (5, 5)]
    text = "".join(f"{v} {u}\n" for v, u in edges)
    for given in (edge_table(edges), (edge for edge in edges), file(text, "pairs.txt")):
        assert verify(given, labels, progress=Heard())
    assert command("verify", "-", labels.path, input=text).returncode == 0


def test_ids_that_link_took_as_text():
    people = pa.table({"id": [10, 9, 2], "k": [1, 1, 1]})
    labels = link(people, id="id", key="k", id_type="text")
    assert rows(why(people, labels, from_=9, to=2).to_arrow()) == [("9", "2", "k", "1")]
