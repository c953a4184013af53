"""Outputs as inputs: read back as written, and only where that is right."""

import json
import os
import shutil
import uuid
from random import Random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import ROOT, Heard, edge_table, half_of_the_pairs, labels_of, oracle

from streamsort import InputError, connected_components, verify

STORED = ROOT / "tests" / "stored"
SCORED = "src,dst,score\n1,2,0.95\n2,3,0.6\n4,5,0.99\n"
AT_HALF, AT_NINE_TENTHS = ({"weight": "score", "threshold": x} for x in (0.5, 0.9))
SPLINK = "source_dataset_l,unique_id_l,source_dataset_r,unique_id_r\n{0},{1},{0},{2}\n"
PIECES = [*"'\" \t\n\r,;|#%=-.0189aé\0\ufeff\xa0\x1a\\", "", "NA", "vertex", "component", "2.0"]
IDS = {
    "int32": (pa.int32(), lambda r: r.randrange(-20, 20)),
    "uint64": (pa.uint64(), lambda r: r.choice([3, 2**64 - 50]) + r.randrange(20)),
    "any text": (pa.string(), lambda r: "".join(r.choices(PIECES, k=r.randrange(3)))),
    "digits": (pa.string(), lambda r: str(r.randrange(r.choice([9, 30])))),
    "near numbers": (pa.string(), lambda r: r.choice(["1", "2", "2.0", "1e5", "NA"])),
    "apostrophes": (pa.string(), lambda r: "'" + r.choice(PIECES)),
    "spaces": (pa.large_string(), lambda r: f"{r.randrange(4)} {r.randrange(4)} x"),
    "binary": (pa.binary(), lambda r: bytes(r.choices([0, 9, 16, 255], k=r.randrange(3)))),
    "binary digits": (pa.binary(1), lambda r: bytes([r.choice([16, 17, 32, 48])])),
    "uuid": (pa.uuid(), lambda r: uuid.UUID(int=r.randrange(9) << r.choice([0, 120]))),
}


def has_notes():
    try:
        os.setxattr(".", "user.trial", b"")
    except OSError:
        return False
    return True


def written(edges, name, **options):
    return connected_components(edges, name, algorithm="fast", progress=Heard(), **options).path


def warnings_of(edges, **options):
    labels_of(edges, progress=(heard := Heard()), **options)
    return " ".join(heard.warnings)


@pytest.mark.parametrize(
    ("ids", "form"),
    half_of_the_pairs(IDS, ["parquet", "arrow", "csv", "tsv", "safe.csv", "safe.tsv"]),
)
def test_every_output_reads_back_and_verifies(ids, form):
    (kind, draw), random = IDS[ids], Random(ids + form)
    for _ in range(2):
        old, new = (
            [(draw(random), draw(random)) for _ in range(random.randint(1, 6))] for _ in "12"
        )
        graph = {"bipartite": random.random() < 0.3}
        options = {**graph, "sizes": random.random() < 0.5}
        layout = {**options, "spreadsheet_safe": "safe" in form}
        output = written(edge_table(old, kind), f"out.{form}", **layout)
        if "sv" not in form or has_notes():
            assert labels_of(output, **options) == labels_of(edge_table(old, kind), **options)
        copy = shutil.copyfile(output, "copy")  # which has only the bytes
        if "sv" in form:
            assert written(copy, f"again.{form}", **layout).read_bytes() == output.read_bytes()
        assert verify(edge_table(old, kind), copy, progress=Heard(), **graph).problems == {}
        whole = labels_of(edge_table(old + new, kind), **options)
        assert labels_of([copy, edge_table(new, kind)], **options) == whole


def test_text_ids_never_turn_into_integers(file):
    output = shutil.copyfile(written(edge_table([("1", "2")]), "out.csv"), "copy")
    assert labels_of([output, file("src,dst\n2,10\n")]) == [("1", "1"), ("10", "1"), ("2", "1")]
    with pytest.raises(InputError, match="id types conflict"):
        labels_of([output, edge_table([(2, 10)])])


def test_unquoted_digits_in_the_order_of_text(file):
    assert labels_of(file("vertex,component\n10,10\n9,10\n")) == [("10", "10"), ("9", "10")]
    assert labels_of(file("vertex,component\n10,9\n9,9\n")) == [(9, 9), (10, 9)]


def test_labels_that_are_not_hexadecimal(file):
    with pytest.raises(InputError, match=r"line 2.*'zz' is not an id of the type binary"):
        verify(edge_table([(b"a", b"a")]), file("vertex,component\nzz,zz\n"))


def test_the_options_for_new_text_leave_an_output_alone(file):
    output = written(file("src,dst\né,b\n"), "out.csv")
    new = file("b;ü\n".encode("cp1252"), "new")
    found = labels_of([output, new], header=False, delimiter=";", encoding="cp1252")
    assert found == [("b", "b"), ("é", "b"), ("ü", "b")]


@pytest.fixture(params=["parquet", "arrow", "csv"])
def suffix(request):
    if request.param == "csv" and not has_notes():
        pytest.skip("this file system has no extended attributes")
    return request.param


@pytest.mark.parametrize("inputs", ["data", "data/*"])
def test_an_output_that_is_swept_up_is_skipped(file, suffix, inputs):
    os.mkdir("data")
    written(file(SCORED, "data/pairs.csv"), f"data/old.{suffix}", **AT_HALF)
    assert labels_of(inputs, **AT_NINE_TENTHS) == oracle([(1, 2), (4, 5)], [3])
    assert f"old.{suffix}: skipped" in warnings_of(inputs, **AT_NINE_TENTHS)
    with pytest.raises(InputError, match="No input is left"):
        labels_of("data/o*", **AT_NINE_TENTHS)


@pytest.mark.parametrize("name", ["labels-0.parquet", "labels-0.csv"])
def test_one_with_no_record_is_refused(file, name):
    os.mkdir("data")
    file(SCORED, "data/pairs.csv")
    shutil.copyfile(STORED / name, f"data/{name}")
    with pytest.raises(InputError, match=f"{name}: this looks like an earlier output"):
        labels_of("data")


def test_a_named_output_of_another_threshold(file, suffix):
    old = written(file(SCORED), f"old.{suffix}", **AT_HALF)
    assert warnings_of([old, file(SCORED)], **AT_HALF) == ""
    said = warnings_of([old, file(SCORED)], **AT_NINE_TENTHS)
    assert "made at the threshold 0.5, and this run is at the threshold 0.9" in said
    assert "with no threshold" in warnings_of([old, file(SCORED)])


def test_edges_that_are_headed_like_an_output(file):
    edges, named = (
        file("vertex,component,size\n1,2,5\n2,1,0\n"),
        {"source": "vertex", "target": "component"},
    )
    for options in ({"bipartite": True}, {"weight": "size", "threshold": 9}):
        with pytest.raises(InputError, match="--source vertex --target component"):
            labels_of(edges, **options)
    assert labels_of(edges, weight="size", threshold=9, **named) == [(1, 1), (2, 2)]
    assert len(labels_of(edges, bipartite=True, **named)) == 4
    assert "--weight does not apply" in warnings_of([edges, file(SCORED, "new")], **AT_HALF)


def test_an_output_cut_by_size(suffix):
    new = edge_table([(5, 1)])
    for size in (2, 3):
        cut = written(
            edge_table([(1, 2), (2, 3), (5, 6), (7, 7)]), f"{size}.{suffix}", min_size=size
        )
        assert "lacks the small components" in warnings_of(cut)
        for given in (cut, written(cut, "copy.parquet")):
            with pytest.raises(InputError, match=f"--min-size {size}"):
                labels_of([given, new])
    assert labels_of([f"2.{suffix}", new], min_size=2) == [(v, 1) for v in (1, 2, 3, 5, 6)]


def test_text_that_was_copied_or_changed_has_no_record():
    output = written(edge_table([(1, 2)]), "out.csv", min_size=2)
    assert "no record" in warnings_of(shutil.copyfile(output, "copy.csv"))
    output.write_text("vertex,component\n5,5\n")
    assert "no record" in warnings_of([output, edge_table([(1, 2)])])


def test_the_only_dataset_is_remembered(file, suffix):
    crm, web = file(SPLINK.format("crm", 1, 2), "crm"), file(SPLINK.format("web", 2, 3), "web")
    first = written(crm, f"first.{suffix}")
    second = written([first, file(SPLINK.format("crm", 1, 2), "more")], f"second.{suffix}")
    assert labels_of(second) == [(1, 1), (2, 1)]
    assert verify(crm, second)
    assert labels_of([second, web]) == labels_of([crm, web])
    assert len(labels_of([second, web])) == 4
    assert "of the dataset 'web'" in warnings_of([STORED / "labels-0.parquet", web])


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.glob("labels-*")))
def test_stored_labels_keep_opening(file, name):
    """Each was made from SCORED at 0.9. Version 0 has no metadata."""
    found = labels_of([STORED / name, file("src,dst,score\n3,4,1\n")], **AT_NINE_TENTHS)
    assert found == oracle([(1, 2), (3, 4), (4, 5)])
    assert verify(file(SCORED), STORED / name, progress=Heard(), **AT_NINE_TENTHS)
    if not name.startswith("labels-0"):
        assert "made at the threshold 0.9" in warnings_of([STORED / name, file(SCORED)])


def test_what_is_recorded(file):
    metadata = pq.read_schema(written(file(SCORED), "out", **AT_HALF)).metadata
    assert json.loads(metadata[b"streamsort"]).items() >= {
        ("format_version", 2),
        ("id_type", "int64"),
        ("threshold", "0.5"),
        ("min_size", 1),
    }


@pytest.mark.parametrize(
    ("record", "message"), [('{"format_version": 9}', "newer"), ("{", "damaged")]
)
def test_a_record_that_cannot_be_read(record, message):
    table = edge_table([(1, 1)], names=("vertex", "component"))
    pq.write_table(table.replace_schema_metadata({"streamsort": record}), "labels")
    with pytest.raises(InputError, match=message):
        labels_of("labels")


def test_an_output_that_was_saved_again_with_floats(file):
    again = file("vertex,component\n1.0,1.0\n2.0,1.0\n")
    assert labels_of([again, edge_table([(2, 3)])]) == [(1, 1), (2, 1), (3, 1)]
