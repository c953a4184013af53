import json
import os
from pathlib import Path
from random import Random

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cluster_oracles import kept_edges, labels_at, scored_table
from explanations import check_chain, graph_of
from helpers import IDS, Heard, edge_table, path, rows

from streamsort import BudgetExceeded, InputError, connected_components, link, why
from streamsort.cli import chain_lines, run
from streamsort.clusters.explaining import chain_plot, chains
from streamsort.commands import why as command

SCORED = "src,dst,score\n1,2,0.95\n2,3,0.6\n3,4,0.7\n1,4,0.2\n5,6,0.99\n"
PEOPLE = "id,mail,tel\n1,a,x\n2,a,\n3,a,y\n4,,y\n5,b,\n"


def cc(edges, output="labels.parquet", **options):
    return connected_components(edges, output, algorithm="fast", progress=Heard(), **options).path


def chain(inputs, labels, start, goal, **options):
    return why(inputs, labels, from_=start, to=goal, **{"progress": Heard(), **options})


def label_table(labels, ids="dense"):
    return edge_table(list(labels.items()), IDS[ids][0], ("vertex", "component"))


def said(capsys, *line, code=0):
    assert run(["why", *map(str, line)]) == code
    heard = capsys.readouterr()
    return (heard.err if code else heard.out).splitlines()


@pytest.fixture
def only_local_checks(monkeypatch):
    monkeypatch.setattr(command, "CHECKED_IN_FULL", 0)


@pytest.mark.parametrize(
    ("ids", "bounds", "out_of_core"),
    [
        ("dense", {"threshold": 1}, False),
        ("hashed", {"max_weight": 3}, True),
        ("text", {"threshold": 0, "max_degree": 5}, True),
        ("uuid", {}, False),
    ],
)
def test_against_networkx(request, only_local_checks, ids, bounds, out_of_core):
    taken = request.getfixturevalue("taken") if out_of_core else None
    random, name = Random(ids), IDS[ids][1]
    edges = [(*map(name, random.choices(range(70), k=2)), random.randrange(5)) for _ in range(150)]
    kept = [edge for edge in edges if edge[2] <= bounds.get("max_weight", 9)]
    kept = kept_edges(kept, bounds.get("threshold"), bounds.get("max_degree"))
    sign = -1 if "max_weight" in bounds else bool(bounds)
    links = [(v, u, sign * weight, weight if bounds else None) for v, u, weight in kept]
    graph = graph_of([v for edge in edges for v in edge[:2]], links)
    table, shuffled = (scored_table(own, ids) for own in (edges, random.sample(edges, len(edges))))
    labels = cc(table, weight="score" if bounds else None, **bounds)
    component = dict(rows(pq.read_table(labels)))
    giant = sorted(max(nx.connected_components(graph), key=len))
    for start, goal in (random.sample(own, 2) for own in [sorted(graph)] * 2 + [giant] * 4):
        result = chain(table, labels, start, goal)
        found = rows(result.to_arrow())
        assert result.connected == (component[start] == component[goal])
        check_chain(graph, start, goal if result.connected else start, found)
    back = rows(chain(shuffled, labels, goal, start).to_arrow())
    assert found and back == [(u, v, weight) for v, u, weight in found[::-1]]
    assert not out_of_core or taken["merge"]


def test_a_long_path_takes_no_more_passes_than_a_short_one(use_sizes, only_local_checks):
    order = Random(0).sample(range(3000), 3000)
    edges = edge_table([*path(order), *((-1, v) for v in range(-5002, -2))])
    labels = cc(edges)
    use_sizes(batch_records=500, most_table_bytes=60_000)  # some neighbours are read from the disk
    short, long = (chain(edges, labels, order[0], order[end]) for end in (9, -1))
    assert rows(long.to_arrow()) == [(v, u, None) for v, u in path(order)]
    passes = [result.report.other_passes["search"] for result in (short, long)]
    assert passes[0] == passes[1]
    assert rows(chain(edges, labels, -5002, -3).to_arrow()) == [(-5002, -1, None), (-1, -3, None)]


def test_what_a_person_reads(file, capsys):
    labels = cc(edges := file(SCORED), weight="score", threshold=0.1)
    assert said(capsys, edges, labels, "--from", 1, "--to", 4, "--report", "report.json") == [
        "1 and 4 are joined by 3 links in the component 1, of 4 ids.",
        "  1 -- 2  0.95",
        "  2 -- 3  0.6  <- weakest",
        "  3 -- 4  0.7",
    ]
    assert json.loads(Path("report.json").read_text())["chain"]["weakest"] == 1
    assert said(capsys, edges, labels, "--from", 6, "--to", 2, "-o", "none.csv") == [
        "6 and 2 are apart. 6 is in the component 5, of 2 ids, and 2 in the component 1, of 4 ids."
    ]
    assert Path("none.csv").read_text() == "source,target,weight\n"
    assert len(said(capsys, edges, labels, "--from", 2, "--to", 2, "-q")) == 1


def test_records(file, capsys):
    labels = link(people := file(PEOPLE), "labels.csv", id="id", key=["mail", "tel"]).path
    assert said(capsys, people, labels, "--from", 4, "--to", 2, "-o", "chain.csv")[1:] == [
        "  4 -- 3  tel = y",
        "  3 -- 2  mail = a  <- weakest: 3 ids share it",
    ]
    assert Path("chain.csv").read_text() == "source,target,key,value\n4,3,tel,y\n3,2,mail,a\n"
    cut = link(people, key=["mail", "tel"], max_group=2)
    assert not chain(people, cut, 0, 1).connected and chain(people, cut, 2, 3).connected


def test_a_long_chain_is_shown_whole_unless_it_is_in_a_file(file, capsys, monkeypatch, use_sizes):
    monkeypatch.setattr(chains, "END_LINKS", 2)
    use_sizes(batch_records=4)
    monkeypatch.setattr(chain_lines, "LINKS_AT_ONCE", 3)
    edges = file(
        "src,dst,w\n" + "".join(f"{v},{v + 1},{3 - (v == 3) - 2 * (v == 7)}\n" for v in range(20))
    )
    line = edges, cc(edges), "--weight", "w", "--from", 0, "--to", 20
    assert len(said(capsys, *line)) == 21
    shown = [text.split()[:2] for text in said(capsys, *line, "-o", "chain.parquet")[1:]]
    assert [words[words[0] == "…"] for words in shown] == "0 1 5 7 10 18 19".split()


def test_weights_keep_their_type():
    table = edge_table([(1, 2), (2, 3), (1, 3)])
    table = table.append_column("w", pa.array([2**60 + 1, 2**63 - 1, 2**60]))
    found = chain(table, cc(table), 1, 3, weight="w").to_arrow()
    assert rows(found) == [(1, 2, 2**60 + 1), (2, 3, 2**63 - 1)]


@pytest.mark.parametrize(
    ("weights", "bound"),
    [
        (pa.array([2**60 + 2, 2**60 + 2, 2**60 + 1]), {"threshold": 0}),
        (pa.array([0, 1, 2], pa.uint8()), {"max_weight": 9}),
    ],
)
def test_integer_weights_beside_a_must_link(weights, bound):
    table, pairs = edge_table([(1, 2), (2, 3), (1, 3), (4, 4)]), {"must_link": edge_table([(3, 4)])}
    table = table.append_column("w", weights.take([0, 1, 2, 2]))
    found = chain(table, cc(table, weight="w", **bound, **pairs), 1, 4, **pairs)
    assert rows(found.to_arrow()) == [
        (1, 2, weights[0].as_py()),
        (2, 3, weights[1].as_py()),
        (3, 4, None),
    ]
    assert found.report.chain["must_link"] == [2]


def test_what_else_keeps_two_ids_apart(file, capsys):
    edges = file(SCORED)
    line = edges, cc(edges, weight="score", threshold=0.65), "--from", 1, "--to", 4
    assert said(capsys, *line)[1] == "What --threshold left out was not searched."
    cc(edges, weight="score", threshold=0.5, max_size=1)
    assert "without the rules, others would join them" in said(capsys, *line)[1]
    assert said(capsys, *line[:-1], 2)[1:] == [
        "A link between them was refused by --max-size:",
        "  1 -- 2  0.95",
    ]
    cc(edges, weight="score", thresholds=[0.5, 0.9])
    assert (
        "lacks --threshold 0.7. It has component_0.5, component_0.9"
        in said(capsys, *line, "--threshold", 0.7, code=2)[0]
    )


def test_an_earlier_output_gives_links_with_no_weight(file):
    inputs = [cc(file(SCORED), "first.parquet"), file("src,dst,score\n4,5,3\n", "more.csv")]
    found = chain(inputs, cc(inputs, weight="score", threshold=1), 1, 5)
    assert rows(found.to_arrow()) == [(1, 4, None), (4, 5, 3)]
    assert found.report.chain["weakest"] == 1


def test_id_spaces(file, capsys):
    edges = file("source,target,source_space,target_space\na:1,b,x,y:z\nb,b,y:z,x\n")
    labels = cc(edges)
    assert said(capsys, edges, labels, "--from", "x:a:1", "--to", "x:b")[1:] == [
        "  x:a:1 -- y:z:b",
        "  y:z:b -- x:b",
    ]
    found = chain(edges, labels, "y:z:b", ("x", "b")).to_arrow()
    assert rows(found) == [("b", "b", None, "y:z", "x")]
    with pytest.raises(InputError, match=r"SPACE:ID\. The spaces are 'x', 'y:z'"):
        chain(edges, labels, "b", "x:b")


@pytest.mark.parametrize(
    ("ids", "unknown"),
    [
        *(("dense", unknown) for unknown in (7, "01", "x", 2**70, "1:1", b"1")),
        ("hashed", -1),
        ("text", "\udc80"),
        ("uuid", "abc"),
    ],
)
def test_an_unknown_id(ids, unknown):
    one, other = map(IDS[ids][1], (101, 102))
    with pytest.raises(InputError, match=r"--to .* is not among these labels. Their ids are like"):
        chain(
            edge_table([(one, other)], IDS[ids][0]),
            label_table({one: one, other: one}, ids),
            str(one),
            unknown,
        )


@pytest.mark.parametrize("is_small", [True, False])
@pytest.mark.parametrize(
    ("labels", "example"),
    [
        ({1: 1, 2: 1, 3: 3, 4: 3, 5: 5, 6: 5}, "'2' (to|and) '3'"),
        ({1: 1, 2: 1, 3: 1, 5: 5, 6: 5}, "'4'"),
        (dict.fromkeys(range(1, 7), 1), "'1' and '5' are in one component, and nothing connects"),
    ],
)
def test_labels_that_do_not_fit(request, file, is_small, labels, example):
    if not is_small:
        request.getfixturevalue("only_local_checks")
    file("earlier", "out.csv")
    edges = edge_table([(1, 2), (2, 3), (3, 4), (4, 2), (5, 6)])
    with pytest.raises(InputError, match=f"do not belong to the edges: .*{example}"):
        chain(edges, label_table(labels), 1, 3, output="out.csv", plot="chain.png")
    assert Path("out.csv").read_text() == "earlier" and os.listdir() == ["out.csv"]


def test_a_small_input_is_checked_in_full():
    with pytest.raises(InputError, match="'8' has an edge, and no label"):
        chain(edge_table([(1, 2), (8, 9)]), label_table({1: 1, 2: 1}), 1, 2)


def test_a_component_that_is_too_large(monkeypatch):
    monkeypatch.setattr(chains, "NODE_BYTES", 10**8)
    labels = cc(edges := edge_table([*path(range(9)), (20, 21)]))
    with pytest.raises(BudgetExceeded, match=r"'0' has to be searched.* 9 vertices .*--memory \d+"):
        chain(edges, labels, 1, 2, memory="512MB")
    assert not chain(edges, labels, 1, 20, memory="512MB").connected


def test_text_stays_text(file, capsys, monkeypatch):
    drawn, save = [], chain_plot.save
    monkeypatch.setattr(chain_plot, "save", lambda f, to: (drawn.append(f), save(f, to)))
    ids = ["\x1b[2J", "$\\frac{$", "<script>", "日本\u202e"]
    people = [{"id": v, "k": ["\x1b[A$x^$"], "n": at > 1 or None} for at, v in enumerate(ids)]
    file("".join(json.dumps(row) + "\n" for row in people), "people.jsonl")
    link("people.jsonl", "labels", id="id", key=["k", "n"])
    line = "people.jsonl", "labels", "--from", ids[0], "--plot", "chain.svg", "--to"
    assert "".join(said(capsys, *line, ids[1]) + said(capsys, *line, "\x1b", code=2)).isprintable()
    texts = {text.get_text() for text in drawn[0].axes[0].texts}
    assert texts == {"\\x1b[2J", *ids[1:3], "日本\\u202e", "k\n\\x1b[A$x^$"}
    assert "<script" not in Path("chain.svg").read_text()


def test_the_plot_of_a_long_chain_is_of_its_weakest_part(monkeypatch):
    drawn = []
    monkeypatch.setattr(chain_plot, "save", lambda figure, to: drawn.append(figure))
    edges = [(v, v + 1, 2 - (v == 20)) for v in range(40)] + [(20, v, 1) for v in range(50, 60)]
    chain(scored_table(edges), label_table(labels_at(edges)), 0, 40, weight="score", plot="c.png")
    (axes,) = drawn[0].axes
    assert axes.get_title().endswith("links 15 to 26 of 40\nThe weakest link is red.")
    boxes = sorted(int(text.get_text()) for text in axes.texts if text.get_color() == "black")
    assert boxes == [*range(13, 28), *range(50, 54)]
    assert [line.get_xdata()[0] for line in axes.lines if line.get_color() == "C3"] == [6]
