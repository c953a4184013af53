"""Id spaces, thresholds, vertex lists, sizes and the output formats."""

import csv
import uuid
from random import Random

import pyarrow as pa
import pytest
from helpers import Heard, edge_table, labels_of, oracle, random_edges, rows

from streamsort import InputError, connected_components

SCORED = "a;b;score\n1;2;0,9\n2;3;0,89\n4;5;1\n"


def spaced(edges, vertices=()):
    return [(v, c, space, of) for (v, space), (c, of) in oracle(edges, vertices)]


@pytest.mark.parametrize("algorithm", ["streamsort", "fast"])
@pytest.mark.parametrize("name", [lambda v: v - 5, str], ids=["integers", "text"])
def test_bipartite(algorithm, name):
    edges = [(name(v), name(u)) for v, u in random_edges(Random(1), 30, 25)]
    expected = spaced([((v, "source"), (u, "target")) for v, u in edges])
    assert labels_of(edge_table(edges), bipartite=True, algorithm=algorithm) == expected


@pytest.mark.parametrize(
    ("text", "left", "right", "lone"),
    [
        ("% bip unweighted\n1 1\n2 3\n", "source", "target", []),
        (
            "%%MatrixMarket matrix coordinate pattern general\n2 3 2\n1 1\n2 3\n",
            "source",
            "target",
            [(2, "target")],
        ),
        (":START_ID(User)|:END_ID(Item)\n1|1\n2|3\n", "User", "Item", []),
        (
            "source_dataset_l,unique_id_l,source_dataset_r,unique_id_r\nz,1,a,1\nz,2,a,3\n",
            "z",
            "a",
            [],
        ),
    ],
)
def test_files_that_declare_two_spaces(file, text, left, right, lone):
    assert labels_of(file(text)) == spaced([((1, left), (1, right)), ((2, left), (3, right))], lone)


def test_one_declared_space_is_no_space(file):
    one = "source_dataset_l,unique_id_l,source_dataset_r,unique_id_r\na,1,a,2\n"
    for text in (one, ":START_ID(A),:END_ID(A)\n1,2\n"):
        assert labels_of(file(text)) == [(1, 1), (2, 1)]


def test_vertices_in_spaces(file):
    edges = file(":START_ID(A),:END_ID(B)\n1,1\n")
    expected = spaced([((1, "A"), (1, "B"))], [(2, "B")])
    for text in ("name,id:ID(B)\nx,2\n", "space,id\nB,2\n"):
        assert labels_of(edges, vertices=file(text, "v")) == expected
    with pytest.raises(InputError, match="Add a column 'space'"):
        labels_of(edges, vertices=file("2\n", "v"))


@pytest.mark.parametrize(
    "text", ["1\n9\n", "id\n9\n", "town,unique_id\nGraz,9\n", "9 0.5\n1 0.25\n", "customer\n9\n"]
)
def test_vertex_lists(file, text):
    assert labels_of(file("1,2\n"), vertices=file(text, "v")) == [(1, 1), (2, 1), (9, 9)]


def test_a_vertex_list_of_names_with_spaces(file):
    found = labels_of(file("src,dst\nAl Bo,Cy\n"), vertices=file("Al Bo\nDi Ed\n", "v"))
    assert found == [("Al Bo", "Al Bo"), ("Cy", "Al Bo"), ("Di Ed", "Di Ed")]


def test_a_threshold_keeps_the_ends_of_dropped_edges(file):
    result = connected_components(file(SCORED), weight="score", threshold=0.9, progress=Heard())
    assert rows(result.labels.read_all()) == oracle([(1, 2), (4, 5)], [3])
    assert (result.report.edges, result.report.edges_below_threshold) == (3, 1)


@pytest.mark.parametrize("kind", [pa.float32(), pa.float64(), pa.decimal128(3, 2), pa.string()])
def test_a_weight_equal_to_the_threshold_is_kept(kind):
    table = edge_table([(1, 2), (3, 4)]).append_column("w", pa.array(["0.9", "0.8"]).cast(kind))
    assert labels_of(table, weight="w", threshold=0.9) == oracle([(1, 2)], [3, 4])


def test_a_weight_in_json_has_a_decimal_point(file):
    edges = file('{"src":1,"dst":2,"w":1.125}\n{"src":3,"dst":4,"w":200}\n')
    assert labels_of(edges, weight="w", max_weight=100, decimal="comma") == oracle([(1, 2)], [3, 4])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("6;7;high", "line 5.*'high' is not a number"),
        ("6;7;", "line 5.*weight is missing"),
        ("6;7;1.5", "line 5.*'1.5' is not a number if the decimal mark is ','"),
    ],
)
def test_bad_weights(file, row, message):
    with pytest.raises(InputError, match=message):
        labels_of(file(SCORED + row), weight="score", threshold=0.5)


@pytest.mark.parametrize("name", [int, "v{}".format])
def test_dropping_nulls(name):
    table = edge_table([(name(1), name(2)), (name(3), None), (None, name(4)), (None, None)])
    result = connected_components(table, drop_nulls=True)
    assert rows(result.labels.read_all()) == oracle([(name(1), name(2))], [name(3), name(4)])
    assert (result.report.edges, result.report.null_rows) == (4, 3)


def test_sizes():
    table = edge_table([(1, 2), (2, 3), (4, 5), (6, 6)])
    assert labels_of(table, sizes=True) == [
        (1, 1, 3),
        (2, 1, 3),
        (3, 1, 3),
        (4, 4, 2),
        (5, 4, 2),
        (6, 6, 1),
    ]
    assert labels_of(table, min_size=3) == [(1, 1), (2, 1), (3, 1)]
    report = connected_components(table, min_size=4).report
    assert (report.rows_written, report.vertices) == (0, 6)
    assert [tuple(entry.values()) for entry in report.size_histogram] == [
        (1, 1, 1),
        (2, 2, 1),
        (3, 10, 1),
    ]


@pytest.mark.parametrize("suffix", ["parquet", "arrow", "csv", "tsv"])
@pytest.mark.parametrize("bipartite", [False, True])
@pytest.mark.parametrize("late", [99, "x"])
def test_yesterdays_result_and_todays_edges(file, tmp_path, suffix, bipartite, late):
    def scored(edges, name):
        return file(
            "p,q,w\n" + "".join(f"{v},{u},{n % 3}\n" for n, (v, u) in enumerate(edges)), name
        )

    random = Random(7)
    old, new = (
        scored(random_edges(random, 60, 40), "old"),
        scored([*random_edges(random, 70, 20), (late, 3)], "new"),
    )
    options = {
        "source": "p",
        "target": "q",
        "weight": "w",
        "threshold": 1,
        "bipartite": bipartite,
        "sizes": True,
    }
    yesterday = connected_components(old, tmp_path / f"yesterday.{suffix}", **options).path
    assert labels_of([yesterday, new], **options) == labels_of([old, new], **options)


def test_an_output_cut_by_size_is_warned_of():
    heard = Heard()
    labels_of(
        connected_components(edge_table([(1, 2)]), "big.parquet", min_size=2).path, progress=heard
    )
    assert "--min-size" in heard.warnings[0]


AWKWARD = [
    "007",
    "=1+1",
    " a",
    "a ",
    'q"q',
    "a,b",
    "t\tt",
    "two\nlines",
    "#tag",
    "1e5",
    "é",
    "a;b|c",
]


@pytest.mark.parametrize(("suffix", "delimiter"), [("csv", ","), ("tsv", "\t")])
@pytest.mark.parametrize("safe", [False, True])
def test_text_output_gives_ids_back_exactly(tmp_path, suffix, delimiter, safe):
    edges = list(zip(AWKWARD[::2], AWKWARD[1::2], strict=True))
    expected = oracle(edges, key=str.encode)
    path = connected_components(edge_table(edges), f"out.{suffix}", spreadsheet_safe=safe).path
    with path.open(newline="", encoding="utf-8-sig") as text:
        header, *written = csv.reader(text, delimiter=delimiter)
    assert header == ["vertex", "component"]
    assert written == [["'" * safe + value for value in row] for row in expected]
    assert labels_of(path) == expected


def test_binary_ids_in_text_output():
    key = uuid.UUID(int=0xABC << 100)
    for value, kind, text in ((key, pa.uuid(), str(key)), (b"\0\xff", pa.binary(), "00ff")):
        path = connected_components(edge_table([(value, value)], kind), "out.csv").path
        assert path.read_text() == f"vertex,component\n{text},{text}\n"
