"""JSON Lines, SIF, compression, and the corners of the other formats."""

import gzip
import lzma

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import edge_table, labels_of, oracle, read, write_edges

from streamsort import InputError, connected_components

EDGES = [(1, 2), (5, 6)]
RIGHT = oracle(EDGES)


@pytest.mark.parametrize("before", [0, 60_000], ids=["at once", "in a later block"])
@pytest.mark.parametrize(
    ("line", "edges"),
    [
        ('{"dst": 9007199254740993, "src": 9007199254740992}', [(2**53, 2**53 + 1)]),
        ('{"src": 18446744073709551615, "dst": 7}', [(2**64 - 1, 7)]),
        ('{"src": 7.0, "dst": 8, "more": [{"src": 1}]}', [(7, 8)]),
        ('{"src": 7, "dst": null}\r\n\n{"src": 8}', [(7, 7), (8, 8)]),
        ('{"src": "\\u00e9", "dst": 2}', [("é", "2")]),
    ],
)
def test_json_lines(file, before, line, edges):
    first = tuple(map(type(edges[0][0]), (1, 2)))
    text = '{"src": 1, "dst": 2}\n' * (1 + before) + line
    assert labels_of(file(text), drop_nulls=True) == oracle([first, *edges])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"src": 3, "dst": 4', "not JSON"),
        ("[3, 4]", "must be a JSON object"),
        ('{"src": 3}', "missing"),
        ('{"src": [3], "dst": 4}', "neither a number"),
        ('{"src": 3, "dst": 9007199254740993.0}', "lost digits"),
    ],
)
def test_bad_json_lines(file, line, message):
    with pytest.raises(InputError, match=f"line 2002 .*{message}"):
        labels_of(file('{"src": 1, "dst": 2}\n' * 2000 + "\n" + line))


def test_json_lines_that_end_with_cr(file):
    with pytest.raises(InputError, match="CR alone"):
        labels_of(file('{"src": 1, "dst": 2}\r{"src": 2, "dst": 3}\r'))


def test_json_lines_below_a_remark(file):
    with pytest.raises(InputError, match=r"line 1 .*not JSON"):
        labels_of(file('// made today, by me\n{"src": 1, "dst": 2}\n'))


def test_json_strings_stay_text_and_weights_are_read(file):
    edges = file('{"a":"10","b":"9","w":0.9}\n{"a":"1","b":"2","w":1e-3}\n')
    assert labels_of(edges, weight="w", threshold=0.9) == oracle([("10", "9")], "12")


def test_sif(file):
    text = 'New York\troad\t"Rome\t#5\t\nOslo\n'
    result = connected_components(file(gzip.compress(text.encode()), "e.sif.gz"))
    assert result.report.edges == 2
    assert labels_of(result.path) == oracle([("New York", '"Rome'), ("New York", "#5")], ["Oslo"])
    assert labels_of(file("1 pp 2\n5 pd 6\n"), format="sif") == RIGHT
    with pytest.raises(InputError, match=r"line 2 .*a relation"):
        labels_of(file("a pp b\nc d\n", "e.sif"))


@pytest.mark.parametrize("compress", [gzip.compress, lzma.compress])
def test_zeros_after_a_compressed_stream(file, compress):
    first, second = compress(b"1 2\n"), compress(b"5 6\n")
    assert labels_of(file(first + bytes(300_000) + second + bytes(512))) == RIGHT
    with pytest.raises(InputError, match="damaged"):
        labels_of(file(first + b"and then some text"))


def test_zstd_with_a_long_window(file):
    frame = b"\x28\xb5\x2f\xfd\0" + bytes([(31 - 10) << 3]) + bytes([4 << 3 | 1, 0, 0]) + b"1 2\n"
    with pytest.raises(InputError, match="zstd -dc --long=31"):
        labels_of(file(frame))


@pytest.mark.parametrize("symmetry", ["symmetric", "skew-symmetric", "hermitian"])
def test_a_symmetric_matrix_has_both_triangles(file, symmetry):
    head = "%%MatrixMarket matrix coordinate real "
    half = file(f"{head}{symmetry}\n3 3 1\n2 1 5\n")
    both = file(f"{head}general\n3 3 2\n2 1 5\n1 2 5\n", "both")
    assert labels_of(half, bipartite=True) == labels_of(both, bipartite=True)


def test_metis_may_lack_only_blank_lines(file):
    assert labels_of(file("4 1\n2\n1")) == oracle([(1, 2)], [3, 4])
    with pytest.raises(InputError, match="promises 3 vertices"):
        labels_of(file("3 2\n2\n1 3\n", "e.graph"))


FRAME = pd.DataFrame({"who": [1, 5], "whom": [2, 6], "p": [7, 8], "w": [0.5, 0.5]})
BY_RANGE = pd.RangeIndex(1, 9, 4, name="src")


@pytest.mark.parametrize("form", ["parquet", "feather", "frame"])
@pytest.mark.parametrize(
    "frame",
    [
        FRAME[["who", "whom", "w"]].set_index("who"),
        FRAME[["who", "whom", "w"]].set_index(["who", "whom"]).rename_axis([None, None]),
        pd.DataFrame({"dst": [2, 6], "hops": [7, 7]}, BY_RANGE),
        pd.DataFrame({"parent": [2, 6]}, BY_RANGE.rename("node")),
        FRAME[["who", "whom"]].rename_axis("line"),
    ],
)
def test_ends_in_a_pandas_index(frame, form):
    if form != "frame":
        getattr(frame, f"to_{form}")("edges")
    assert labels_of(frame if form == "frame" else "edges") == RIGHT


def test_an_index_or_columns_could_be_the_ends():
    frame = FRAME.assign(p=["a", "b"], q=["c", "d"]).set_index(["who", "whom"]).drop(columns="w")
    with pytest.raises(InputError, match="'who' and 'whom'"):
        labels_of(frame)


def serialised(table, kind):
    with getattr(pa.ipc, f"new_{kind}")(sink := pa.BufferOutputStream(), table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def test_files_that_were_joined_end_to_end(file):
    tables = [edge_table([edge]) for edge in EDGES]
    assert labels_of(file(b"".join(serialised(t, "stream") for t in tables))) == RIGHT
    with pytest.raises(InputError, match="other columns"):
        other = tables[1].rename_columns(["dst", "src"])
        labels_of(file(serialised(tables[0], "stream") + serialised(other, "stream")))
    parquets = [write_edges(file(b""), [edge]).read_bytes() for edge in EDGES]
    for parts in (parquets, [serialised(t, "file") for t in tables]):
        with pytest.raises(InputError, match="joined end to end"):
            labels_of(file(b"".join(parts)))


@pytest.mark.parametrize("writer", ["write_parquet", "write_ipc", "write_ipc_stream", None])
def test_a_type_that_pyarrow_lacks(writer):
    frame = pl.DataFrame(
        {"big": pl.Series([2**100, 1], dtype=pl.Int128), "src": [1, 5], "dst": [2, 6]}
    )
    if writer:
        getattr(frame, writer)("edges")
        with pytest.raises(InputError, match="'big'"):
            labels_of("edges", source="big", target="dst")
    assert labels_of("edges" if writer else frame) == RIGHT


def test_parquet_columns_go_by_position():
    nested = pa.array([{"x": [1], "y": 2}] * 2)
    pq.write_table(pa.table([nested, [1, 5], [2, 6]], ["s", "id", "id"]), "edges")
    assert read("edges", source=2, target=3) == (RIGHT, "")
