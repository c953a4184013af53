"""Delimiters, headers, comments and quotes: read rightly, warned of, or refused."""

import pytest
from helpers import labels_of, oracle, read

from streamsort import InputError

NUMBERS = [(1, 2), (5, 6)]
WORDS = [("ann", "bob"), ("cy", "di")]
SPACED = [("10 11 01", "10 11 02"), ("20 11 03", "30 11 04")]
LATE = "".join(f"{n % 2 * 4 + 1},{n % 2 * 4 + 2},x\n" for n in range(30_000))


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        *(("".join(f"{v}{d}{u}\n" for v, u in SPACED), SPACED) for d in "\t,;"),
        ("1 2\t0.5\n5 6\t1.5\n", NUMBERS),
        ("src dst tags\n1 2 a,b\n5 6 c,d\n", NUMBERS),
        ("1,2,{'w': 1, 'k': 2}\n5,6,{}\n", NUMBERS),
        ("src\tdst\n(0, 0)\t(0, 1)\n", [("(0, 0)", "(0, 1)")]),
        ("Nodo_A,Nodo_B,peso\nann,bob,1.5\ncy,di,2\n", WORDS),
        ("номер,УзелА,УзелБ\n9,1,2\n8,5,6\n", NUMBERS),
        ("编号,节点一,节点二\n9,1,2\n8,5,6\n", NUMBERS),
        ("pair,sample1,sample2,lat1,lat2\n9,1,2,0.5,0.1\n8,5,6,0.5,0.2\n", NUMBERS),
        ("#query\tsubject\tevalue\nann\tbob\t1e-9\ncy\tdi\t0.2\n", WORDS),
        ("## made today\n#src\tdst\nann\tbob\ncy\tdi\n", WORDS),
        ("# my edges\n1 2\n5 6\n", NUMBERS),
        ("# by me, today\nsrc,dst\nann,bob\ncy,di\n", WORDS),
        ("1 2\n# second half\n#done\n5 6\n", NUMBERS),
        ('"a","b"\n"x",1,2\n"y",5,6\n', NUMBERS),
        (" left | right\n------+------\n ann  | bob\n cy   | di\n(2 rows)\n\n", WORDS),
        ("who   whom\n----  ----\nann   bob\ncy    di\n\n(2 rows affected)\n", WORDS),
        ("| who | whom |\n|---|:---|\n| ann | bob |\n| cy | di |\n", WORDS),
        ("+---+---+\n| p | q |\n+---+---+\n| 1 | 2 |\n| 5 | 6 |\n+---+---+\n", NUMBERS),
        ("id,id\n1,2\n5,6\n", NUMBERS),
        ("src,dst\nann,bob,\ncy,di,\n", WORDS),
        ("src,dst,note\n1,2,a\0b\n5,6,\n", NUMBERS),
        ('src,dst\n"a\\"b","c\\\\,"\n', [('a"b', "c\\,")]),
        ('src,dst\n"C:\\dir\\","a""b"\n', [("C:\\dir\\", 'a"b')]),
        ('src,dst,note\n1,2,"one\nand, so, on"\n5,6,x\n', NUMBERS),
    ],
)
def test_read_without_a_word(file, text, edges):
    labels, said = read(file(text))
    assert labels == oracle(edges, key=None if edges is NUMBERS else str.encode)
    assert said == "" or (edges is SPACED and "taken as" in said)


@pytest.mark.parametrize(
    ("text", "edges", "warning"),
    [
        ("wer,wen,wie\nann,bob,0.5\ncy,di,0.7\n", WORDS, "taken as the header"),
        ("genome1,genome2\nann,bob\ncy,di\n", WORDS, "taken as the header"),
        ("id1,id2\nP-11,P-12\n", [("P-11", "P-12")], "taken as the header"),
        ("AKT1,AKT2\nTP53,MYC\n", [("AKT1", "AKT2"), ("TP53", "MYC")], "taken as data"),
        ("0,1\nann,bob\ncy,di\n", WORDS, "taken as the header"),
        ("from\tto\n1\t1\t2\n2\t5\t6\n", NUMBERS, "number the rows"),
        ("src dst\n1 2 0.5\n5 6 0.7\n", NUMBERS, "last is taken to lack it"),
        ("who,whom,age1,age2\nann,bob,1,2\ncy,di,3,4\n", WORDS, "not 'age1' and 'age2'"),
        ("# u1\tv2\tfoo\n1\t2\t7\n5\t6\t7\n", NUMBERS, "first two columns"),
        ("1,2\n#3,4\n5,6\n", NUMBERS, "line 2 ('#3,4'): skipped as a comment"),
        ("src dst\nann bob\n# eve\ncy di\n", WORDS, "skipped as a comment"),
        ("'src','dst'\n'ann','bob'\n'cy','di'\n", WORDS, "taken as the quote"),
        ("src,dst\nann , bob\ncy,di\n", WORDS, "spaces around some values"),
        ("left_table_id,right_table_id\n1,2\n5,6\n", NUMBERS, "--bipartite"),
    ],
)
def test_read_with_a_warning(file, text, edges, warning):
    labels, said = read(file(text))
    assert labels == oracle(edges)
    assert warning in said


@pytest.mark.parametrize(
    ("text", "message", "cure", "edges"),
    [
        ("1 2 a,b\n5 6 c,d\n", "line 1.*--delimiter", {"delimiter": "space"}, NUMBERS),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", "line 1.*nodes hold the delimiter", None, None),
        ("New York Rome {}\nRome Oslo {}\n", "line 1.*nodes hold the delimiter", None, None),
        (
            "fam1,kid1,fam2,kid2\n0,1,0,2\n0,5,0,6\n",
            "'kid1' and 'kid2'",
            {"source": 2, "target": 4},
            NUMBERS,
        ),
        ("buyer,seller,addr1,addr2\na,b,c,d\ne,f,g,h\n", "cannot tell", None, None),
        ("src,src,dst\n0,1,2\n0,5,6\n", r"'src' \(column 2\)", {"source": 2, "target": 3}, NUMBERS),
        ("src,dst\n7,1,2\n9,5,6\n", "one name fewer", {"source": 2, "target": 3}, NUMBERS),
        ("0,ann,bob\n1,cy,di\n", "only counts the rows", {"source": 2, "target": 3}, WORDS),
        ("src dst\nann bob\n%cy di\n", "line 3.*--no-comments", {"comments": True}, WORDS[:1]),
        ("src,dst\nann,bob\n#,di\n", "line 3.*--no-comments", {"comments": True}, WORDS[:1]),
        ("src,dst\n1,2\n5,6\0\n", "line 3.*NUL", None, None),
        ('1\t2\t"a\n5\t6\tb"\n1\t2\tc\n', "line 1.*--quote none", {"quote": "none"}, NUMBERS),
        ('1\t2\t"a\n5\t6\tb\n', "line 1.*--quote none", {"quote": "none"}, NUMBERS),
        (
            "src,dst\na\\,b,c\nc,d\nd,c\n",
            "line 2.*--escape",
            {"escape": "\\"},
            [("a,b", "c"), "cd"],
        ),
        ('src,dst\na\\"b,c\n', "line 2.*--escape", {"escape": "backslash"}, [('a"b', "c")]),
        pytest.param(
            LATE + '1,2,"5\\""\n5,6,"6\\""\n',
            "line 30001.*--escape",
            {"escape": "\\"},
            NUMBERS,
            id="late",
        ),
    ],
)
def test_refused_until_an_option_settles_it(file, text, message, cure, edges):
    with pytest.raises(InputError, match=message):
        labels_of(file(text))
    if cure:
        assert labels_of(file(text), **cure) == oracle(edges)


@pytest.mark.parametrize("header", ["", "id\n"])
def test_spaces_in_a_list_of_vertices(file, header):
    edges = file("src\tdst\n" + "\t".join(SPACED[0]) + "\n")
    listed = file(header + "20 11 03\n30 11 04\n", "v")
    assert labels_of(edges, vertices=listed) == oracle(SPACED[:1], SPACED[1])
