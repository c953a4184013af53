"""Labels know the records that they were made from."""

import json
import shutil
from datetime import date, datetime
from decimal import Decimal
from random import Random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import ROOT, Heard, edge_table, rows

from streamsort import (
    BudgetExceeded,
    InputError,
    connected_components,
    dedupe,
    join,
    link,
    track,
    verify,
)

STORED = ROOT / "tests" / "stored"
CUSTOMERS = "id,cust,k\n1,2,a\n2,3,b\n3,4,c\n4,1,a\n"
BY_CUST, BY_ID = ["2", "3", "4"], ["1", "3", "4"]  # the `id` of the rows that are kept
TREES = "name,k\noak,x\nelm,x\nash,y\n"


def kept(records, labels, **options):
    """The first column of the rows that are kept, and all the warnings."""
    result = dedupe(records, labels, progress=Heard(), **options)
    return result.to_arrow()[0].to_pylist(), " ".join(result.report.warnings)


def linked(records, output="labels.parquet", **options):
    link(records, output, **{"key": "k", "progress": Heard(), **options})
    return output


def copied(name):
    """Without its extended attributes."""
    return shutil.copyfile(name, f"copy-of-{name}")


@pytest.mark.parametrize("output", ["l.parquet", "l.arrow", "l.csv", "l.jsonl"])
@pytest.mark.parametrize("column", ["cust", "CUST", "2"])
def test_the_id_column_is_that_of_link(file, output, column):
    people = file(CUSTOMERS)
    assert kept(people, linked(people, output, id=column)) == (BY_CUST, "")
    assert kept(people, output, id="cust") == (BY_CUST, "")
    found, said = kept(people, output, id="id")
    assert found == BY_ID and "made with --id 'cust', and are matched to the column 'id'" in said


def test_the_id_column_lasts_through_track_and_cc(file):
    labels = linked(people := file(CUSTOMERS), id="cust")
    assert kept(people, track(labels)) == (BY_CUST, "")
    assert kept(people, connected_components([labels, edge_table([(3, 4)])])) == (["2", "4"], "")


def test_the_outputs_of_several_links_as_one(file):
    people = file("id,k,j\n2,a,x\n0,b,x\n1,c,y\n")
    both = connected_components([link(people, key=key) for key in "kj"])
    assert (both.report.warnings, kept(people, both)) == ([], (["2", "1"], ""))
    with pytest.raises(InputError, match="the values of 'j' differ"):
        kept(file("id,k,j\n2,a,x\n0,b,y\n1,c,y\n", "other"), both)


def test_outputs_of_link_with_different_ids_are_warned_of(file):
    people, other = file(CUSTOMERS), file("k\na\nb\nb\nc\n", "other")
    by_id, by_cust, by_row = (link(people, key="k", id=name) for name in ("id", "cust", None))
    for pair in ([by_id, by_cust], [by_id, by_row], [by_row, link(other, key="k")]):
        mixed = connected_components(pair, progress=Heard())
        assert "Equal ids are taken for one record" in mixed.report.warnings[0]
    (said,) = track(by_id, previous=track(by_cust), progress=Heard()).report.warnings
    assert "from the column 'cust', and those of" in said
    assert not track(by_id, previous=track(by_id)).report.warnings


@pytest.mark.parametrize(
    "names", ["cust_l,cust_r", "left_cust,right_cust", "cust1,cust2", "src,dst"]
)
def test_cc_notes_which_ids_its_edges_have(file, names):
    people, edges = file(CUSTOMERS), file(f"{names}\n1,2\n", "edges")
    options = {"vertices": people, "vertex_column": "cust"} if names == "src,dst" else {}
    labels = connected_components(edges, **options)
    assert kept(people, labels) == kept(people, connected_components(labels)) == (BY_CUST, "")
    assert kept(file("id,k\n1,a\n2,b\n3,c\n4,d\n", "other"), labels) == (BY_ID, "")


@pytest.mark.parametrize("function", [track, connected_components])
def test_a_lost_record_stays_lost(file, function):
    def passed_on(name):
        return function(copied(name), progress=Heard())

    people = file(CUSTOMERS)
    assert (
        "could be those of 'cust'" in kept(people, passed_on(linked(people, "l.csv", id="cust")))[1]
    )
    with pytest.raises(InputError, match="could be row numbers"):
        kept(people, passed_on(linked(people, "l.csv")))
    assert kept(file(TREES), passed_on(linked("edges.txt", "l.csv")))[0] == ["oak", "ash"]


@pytest.mark.parametrize("function", [track, connected_components])
@pytest.mark.parametrize("column", ["cust", None])
def test_empty_json_lines_keep_their_record(file, function, column):
    labels = linked(people := file("cust,k\n1,a\n2,b\n"), "l.jsonl", id=column, min_size=2)
    assert "header" not in kept(people, labels)[1]
    assert kept(people, function(labels, progress=Heard())) == (["1", "2"], "")


def test_row_numbers_that_went_through_pandas_are_not_taken_for_ids(file):
    labels = link(people := file(CUSTOMERS), key="k").to_pandas()
    with pytest.raises(InputError, match="could be row numbers"):
        kept(people, labels)


@pytest.mark.parametrize("output", ["o.csv", "o.jsonl", "o.parquet"])
@pytest.mark.parametrize(
    "values",
    [
        pa.array([0, 0, 1], pa.timestamp("us", "UTC")),
        pa.array([0, 0, 1], pa.time32("ms")),
        pa.array([bytes(16), bytes(16), b"u" * 16], pa.uuid()),
        pa.array([b"a", b"a", b""]),
        pa.array([0.5, 0.5, None]),
    ],
    ids=lambda values: str(values.type),
)
def test_row_numbers_fit_our_own_copy_of_the_rows(values, output):
    labels = link(table := pa.table({"n": list("abc"), "k": values}), key="k")
    join(table, labels, output, progress=Heard())
    assert kept(output, labels)[0] == ["a", "c"]


def test_records_that_lack_the_id_column_of_link(file):
    labels = linked(file("doc,k\n1,a\n2,a\n", "buckets"), id="doc")
    found, said = kept(people := file("id,text\n2,b\n1,a\n"), labels)
    assert found == ["1"] and "--id 'doc', which the records lack" in said
    assert kept(people, labels, id="id") == (["1"], "")
    by_number = linked(file("a,1\na,2\n", "buckets"), id="2", key="1", header=False)
    assert kept(people, by_number)[0] == ["1"]


@pytest.mark.parametrize("options", [{}, {"min_size": 2}], ids=["whole", "cut"])
def test_a_lost_record_is_warned_of(file, options):
    labels = copied(linked(people := file(CUSTOMERS), "l.csv", id="cust", **options))
    assert "no record of the ids that it was made with" in kept(people, labels)[1]
    assert kept(people, labels, id="cust") == (BY_CUST, "")


def test_labels_that_went_through_another_tool(file):
    labels = link(people := file(CUSTOMERS), id="cust", key="k").to_pandas()
    assert "They could be those of 'cust'" in kept(people, labels)[1]
    assert kept(file("id,age,k\n1,2,a\n2,70,a\n3,3,b\n4,4,c\n"), labels) == (BY_ID, "")


def test_labels_by_row_number_fit_the_same_rows_anywhere(file):
    labels = linked([file("name,k\noak,7\nelm,7\n", "a"), file("name,k\nash,8\n", "b")])
    same = pa.table({"name": ["oak", "elm", "ash"], "k": [7, 7, 8]})
    for records in (file("name;k\r\noak;7\r\nelm;7\r\nash;8\r\n", "moved/c"), same):
        assert kept(records, labels) == (["oak", "ash"], "")


@pytest.mark.parametrize("function", [dedupe, join])
@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("name,k\nash,y\nelm,x\noak,x\n", "the values of 'k' differ"),
        ("name,k\noak,xx\nelm,\nash,y\n", "the values of 'k' differ"),
        ("name,n\noak,x\nelm,x\nash,y\n", "lacks their key 'k'"),
    ],
)
def test_labels_by_row_number_fit_no_other_rows(file, function, other, message):
    labels = linked(file(TREES))
    with pytest.raises(InputError, match=f"labels.parquet: .* from other rows.*{message}"):
        function(file(other), labels, progress=Heard())


@pytest.mark.parametrize(
    "value",
    [
        lambda n: n / 2,
        lambda n: date(2000, 1, 1 + n),
        lambda n: datetime(2000, 1, 1, n),
        lambda n: Decimal(n) / 4,
        lambda n: bytes([n]),
        lambda n: [n, 9][: 1 + n % 2],
        lambda n: {"a": n, "b": [str(n)]},
        lambda n: [{"a": n}],
    ],
)
def test_any_key_is_bound_to_its_order_and_not_to_its_batches(value):
    random = Random(0)
    values = [
        value(0),
        *(random.choice([None, *map(value, range(5))]) for _ in range(60)),
        value(1),
    ]
    table = pa.table({"k": values})
    labels = link(table, key="k")
    pq.write_table(table, "records", row_group_size=7)
    expected = labels.to_arrow()["component"].to_pylist()
    assert join("records", labels).to_arrow()["component"].to_pylist() == expected
    with pytest.raises(InputError, match="from other rows"):
        join(table.take([61, *range(1, 61), 0]), labels)


@pytest.mark.parametrize("is_old", [False, True])
def test_a_resumed_link_binds_its_rows_too(file, monkeypatch, is_old):
    people = file("k,j\n" + "".join(f"{n // 2},{(n + 1) // 2}\n" for n in range(9)))
    options = {"key": ["k", "j"], "algorithm": "streamsort"}
    with monkeypatch.context() as patch, pytest.raises(BudgetExceeded):
        if is_old:
            patch.setattr(
                "streamsort.records.matching.row_digests.RowDigests.result", lambda self: {}
            )
        link(people, "l", max_steps=1, **options)
    assert link(people, "l", **options).report.resumed
    assert kept(people, "l") == (["0"], "")


def test_row_numbers_with_a_lost_record(file):
    labels = copied(linked(people := file(TREES), "l.csv"))
    found, said = kept(people, labels)
    assert found == ["oak", "ash"] and "only if the rows are in the order" in said


@pytest.mark.parametrize("version", [1, 2])
def test_stored_labels_of_link(file, version):
    """They were made from CUSTOMERS, with --id cust, and from TREES."""
    found, said = kept(file(CUSTOMERS), STORED / f"linked-{version}.parquet")
    assert (found, said) == (BY_CUST, "") if version > 1 else "could be those of 'cust'" in said
    assert kept(file(CUSTOMERS), STORED / f"linked-{version}.parquet", id="cust") == (BY_CUST, "")
    found, said = kept(file(TREES), STORED / f"numbered-{version}.parquet")
    assert found == ["oak", "ash"]
    assert said == "" if version > 1 else "do not record their rows" in said


def test_what_link_records(file):
    options = {"key": ["k", "id+k,2+k"], "ignore_case": True, "max_group": 9, "null": "?"}
    metadata = pq.read_schema(linked(file(CUSTOMERS), id="2", **options)).metadata
    made = json.loads(metadata[b"streamsort"])
    assert made["keys"] == [[["k"]], [["id", "k"], ["cust", "k"]]]
    names = ("id_column", "ignore_case", "max_group", "null", "row_digests")
    assert [made[name] for name in names] == ["cust", True, 9, ["?"], None]


@pytest.mark.parametrize("as_text", ["{}", "n{}"])
def test_ids_that_stand_in_several_inputs(file, taken, as_text):
    def part(ids, name):
        return file("id,k\n" + "".join(f"{as_text.format(n)},k{n}\n" for n in ids), name)

    part(range(100, 400), "a/0.csv"), part(range(350, 500), "a/1.csv")
    inputs = ["a", part([600, 600], "b.csv"), part(range(497, 550), "c.csv")]
    result = link(inputs, id="id", key="k", progress=Heard())
    for report in (result.report, dedupe(inputs, result, progress=Heard()).report):
        (said,) = report.warnings
        assert said.startswith(f"a and {inputs[2]}: both have the id '{as_text.format(497)}'")
        assert "3 ids stand in several inputs" in said and "source_dataset" in said
    assert not link(inputs[:2], id="id", key="k").report.warnings


def test_the_same_ids_in_two_datasets_or_one_stream_are_no_clash():
    tables = [pa.table({"id": [1], "k": [1], "source_dataset": [name]}) for name in "ab"]
    assert not link(tables, id="id", key="k").report.warnings
    parts = [pa.table({"id": [1], "k": pa.array([1], kind)}) for kind in (pa.int8(), pa.int16())]
    assert not link(iter(parts), id="id", key="k").report.warnings
    assert link(parts, id="id", key="k", progress=Heard()).report.warnings


def test_one_shard_against_all_the_labels(file, taken):
    shards = [pa.table({"id": range(at, 600, 2), "k": range(300)}) for at in (0, 1)]
    labels = linked(shards, id="id")
    found, said = kept(pa.concat_tables([shards[1]] * 2), labels)
    assert found == list(range(1, 600, 2))
    assert "labels.parquet: 300 of its 600 vertices have no record, such as '0'" in said
    assert kept(shards, labels) == (list(range(0, 600, 2)), "")
    assert not join(shards[1], labels).report.warnings


@pytest.mark.parametrize("output", ["l.parquet", "l.arrow", "l.csv", "l.jsonl", "l.csv.gz"])
@pytest.mark.parametrize("is_copied", [False, True])
@pytest.mark.parametrize("ids", [["5", "7"], ["b", "a"]])
def test_labels_with_no_rows_leave_every_record_alone(file, output, is_copied, ids):
    people = file("id,k\n{0},x\n{1},y\n{0},z\n".format(*ids))
    connected_components(file("src,dst\n", "none.csv"), output)
    labels = copied(output) if is_copied else output
    assert kept(people, labels)[0] == ids
    joined = join(people, labels, progress=Heard()).to_arrow()
    assert [(str(row[2]), row[3]) for row in rows(joined)] == [(n, 1) for n in (*ids, ids[0])]
    trees = file("name,k\noak,x\nelm,y\n")
    linked(trees, output, min_size=2)
    assert kept(trees, copied(output) if is_copied else output)[0] == ["oak", "elm"]


def test_tracked_labels_with_no_rows():
    labels = track(connected_components(edge_table([], pa.int64())))
    assert rows(join(pa.table({"id": ["a"]}), labels).to_arrow()) == [("a", "a", 1, None)]


@pytest.mark.parametrize(
    ("ids", "vertices", "components"),
    [
        (["9", "10", "11"], [9, 10], [9, 9, 11]),
        ([9, 10, 11], ["9", "10"], [9, 9, 11]),
        (["9", "10", "010", "9.0", "NA"], [9, 10], ["9", "9", "010", "9.0", "NA"]),
    ],
)
def test_text_that_spells_an_integer_exactly_is_that_integer(ids, vertices, components):
    labels = pa.table({"vertex": vertices, "component": vertices[:1] * 2})
    found = join(pa.table({"id": ids}), labels, progress=Heard()).to_arrow()
    assert found["component"].to_pylist() == components


def test_the_header_is_known_from_the_keys(file):
    people = file("name,town\nAnn,Ely\nBo,Ely\n")
    assert kept(people, linked(people, key="town")) == (["Ann"], "")


@pytest.mark.parametrize(
    "options",
    [
        {"weight": "w", "threshold": 0.5},
        {"weight": "w", "max_weight": 0.5},
        {"max_degree": 1},
        {"min_size": 3},
    ],
    ids=str,
)
def test_verify_takes_the_options_from_the_record(file, options):
    edges = file("src,dst,w\n1,2,0.9\n2,3,0.1\n4,5,0.9\n6,6,1\n")
    labels = connected_components(edges, **options).to_arrow()
    assert verify(edges, labels)
    assert not verify(edges, labels.replace_schema_metadata())
    assert list(verify(edges, labels[1:]).problems) == ["missing"]
