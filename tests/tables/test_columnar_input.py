import uuid
from decimal import Decimal
from random import Random

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import edge_table, labels_of, oracle, random_edges, rows, scipy_oracle, write_edges
from pyarrow import feather

from streamsort import InputError, connected_components

EDGES = [(3, 1), (1, 3), (3, 1), (7, 7), (9, 4), (4, 5)]
ALGORITHMS = ["streamsort", "fast", "pram"]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("kind", ["int8", "uint8", "int16", "int32", "uint32", "int64", "uint64"])
def test_integers_over_their_whole_range(kind, algorithm):
    low, high = int(np.iinfo(kind).min), int(np.iinfo(kind).max)
    edges = [(high, low + 1), (low, low), (high - 1, 5), (5, 6), (high // 2 + 1, 6)]
    result = connected_components(edge_table(edges, pa.type_for_alias(kind)), algorithm=algorithm)
    table = result.labels.read_all()
    assert rows(table) == oracle(edges)
    assert table.schema.types == [pa.type_for_alias(kind)] * 2


TEXT = ["", " a", "a", "a\0", "A", "é", "\uffff", "😀", "007", "7", "x" * 3000]
UUIDS = [uuid.UUID(int=n << 120 | n) for n in (200, 3, 130, 77, 9)]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("ids", "kind"),
    [
        (TEXT, pa.string()),
        (TEXT, pa.large_string()),
        ([b"\xff", b"\0", b"", b"\0\0", b"\x80a"], pa.binary()),
        ([b"\xffa", b"\0b", b"ab", b"aa"], pa.binary(2)),
        (UUIDS, pa.uuid()),
    ],
    ids=str,
)
def test_other_ids_keep_their_type_and_sort_by_bytes(tmp_path, ids, kind, algorithm):
    edges = [(ids[v], ids[u]) for v, u in random_edges(Random(3), len(ids), len(ids) - 2)]
    file = write_edges(tmp_path / "edges", edges, kind)
    table = connected_components(file, algorithm=algorithm).labels.read_all()
    assert rows(table) == oracle(edges, key=str.encode if ids is TEXT else None)
    assert table.schema.types == [kind] * 2


@pytest.mark.parametrize("memory", [3_000, 40_000])
def test_text_ids_out_of_core(use_sizes, memory):
    """With tables this small, there are many epochs and the labels are joined by sorting."""
    use_sizes(most_table_bytes=memory, first_table_ids=16, batch_records=50)
    edges = [(f"id-{v}", f"id-{u}") for v, u in random_edges(Random(4), 3000, 1400)]
    expected = oracle(edges)
    labels = [label for _, label in expected]
    sized = [(v, label, labels.count(label)) for v, label in expected]
    assert labels_of(edge_table(edges), sizes=True) == sized


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(("threads", "spread"), [(1, 1), (3, 2**45 + 1)])
def test_a_random_graph_against_scipy(algorithm, threads, spread):
    source, target = np.random.default_rng(5).integers(-150_000, 150_000, (2, 200_000)) * spread
    result = connected_components(
        pa.table({"a": source, "b": target}), algorithm=algorithm, threads=threads
    )
    table = result.labels.read_all()
    vertex, component = scipy_oracle(source, target)
    assert np.array_equal(table["vertex"], vertex)
    assert np.array_equal(table["component"], component)
    sizes = np.unique(component, return_counts=True)[1]
    assert (result.report.components, result.report.largest) == (len(sizes), sizes.max())


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("kind", [pa.int32(), pa.string()])
def test_no_edges(tmp_path, kind, algorithm):
    result = connected_components(
        write_edges(tmp_path / "e", [], kind), algorithm=algorithm, sizes=True
    )
    assert result.labels.read_all().schema.types == [kind, kind, pa.int64()]
    assert (result.report.vertices, result.report.components, result.report.largest) == (0, 0, 0)


def test_tables_of_other_libraries():
    table = edge_table(EDGES)
    named = edge_table([(f"n{v}", f"n{u}") for v, u in EDGES])
    for given in (
        table.to_reader(),
        table.to_pandas(),
        pl.from_arrow(table),
        duckdb.from_arrow(table),
    ):
        assert labels_of(given) == oracle(EDGES)
    for given in (
        named.to_pandas().astype("category"),
        pl.from_arrow(named),
        pl.from_arrow(named).cast(pl.Categorical),
    ):
        assert labels_of(given) == oracle(rows(named))
    assert pl.DataFrame(connected_components(table)).rows() == oracle(EDGES)
    with pytest.raises(InputError, match="exports an Arrow stream"):
        connected_components(object())


def test_a_temporary_result_goes_with_its_object():
    result = connected_components(edge_table(EDGES))
    folder = result.path.parent
    assert [file.name for file in folder.iterdir()] == ["labels.parquet"]
    del result
    assert not folder.exists()


def test_folders_globs_and_lists(tmp_path):
    folder = tmp_path / "it's [a] földer"
    (folder / "day=1").mkdir(parents=True)
    write_edges(folder / "part-0", EDGES[:3], pa.int32())
    feather.write_feather(edge_table(EDGES[3:]), folder / "day=1" / "part-1")
    write_edges(folder / "part-2", [], pa.string())
    (folder / "_SUCCESS").touch()
    (folder / ".part-0.crc").write_bytes(b"\0\1")
    for given in (folder, f"{tmp_path}/it*/*", [folder / "part-0", folder / "day=1"]):
        assert labels_of(given) == oracle(EDGES)
    (folder / "_delta_log").mkdir()
    with pytest.raises(InputError, match="Delta Lake"):
        labels_of(folder)


@pytest.mark.parametrize(
    ("names", "ends"),
    [
        ("score Target SOURCE", ("SOURCE", "Target")),
        ("w from to", ("from", "to")),
        ("x src tgt", ("src", "tgt")),
        ("name_l name_r unique_id_l unique_id_r", ("unique_id_l", "unique_id_r")),
        ("age_l age_r customer_id_l customer_id_r", ("customer_id_l", "customer_id_r")),
        ("n FromNodeId ToNodeId", ("FromNodeId", "ToNodeId")),
        ("n id1 id2", ("id1", "id2")),
        ("user item rating", ("user", "item")),
        ("a b valid_from valid_to", ("a", "b")),
        ("f0 f1 f2", ("f0", "f1")),
        ("id a b", None),
        ("source weight", None),
        ("weight a b", None),
        ("source target src dst", None),
    ],
)
def test_finding_the_columns(names, ends):
    table = pa.table({name: [1] for name in names.split()})
    if ends is None:
        with pytest.raises(InputError, match=f"'{names.split()[0]}'.*--source and --target"):
            connected_components(table)
    else:
        (used,) = connected_components(table, algorithm="fast").report.inputs
        assert (used["source"], used["target"]) == ends


def test_columns_with_odd_names(tmp_path):
    pq.write_table(pa.table({"n": [0], 'a"b.c': [1], "d] é": [2]}), tmp_path / "e")
    assert labels_of(tmp_path / "e", source='a"b.c', target="d] é") == [(1, 1), (2, 1)]


def test_whole_floats_and_decimals_are_integers():
    frame = pd.DataFrame({"src": [1.0, 2.0**53 - 1, 8.0], "dst": [-2.0, 1.0, None]})
    assert labels_of(frame, drop_nulls=True) == oracle([(1, -2), (2**53 - 1, 1)], [8])
    assert labels_of(edge_table([(Decimal(5), Decimal(2**63 + 1))])) == oracle([(5, 2**63 + 1)])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ([[1, None], [2, 3]], "row 2, column 'src': the id is missing.*--drop-nulls"),
        ([["a", "b"], ["c", None]], "row 2, column 'dst': the id is missing"),
        ([[1.0, float("nan")], [2, 3]], "row 2, column 'src': the id is missing"),
        ([[1.0, 1.5], [2, 3]], "row 2, column 'src': the id 1.5 is a float"),
        ([[2.0**53], [2]], "row 1.*is a float"),
        ([pa.array([2.0**24], pa.float32()), [2]], "row 1.*is a float"),
        ([[1], ["a"]], "id types conflict"),
        ([[True], [False]], "cannot hold ids"),
        ([[-1], pa.array([2**63], pa.uint64())], "no integer type holds both"),
        ([["x" * 70_000], ["a"]], "row 1.*longer than the limit"),
    ],
)
def test_bad_ids(tmp_path, columns, message):
    pq.write_table(pa.table(columns, ["src", "dst"]), tmp_path / "bad.parquet")
    with pytest.raises(InputError, match=message) as caught:
        labels_of(tmp_path / "bad.parquet")
    assert "bad.parquet" in str(caught.value)


def test_parts_whose_types_conflict(tmp_path):
    files = [write_edges(tmp_path / "a", [(1, 2)]), write_edges(tmp_path / "b", [("1", "2")])]
    with pytest.raises(InputError, match=r"conflict.*/a \(int64\).*/b \(string\)"):
        labels_of(files)


@pytest.mark.parametrize("kind", ["parquet", "file", "stream"])
def test_a_file_cut_anywhere_is_an_error(tmp_path, kind):
    table, file = edge_table(EDGES * 20), tmp_path / "edges"
    if kind == "parquet":
        pq.write_table(table, file)
    else:
        with getattr(pa.ipc, f"new_{kind}")(file, table.schema) as writer:
            writer.write_table(table, max_chunksize=40)
    whole = file.read_bytes()
    assert labels_of(file) == oracle(EDGES)
    for size in range(8, len(whole), 40):
        file.write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"edges.*damaged or cut off"):
            labels_of(file)


def test_a_page_that_fails_its_checksum(tmp_path):
    options = {"write_page_checksum": True, "compression": None, "use_dictionary": False}
    file = write_edges(tmp_path / "edges", EDGES * 100, **options)
    content = bytearray(file.read_bytes())
    content[500] ^= 1
    file.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        labels_of(file)
