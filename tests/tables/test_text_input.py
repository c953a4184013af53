import bz2
import gzip
import lzma
from itertools import product

import pyarrow as pa
import pytest
from helpers import Heard, labels_of, oracle

from streamsort import InputError, connected_components

NUMBERS = [(1, 2), (2, 3), (10, 11)]
NAMES = [("Zoë", "Al Bo"), ("Al Bo", "Cy"), ("Di", "Ed")]
COMPRESSORS = {
    "gzip": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda b: pa.compress(b, "zstd", True),
}


def right(edges, vertices=()):
    return oracle(edges, vertices, key=str.encode if isinstance(edges[0][0], str) else None)


@pytest.fixture(params=[5, 1 << 20], ids=["tiny blocks", "one block"])
def blocks(request, use_sizes):
    use_sizes(batch_bytes=request.param)


@pytest.mark.parametrize("delimiter", ",\t;| ")
def test_layouts(file, delimiter, blocks):
    for edges, header, ending, quoted in product(
        (NUMBERS, NAMES), (0, 1), ("\n", "\r\n", "\r"), (0, 1)
    ):
        quote = '"' * (quoted or (delimiter == " " and edges is NAMES))
        lines = [("Source", "Target")] * header + edges
        text = ending.join(delimiter.join(f"{quote}{v}{quote}" for v in line) for line in lines)
        assert labels_of(file(text + ending * quoted)) == right(edges), text


@pytest.mark.parametrize(
    "text",
    [
        '# a comment, with a comma\n% another "\n1\t2\n\n2\t3\n#4\t5\n10\t11\n',
        "  1   2  0.5\n 2 \t 3  0.25 \n10  11 1 # the last\n",
        "1 2 {'weight': 3}\n2 3 {}\n10 11 {'a': 1, 'b': 2}\n",
        "My edges, 2024\n\nfrom,to,w\n1,2,1\n,,\n2,3,1\n10,11,\n",
        "Edge list;;\na;b;w\n1;2;0,5\n2;3;0,25\n10;11;1,5\n",
        "Edge list\n1,2\n2,3\n10,11\n",
        "1;2;0,5\n2;3;0,25\n10;11;1,5\n",
        "1 2 0,5\n2 3 0,25\n10 11 1,5\n",
        "sep=;\na;b\n1;2\n2;3\n10;11\n",
        '1 , "2" \n\xa02,3\xa0\n10,\t11\n\x1a',
        ",src,dst\n0,1,2\n1,2,3\n2,10,11\n",
        ",0,1\n0,1,2\n1,2,3\n2,10,11\n",
        "# n,src,dst\n7,1,2\n8,2,3\n9,10,11\n",
        "src,dst,\n1,2,\n2,3,\n10,11,\n",
        "\ufeffsrc,dst\n1,2\n\ufeffsrc,dst\n2,3\n10,11\n",
        'src,dst,note\n1,2,"two\nlines, ""quoted"""\n2,3,5" nail\n10,11,\n',
        "% sym unweighted\n% 3 5 5\n1 2\n2 3 1\n10 11 1 1300000000\n",
    ],
)
def test_files_as_people_save_them(file, text, blocks):
    assert labels_of(file(text)) == right(NUMBERS)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(file, encoding):
    heard, text = Heard(), "src,dst\n" + "".join(f"{v},{u}\n" for v, u in NAMES)
    assert labels_of(file(text.encode(encoding)), progress=heard) == right(NAMES)
    assert bool(heard.warnings) == (encoding == "cp1252")


def test_a_named_encoding(file):
    assert labels_of(file("src,dst\nЖ,Я\n".encode("cp1251")), encoding="cp1251") == [
        ("Ж", "Ж"),
        ("Я", "Ж"),
    ]


@pytest.mark.parametrize("compression", COMPRESSORS)
def test_compressed_files_whole_and_cut(file, compression):
    compress = COMPRESSORS[compression]
    assert labels_of(file(compress(b"1 2\n2 3\n") + compress(b"10 11\n"))) == right(NUMBERS)
    whole = compress("".join(f"{n} {n + 1}\n" for n in range(3000)).encode())
    for size in (12, len(whole) // 2, len(whole) - 1):
        with pytest.raises(InputError, match="cut off or damaged"):
            labels_of(file(whole[:size]))


@pytest.mark.parametrize(
    "edges",
    [
        [("007", "1"), ("7", "2")],
        [("NA", "null"), ("1e5", "100000"), ("NaN", "NA"), ("x", "y")],
        [("-0", "0"), ("+1", "5"), ("1", "6")],
        [("-1", str(2**63)), ("3", "4")],
        [(str(2**64), "1"), ("3", "4")],
        [(2**53 + 1, 2**53), (-(2**63), 2**63 - 1)],
        [(2**64 - 1, 1), (3, 4)],
    ],
)
def test_ids_are_integers_only_where_all_are_plain(file, edges):
    assert labels_of(file("src,dst\n" + "".join(f"{v},{u}\n" for v, u in edges))) == right(edges)


@pytest.mark.parametrize("algorithm", ["streamsort", "fast"])
def test_an_id_that_turns_to_text_on_the_last_row(file, algorithm):
    lines = "".join(f"{n % 50},{n % 50 + 100}\n" for n in range(400_000))
    result = connected_components(file(lines + "7,x\n"), algorithm=algorithm).report
    assert (result.edges, result.vertices, result.components, result.id_type) == (
        400_001,
        101,
        50,
        "string",
    )


@pytest.mark.parametrize(
    ("text", "options", "vertices", "warning"),
    [
        ("a,b\n1,2\n3,4\n", {}, 4, "taken as the header"),
        ("a,b\n1,2\n3,4\n", {"header": False}, 6, "'a' is no integer"),
        ("a,b\nb,c\n", {}, 3, None),
        ("x,1\n1,2\n3,4\n", {}, 5, "taken as data"),
        ("parent,child\nchild,toy\n", {}, 2, "taken as the header"),
        ("tree,leaf\nleaf,node\nnode,id\n", {}, 4, None),
        ("person,friend\nann,bob\n", {}, 4, "taken as data"),
        ("person,friend\nann,bob\n", {"header": True}, 2, None),
        ("person,friend\nann,bob\n", {"source": "friend", "target": "person"}, 2, None),
        ("person,friend\nP-100,P-101\nP-102,P-103\n", {}, 4, "taken as the header"),
        ("node1,node2\nnode2,node3\n", {}, 3, None),
        ("1,2\n3,4\n", {"header": True}, 2, None),
        ("5 4\n1 2\n1 3\n1 4\n2 5\n", {}, 5, "If it holds counts"),
    ],
)
def test_the_first_row_is_never_guessed_without_a_word(file, text, options, vertices, warning):
    heard = Heard()
    found = labels_of(file(text), progress=heard, **options)
    assert len(found) == vertices
    assert [warning in said for said in heard.warnings[:1]] == [True] * bool(warning)


def test_the_library_warns_by_default(file):
    with pytest.warns(UserWarning, match="taken as data"):
        connected_components(file("person,friend\nann,bob\n"), algorithm="fast")


def test_ids_that_look_like_comments(file):
    edges = file("src,dst\nann,#cats\n#cats,#dogs\n")
    with pytest.raises(InputError, match=r"line 3 .*--no-comments"):
        labels_of(edges)
    assert len(labels_of(edges, comments=False)) == 3
    assert len(labels_of(edges, comments=True)) == 2
    with pytest.raises(InputError, match="--no-comments"):
        labels_of(file("#cats,#dogs\n"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2\n# c\n\n3\n4,5\n", r"line 4 \('3'\): 1 field, where the other rows have 2"),
        ("1 2\r\n3 4\r\n5 6 7\r\n", r"line 3 \('5 6 7'\): 3 fields"),
        ("1,\n2,3\n4,5\n", r"line 1 \('1,'\), column 2: the id is missing"),
        ('src,dst\n"a\nb",c\nd,""\n', r"line 4 .*column 'dst': the id is missing"),
        ('src,dst\na,b\n"c,d\ne,f\n', r"line 3 .*not closed"),
        ('src,dst\n"a,b\nc,d\n"e,f\n', r"line 2 .*not closed"),
        ("src,dst\né,b\n".encode() + b"c\xe9,d\n", r"line 3 .*not valid utf-8.*--encoding"),
        ("a,b;c\nd,e;f\n", "--delimiter"),
        ("1\n2\n3\n5\n", "needs two columns"),
        ("*Vertices 2\n1 a\n", "Pajek"),
        ('<?xml version="1.0"?>\n<graphml>', "GraphML"),
        ("graph [\n node [ id 1 ]\n]", "GML"),
        ("digraph G {\n a -> b\n}", "DOT"),
        ('{"directed": true, "links": [{"src": 1, "dst": 2}]}\n', "JSON"),
        (b"PK\x03\x04....[Content_Types].xml", "workbook"),
        (bytes(range(256)) * 3, "binary"),
    ],
)
def test_bad_text_names_the_file_and_the_place(file, content, message, blocks):
    with pytest.raises(InputError, match=rf"edges\.txt.*{message}"):
        labels_of(file(content))


@pytest.mark.parametrize("before", ["", "1,2\n" * 50])
def test_a_line_past_the_limit(file, before):
    with pytest.raises(InputError, match="longer than the limit of 4 MiB"):
        labels_of(file(before + "1," + "2" * 9_000_000))


@pytest.mark.parametrize("text", ["", "\n\n", "# nothing\n", "src,dst\n"])
def test_no_rows(file, text):
    assert labels_of(file(text)) == []


MTX = "%%MatrixMarket matrix coordinate real general\n% c\n"
DECLARED = right([(1, 2), (2, 4)], range(1, 6))


@pytest.mark.parametrize(
    "text",
    [
        MTX + "5 5 2\n1 2 0.5\n4 2 -1e3\n",
        "%%MatrixMarket MATRIX Coordinate pattern symmetric\r\n\r\n 5 5 2\r\n2 1\r\n4 2",
        'c a "comment\np sp 5 2\na 1 2 7\nc "more\na 4 2 1\n',
        "p edge 5 2\nn 1 9\ne 1 2\ne 2 4\n",
        "p tw 5 2\n1 2\n2 4\n",
        "% c\n5 2\n2\n1 4\n\n% c\n2\n\n",
        "5 2 1\r\n2 9\r\n1 9 4 8\r\n\r\n2 8\r\n\r\n",
        "5 2 110 2\n1 1 1 2\n1 1 1 1 4\n1 1 1\n1 1 1 2\n1 1 1",
    ],
)
def test_declared_vertices_are_in_the_output(file, text, blocks):
    assert labels_of(file(text)) == DECLARED


def test_weights_in_declared_formats(file):
    for text in (MTX + "5 5 3\n1 2 5\n2 4 5D0\n4 5 1\n", "5 3 1\n2 5\n1 5 4 5\n\n2 5 5 1\n4 1\n"):
        assert labels_of(file(text), weight="weight", threshold=2) == DECLARED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MTX + "5 5 3\n1 2 1\n", "promises 3 entries, and the file ends after 1"),
        (MTX + "5 5 1\n1 2 1\n2 3 1\n", "line 5 .*only 1 entries"),
        (MTX + "5 5 1\n1 6 1\n", "line 4 .*from 1 to 5"),
        (MTX + "5 5 1\n0 1 1\n", "line 4 .*from 1 to 5"),
        (MTX + "5 5 1\n1 2", "line 4 .*incomplete"),
        (MTX + "99999999999 99999999999 0\n", "line 3 .*the limit is"),
        ("%%MatrixMarket matrix array real general\n1 1\n1\n", "coordinate"),
        ("p edge 5 2\ne 1 2\n", "promises 2"),
        ("p edge 5 1\nz 1 2\n", "line 2 .*begins with"),
        ("5 3\n2 3 4\n1\n1\n", "promises 5 vertices"),
    ],
)
def test_files_that_break_their_header(file, text, message):
    with pytest.raises(InputError, match=message):
        labels_of(file(text))


def test_metis_or_edge_list(file):
    triangle, heard = file("3 3\n2 3\n1 3\n1 2\n"), Heard()
    assert connected_components(triangle, progress=heard).report.edges == 6
    assert "--format text" in heard.warnings[0]
    assert connected_components(triangle, format="text", progress=heard).report.edges == 4
    assert labels_of(file("9 2\n\n3 4\n\n5 6\n")) == right([(9, 2), (3, 4), (5, 6)])
    with pytest.raises(InputError, match=r"line 3 .*from 1 to 3"):
        labels_of(file("3 2\n2\n1 7\n2\n", "g.graph"))


def test_a_metis_line_has_no_limit(file):
    leaves = 800_000
    text = f"{leaves + 1} {leaves}\n{' '.join(map(str, range(2, leaves + 2)))}\n" + "1\n" * leaves
    assert connected_components(file(text), algorithm="fast").report.largest == leaves + 1
