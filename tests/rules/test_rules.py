"""Rules where they meet files, other options and other commands; and what is refused."""

import json
import os
import re
import subprocess
import sys
from random import Random

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import (
    ROOT,
    Heard,
    Stop,
    edge_table,
    labels_of,
    path,
    peak_memory,
    random_edges,
    read,
    rows,
)

from streamsort import (
    BudgetExceeded,
    InputError,
    connected_components,
    dedupe,
    join,
    link,
    stats,
    track,
    verify,
)
from streamsort.cli import run

SCORED = "src,dst,score\n1,2,0.9\n2,3,0.8\n3,4,0.95\n"
SPACED = "source,target,source_space,target_space\n1,1,crm,shop\n2,1,crm,shop\n"
PEOPLE = "id,mail,passport\n1,a,P\n2,a,Q\n3,b,P\n4,b,\n"
APART = [(1, 1), (2, 1), (3, 3), (4, 3)]


def scored(edges, weights, kind=None):
    return edge_table(edges).append_column("w", pa.array(weights, kind))


@pytest.mark.parametrize("name", ["f.parquet", "f.arrow", "f.csv", "f.jsonl.gz", "safe.csv"])
@pytest.mark.parametrize("bipartite", [False, True])
def test_the_forest_stands_for_all_the_edges_at_any_threshold(name, bipartite):
    random = Random(name)
    edges = random_edges(random, 30, 70)
    table = scored(edges, [random.randrange(10) / 10 for _ in edges], pa.float32())
    options = {"weight": "w", "bipartite": bipartite, "algorithm": "fast"}
    connected_components(table, "labels", forest=name, spreadsheet_safe="safe" in name, **options)
    for threshold in (0.3, 0.7, 0.9):
        found = labels_of(name, vertices="labels", weight="weight", threshold=threshold)
        assert found == labels_of(table, threshold=threshold, **options)


def test_one_per_space_gives_splinks_single_best_links():
    random, sources = Random(0), ("crm", "help", "shop")
    records = [
        [(random.randrange(40), own) for own in random.sample(sources, 2)] for _ in range(200)
    ]
    pairs = sorted({tuple(sorted(pair, key=lambda record: record[1])) for pair in records})
    scores = random.sample(range(1, 1000), len(pairs))
    names = "unique_id_l source_dataset_l unique_id_r source_dataset_r match_probability".split()
    found = [(*left, *right, s / 1000) for (left, right), s in zip(pairs, scores, strict=True)]
    pq.write_table(pa.table(list(zip(*found, strict=True)), names), "edges")
    peer = [sys.executable, ROOT / "scripts" / "peers.py", "splink-best-links", "edges", "theirs"]
    subprocess.run(peer, check=True)
    least = {}
    theirs = [
        (v, s, least.setdefault(c, (v, s))) for v, s, c in sorted(rows(pq.read_table("theirs")))
    ]
    ours = labels_of("edges", weight="match_probability", one_per_space="all")
    assert [(v, space, (label, its)) for v, label, space, its in ours] == theirs


def test_the_forest_is_a_maximum_one():
    random = Random(1)
    edges = [(*edge, random.random()) for edge in random_edges(random, 300, 2000)]
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(edges)
    best = [
        (*sorted((v, u)), d["weight"]) for v, u, d in nx.maximum_spanning_edges(graph, keys=False)
    ]
    connected_components(edges, weight="weight", forest="forest", algorithm="fast")
    assert rows(pq.read_table("forest")) == best


@pytest.mark.parametrize(
    ("weights", "kind"),
    [
        ([2**53, 2**53 + 1, -5], pa.int64()),
        ([2**63, 2**64 - 1, 0], pa.uint64()),
        ([-2, 3, -7], pa.int8()),
        ([-1e-300, 0.0, -np.inf], pa.float64()),
        ([0.5, 0.75, 0.25], pa.float32()),
    ],
)
def test_weights_keep_their_type_and_value(weights, kind):
    table = scored([(1, 2), (2, 3), (3, 1)], weights, kind)
    connected_components(table, weight="w", forest="forest", algorithm="fast")
    assert rows(forest := pq.read_table("forest")) == [(2, 3, weights[1]), (1, 2, weights[0])]
    assert forest["weight"].type == kind


def test_single_and_double_weights_tie_where_they_print_alike():
    parts = [scored([(1, 2)], [0.9], pa.float32()), scored([(2, 3)], [0.9])]
    assert labels_of(parts, weight="w", max_size=2) == [(1, 1), (2, 1), (3, 3)]


def test_the_command_and_its_summary(file, capsys):
    file(SCORED, "e.csv"), file("a,b\n1,4\n", "apart.csv")
    line = "cc e.csv --weight score --cannot-link apart.csv --refused r.csv --forest f.csv -o o.csv"
    assert run([*line.split(), "--report", "report.json"]) == 0
    assert "1 edge refused by --cannot-link\n" in capsys.readouterr().out
    with open("r.csv") as refused, open("f.csv") as forest, open("report.json") as report:
        assert refused.read() == "source,target,weight,rule\n2,3,0.8,cannot-link\n"
        assert forest.read() == "source,target,weight\n3,4,0.95\n1,2,0.9\n"
        figures = {"refused": {"cannot-link": 1}, "must_link": 0, "forest": 2, "replayed": 4}
        assert json.load(report)["rules"] == figures


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        (SCORED, {"one_per_space": "all"}, "source_dataset.*--bipartite"),
        (SPACED, {"one_per_space": "crm,CRM"}, "'CRM' is not an id space. .* 'crm', 'shop'"),
        (SPACED, {"cannot_link": [(1, 2)]}, "source_space and target_space"),
        (SCORED, {"cannot_link": "spaced.csv"}, "the input has none"),
        (SCORED, {"must_link": [(b"a", b"b")]}, "holds binary, and the input's ids are int64"),
        (SCORED, {"must_link": [(1, None)]}, "the id is missing"),
        (SCORED, {"limit": "passport=1"}, "Add --vertices"),
        (SCORED, {"limit": "visa=1", "vertices": "people.csv"}, "--limit 'visa'.*'passport'"),
        (SCORED, {"limit": "passport"}, "like passport=1"),
        (SCORED, {"limit": ["a=1", "a=2"]}, "twice"),
        (SCORED, {"limit": "passport=0"}, "at least 1"),
        (SCORED, {"must_link": [(4, 1), (1, 2)], "max_size": 2}, "'1' and '4'.* --max-size 2"),
        (SCORED, {"must_link": [(1, 2)], "cannot_link": [(2, 1)]}, "'1' and '2'.* --cannot-link"),
        (SCORED, {"refused": "out"}, "the main output goes there"),
        (SCORED, {"refused": "same", "forest": "same"}, "another output goes there"),
        (SCORED, {"cannot_link": "spaced.csv", "refused": "spaced.csv"}, "one of the inputs"),
        ("vertex,component\n1,1\n", {"max_size": 2}, "an earlier output does not have the edges"),
    ],
)
def test_what_is_refused(file, edges, options, message):
    given = [file(edges, "e.csv"), file(SPACED, "spaced.csv"), file(PEOPLE, "people.csv")]
    with pytest.raises(InputError, match=message):
        labels_of("e.csv", output="out", **{"forest": "forest", **options})
    assert not {"out", "forest", "same"} & {*os.listdir()}
    assert given[1].read_text() == SPACED


@pytest.mark.parametrize(
    "option", ["--max-size 2", "--one-per-space all", "--limit a=1", "--must-link m", "--forest f"]
)
def test_a_cluster_refuses_the_option_by_name(tmp_path, capsys, option):
    assert run(["cc", f"file://{tmp_path}/e", "--algorithm", "mapreduce", *option.split()]) == 2
    said = capsys.readouterr().err
    assert f"{option.split()[0]} does not apply" in said or "needs Java" in said


def test_pairs_with_an_id_that_the_input_lacks_change_nothing(file):
    pairs = file("source,target\n2,9\n9,3\nx,2\n007,1\n1,\n4,3\n", "pairs.csv")
    edges = edge_table([(1, 2), (3, 3), (4, 4), (7, 7)], pa.int32())
    result = connected_components(edges, must_link=pairs, drop_nulls=True, progress=Heard())
    assert rows(result.to_arrow()) == [*APART, (7, 7)]
    assert result.labels.schema.types == [pa.int32()] * 2
    assert "5 pairs of --must-link are ignored" in result.report.warnings[-1]


def test_pairs_are_never_taken_for_edges(file):
    file("src,dst\n1,2\n", "parts/a.csv"), file("src,dst\n2,9\n", "parts/apart.csv")
    with pytest.raises(InputError, match="lies among the files of parts"):
        labels_of("parts", cannot_link="parts/apart.csv")


def test_a_pair_of_an_unknown_space_is_ignored(file):
    pairs = file("source,target,source_space,target_space\n1,2,crm,CRM\n2,1,crm,shop\n", "p.csv")
    labels, warnings = read(file(SPACED), cannot_link=pairs)
    assert labels == [(1, 1, "crm", "crm"), (1, 1, "shop", "crm"), (2, 2, "crm", "crm")]
    assert "1 pair of --cannot-link is ignored" in warnings


@pytest.mark.parametrize("ends", [{}, {"source": "user", "target": "item"}])
def test_pairs_follow_the_edges_columns_and_sides(file, ends):
    file("user,item\n1,1\n2,1\n", "e.csv"), file("item,user\n1,2\n", "p.csv")
    labels = labels_of("e.csv", bipartite=True, cannot_link="p.csv", **ends)
    assert [label for _, label, *_ in labels] == [1, 1, 2]


def test_a_vertex_that_breaks_a_rule_by_itself_stays_alone(file):
    people = file(PEOPLE + "3,b,R\n", "people.csv")
    labels, warnings = read(edge_table([(3, 4)]), vertices=people, limit="passport=1")
    assert labels == [(v, v) for v in range(1, 5)]
    assert "The id '3' breaks --limit passport=1 by itself" in warnings


def test_a_limit_compares_values_as_a_key_does(file):
    people = file("id,mail,passport\n1,a,p1\n2,a, P1\n3,a,none\n4,b,N/A\n", "people.csv")
    options = {"id": "id", "key": "mail", "limit": {"passport": 1}, "progress": (heard := Heard())}
    assert link(people, **options).report.components == 4
    assert link(people, ignore_case=True, null="none", **options).report.components == 2
    assert "'N/A' is read as a value, and --limit counts it" in heard.warnings[-1]


@pytest.mark.parametrize(
    ("one", "other", "components"),
    [('"1"', "1e0", 1), ("0.10000000000000000001", "0.1", 2), ('["a"]', '"a"', 1), ("[]", "1", 1)],
)
def test_a_limit_on_vertices_from_json(file, one, other, components):
    listed = file(f'{{"id": 1, "p": {one}}}\n{{"id": 2, "p": {other}}}\n', "v.jsonl")
    result = connected_components([(1, 2)], vertices=listed, limit="p=1", algorithm="fast")
    assert result.report.components == components
    assert verify([(1, 2)], result, vertices=listed)


def test_verify_knows_what_a_limit_took_as_missing(file):
    listed = file("id,p\n1,x\n2,?\n", "v.csv")
    result = connected_components([(1, 2)], vertices=listed, limit="p=1", null="?")
    assert result.report.components == 1
    assert verify([(1, 2)], result, vertices=listed)


@pytest.mark.parametrize("edges", ["d [1]", "d*/*.csv", "**/*.csv"])
def test_no_table_of_edges_is_written_among_the_input(file, edges):
    file(SCORED, "d [1]/e.csv")
    with pytest.raises(InputError, match="the next run would read it"):
        labels_of(edges, max_size=2, refused="./d [1]/refused.csv")
    assert labels_of(edges, max_size=2, refused="refused.tsv", forest="d [1]/_f.csv") == APART


def test_labels_by_row_number_are_bound_to_a_limits_column(file):
    labels = link(file(PEOPLE, "people.csv"), key="mail", limit="passport=1")
    assert dedupe("people.csv", labels).report.rows_written == 3
    with pytest.raises(InputError, match="passport"):
        dedupe(file(PEOPLE.replace("Q", "P"), "other.csv"), labels)


def test_refused_values_of_every_kind():
    records = pa.table({"n": [7, 7], "a": ["=x", "=x"], "b": [1.5, 1.5]})
    link(records, key=["n", ("a", "b"), "a"], max_size=1, refused="r.csv", spreadsheet_safe=True)
    with open("r.csv", encoding="utf-8-sig") as refused:
        assert refused.read().splitlines()[1:] == [
            "'n,'7,2,max-size",
            '\'a+b,"\'[""=x"", ""1.5""]",2,max-size',
            "'a,'=x,2,max-size",
        ]


@pytest.mark.parametrize("name", ["made here", "ruled-3.parquet"])
def test_the_other_commands_take_such_labels(file, name):
    edges, people, labels = file(SCORED), file(PEOPLE, "people.csv"), ROOT / "tests/stored" / name
    if name == "made here":
        labels = connected_components(edges, "labels", weight="score", max_size=2).path
    made = json.loads(pq.read_schema(labels).metadata[b"streamsort"])
    assert (made["format_version"], made["rules"], made["threshold"]) == (3, {"max_size": 2}, None)
    tracked = track(labels, "tracked")
    for given in (labels, tracked):
        assert verify(edges, given).problems == {}
        assert stats(edges, given).to_arrow()["min_weight"].to_pylist() == [0.9, 0.95]
        assert join(people, given).to_arrow()["component"].to_pylist() == [1, 1, 3, 3]
        assert dedupe(people, given).report.rows_written == 2
        with pytest.raises(InputError, match="made with --max-size, so they cannot stand"):
            labels_of([given, edge_table([(5, 6)])])
    assert list(verify(edges, labels, max_size=4).problems) == ["apart"]
    assert list(verify(edges, labels, max_size=1).problems) == ["broken"]


@pytest.mark.parametrize("command", [verify, stats])
@pytest.mark.parametrize("missing", ["cannot_link", "must_link", "vertices"])
def test_a_missing_file_is_asked_for(file, command, missing):
    files = {"cannot_link": [(1, 3)], "must_link": [(3, 4)], "vertices": file(PEOPLE, "p.csv")}
    labels = connected_components(file(SCORED), limit="passport=2", **files)
    with pytest.raises(InputError, match=f"Give the same --{missing.replace('_', '-')}"):
        command("edges.txt", labels, **files | {missing: None})


def test_track_warns_of_a_rule_that_was_forgotten():
    edges, heard = edge_table([(1, 2)]), Heard()
    monday = track(connected_components(edges, cannot_link=edges))
    track(connected_components(edges, cannot_link=edges), previous=monday, progress=heard)
    assert not heard.warnings
    track(connected_components(edges), previous=monday, progress=heard)
    assert "made without --cannot-link" in heard.warnings[0]


def test_labels_that_are_named_as_edges_keep_their_spaces(file):
    labels = connected_components(file(SPACED), one_per_space="all")
    assert labels_of(labels, source="vertex", target="component") == rows(labels.to_arrow())


def test_must_link_pairs_add_nothing_to_the_algorithms_state():
    edges = edge_table([(1, 2), (3, 4)])
    plain, joined = (connected_components(edges, must_link=pairs) for pairs in (None, [(2, 3)]))
    assert joined.report.state_bits == plain.report.state_bits


def test_labels_without_their_small_components():
    edges = edge_table(path(range(5)))
    labels = connected_components(edges, max_size=3, min_size=3, algorithm="fast")
    assert verify(edges, labels).problems == {}
    assert rows(stats(edges, labels).to_arrow().select(["size", "edges"])) == [(3, 2)]


def test_a_column_of_scores_brings_a_hint(file):
    for options, count in (({}, 1), ({"weight": "score", "threshold": 0}, 0)):
        labels_of(file(SCORED), progress=(heard := Heard()), **options)
        assert sum("add --weight score" in note for note in heard.notes) == count


def test_no_edges():
    options = {"max_size": 2, "must_link": [], "refused": "r", "forest": "f"}
    assert labels_of(edge_table([], pa.string()), **options) == []
    assert pq.read_table("r").column_names == ["source", "target", "weight", "rule"]
    assert link(pa.table({"k": pa.array([], "string")}), key="k", limit="k=1").report.vertices == 0


@pytest.mark.parametrize(
    "line",
    [
        {"weight": "score", "vertices": "people.csv", "forest": "forest", "max_degree": 2},
        {"weight": "score", "vertices": "people.csv", "thresholds": "0.5,0.9", "algorithm": "fast"},
        {"id": "id", "key": "mail"},
    ],
    ids=["cc", "thresholds", "link"],
)
def test_a_run_resumes_from_wherever_it_stopped(file, line):
    file(SCORED, "e.csv"), file(PEOPLE, "people.csv"), file("source,target\n1,4\n", "with.csv")
    function, source = (link, "people.csv") if "key" in line else (connected_components, "e.csv")
    options = {"limit": "passport=1", "must_link": "with.csv", "refused": "refused", **line}

    def outcome(progress):
        result = function(source, "out", progress=progress, **options)
        return result.to_arrow(), pq.read_table("refused"), result.report.rules

    right, resumed = outcome(whole := Stop(0)), 0
    for passes in range(1, -whole.left, -whole.left // 7):
        with pytest.raises(KeyboardInterrupt):
            outcome(Stop(passes))
        heard = Heard()
        assert outcome(heard) == right
        resumed += "Resuming" in " ".join(heard.notes)
    assert resumed > 3
    with pytest.raises(KeyboardInterrupt):
        outcome(Stop(-whole.left))
    file("source,target\n2,4\n", "with.csv")
    assert outcome(Heard())[0] != right[0]


def test_a_component_that_is_too_large_names_the_memory_that_works():
    ids = np.arange(3_000_000)
    pq.write_table(pa.table({"src": ids[:-1], "dst": ids[1:]}), "edges")
    assert connected_components("edges", algorithm="fast", max_size=len(ids), memory="300MB")
    with pytest.raises(BudgetExceeded, match="'0' has to be replayed, and its 3,000,000") as error:
        connected_components("edges", "out", algorithm="fast", max_size=1000, memory="300MB")
    memory = re.search(r"--memory (\d+)MB", str(error.value))[1]
    line = f"cc edges -o out --algorithm fast --max-size 1000 --memory {memory}MB --no-resume"
    assert peak_memory(*line.split()) <= int(memory) * 1e6
    assert np.array_equal(pq.read_table("out")["component"], ids // 1000 * 1000)


def test_no_warning_on_a_file_of_pairs_advises_an_option_that_it_does_not_take(file):
    edges, heard = file("src,dst\nann,bo\n"), Heard()
    connected_components(edges, cannot_link=file("ann,bo\n", "apart.csv"), progress=heard)
    assert (
        "give it a header" in heard.warnings[0] and "--" not in heard.warnings[0].split("apart")[-1]
    )
