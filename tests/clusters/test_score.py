import json
from collections import Counter
from fractions import Fraction
from pathlib import Path
from random import Random

import numpy as np
import pyarrow as pa
import pytest
from cluster_oracles import labels_at, scored_edges, scored_table
from helpers import IDS, Heard, edge_table, id_array, rows
from sklearn.metrics import adjusted_rand_score, pair_confusion_matrix

from streamsort import InputError, connected_components, link, score
from streamsort.cli import run
from streamsort.clusters.scoring import score_plot
from streamsort.clusters.scoring.agreement import Agreement

LABELS = pa.table({"vertex": [1, 2, 3, 4], "component": [1, 1, 1, 4]})
FIGURES = [1 / 3, 1 / 2, 0.4, 2 / 3, 3 / 4, 12 / 17, 0, 0, 1, 1]  # against a, a, b, b


def figures(labels, truth, **options):
    found = score(labels, truth, **{"progress": Heard(), **options}).to_arrow()
    return [list(row[1:]) for row in rows(found)]


def expected(labels, truth):
    """Both are dicts."""
    numbers = {}
    found = [numbers.setdefault(labels.get(v, ("alone", v)), len(numbers)) for v in truth]
    true = [numbers.setdefault(("true", own), len(numbers)) for own in truth.values()]
    (_, extra), (missed, right) = pair_confusion_matrix(true, found).tolist()
    ratios = [[right / (right + wrong) if right + wrong else 1 for wrong in (extra, missed)]]
    ids, sizes = list(zip(found, true, strict=True)), Counter(found + true)
    cells = Counter(ids)
    ratios.append([sum(cells[c] / sizes[c[side]] for c in ids) / len(ids) for side in (0, 1)])
    with_f1 = [value for p, r in ratios for value in (p, r, 2 * p * r / (p + r) if p + r else 0)]
    exact = sum(sizes[a] == sizes[b] == count for (a, b), count in cells.items())
    divided = [sum(n > 1 for n in Counter(c[side] for c in cells).values()) for side in (0, 1)]
    return pytest.approx([*with_f1, adjusted_rand_score(true, found), exact, *divided], rel=1e-12)


@pytest.mark.parametrize("ids", IDS)
def test_against_scikit_learn(request, ids):
    random, (kind, name) = Random(ids), IDS[ids]
    edges, thresholds = scored_edges(random, ids), [0.9, 0.2, 0.6]
    labels = connected_components(
        scored_table(edges, ids), algorithm="fast", weight="score", thresholds=thresholds
    )
    near = labels_at(edges, 0.5)
    clusters = {v: random.choice([str(near[v])] * 5 + [None, "x", "y"]) for v in near}
    clusters |= {name(v): random.choice("xz") for v in range(5000, 5009)}
    listed = random.sample([*clusters, *list(clusters)[:20]], len(clusters) + 20)
    truth = pa.table({"id": id_array(listed, kind), "cluster": [clusters[v] for v in listed]})
    known = {v: cluster for v, cluster in clusters.items() if cluster}
    result = score(labels, truth)
    assert result.to_arrow()["labels"].to_pylist() == [f"component_{t}" for t in thresholds]
    assert figures(labels, truth) == [expected(labels_at(edges, t), known) for t in thresholds]
    assert (result.report.vertices, result.report.truth["unlabelled"]) == (len(known), 9)
    taken = request.getfixturevalue("taken")
    assert score(labels, truth).to_arrow().equals(result.to_arrow()) and taken["merge"]


@pytest.mark.parametrize(
    ("found", "true"),
    [("abc", "xyz"), ("aaa", "xxx"), ("aaa", "xyz"), ("abc", "xxx"), ("aabb", "xyxy"), ("a", "x")],
)
def test_extremes(found, true):
    labels, truth = (pa.table({"id": range(len(own)), "cluster": [*own]}) for own in (found, true))
    assert figures(labels, truth) == [expected(dict(enumerate(found)), dict(enumerate(true)))]


def test_counts_of_pairs_do_not_overflow():
    n, agreement = 2**32, Agreement()
    sizes = {"shared": [4 * n, n], "size": [5 * n] * 2, "true_size": [4 * n, n]}
    agreement.add({name: np.array(values) for name, values in sizes.items()})
    right = Fraction(4 * n * (4 * n - 1) + n * (n - 1), 5 * n * (5 * n - 1))
    found = agreement.figures()
    assert (found["precision"], found["recall"]) == (float(right), 1)
    assert (found["bcubed_precision"], found["adjusted_rand"]) == (pytest.approx(17 / 25), 0)


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("t.csv", "record,cluster_id\n1,a\n2,a\n3,b\n4,b\n", {}),
        ("t.csv", "who,n\n7,1\n7,2\n07,3\n07,4\n", {"truth_column": "who"}),
        (
            "t.csv",
            "n,town,who\n1,,a\n2,,a\n3,,b\n4,,b\n5,,-\n6,, \n",
            {"id": "n", "truth_column": "who", "null": "-"},
        ),
        ("t.csv", "person,uid\na,1\na,2\nb,3\nb,4\n", {}),
        ("t.csv", "id,source_dataset,truth\n1,x,a\n2,y,a\n3,x,b\n4,y,b\n", {}),
        ("t.txt", "1 5\n2 5\n3 6\n4 6\n", {}),
        ("t.jsonl", "".join(f'{{"id": {v}, "label": {v // 3}}}\n' for v in range(1, 5)), {}),
    ],
)
def test_forms_of_truth(file, name, text, options):
    assert figures(LABELS, file(text, name), **options) == [pytest.approx(FIGURES)]


def test_id_spaces():
    edges = edge_table([(1, 1), (2, 1), (3, 3)])
    labels = connected_components(edges, bipartite=True, algorithm="fast")
    spaces = [*["source"] * 3, *["target"] * 2]
    truth = {"vertex": [1, 2, 3, 1, 3], "component": [1, 2, 2, 1, 1], "space": spaces}
    truth["component_space"] = ["source", "source", "source", "source", "target"]
    found, true = (dict(enumerate(own)) for own in ("aabab", "xyyxz"))
    assert figures(labels, pa.table(truth)) == [expected(found, true)]
    with pytest.raises(InputError, match="does not say which"):
        score(labels, LABELS)


@pytest.mark.parametrize("ids", ["dense", "uuid"])
def test_our_own_text_as_the_truth(ids):
    kind, name = IDS[ids]
    edges = edge_table([(name(1), name(2)), (name(3), name(4))], kind)
    connected_components(edges, "truth.csv", algorithm="fast", spreadsheet_safe=True)
    assert figures(connected_components(edges, algorithm="fast"), "truth.csv") == [
        [1] * 7 + [2, 0, 0]
    ]


def test_two_outputs_of_link_with_other_ids():
    people, heard = pa.table({"id": [1, 2, 3], "mail": [*"aab"]}), Heard()
    score(link(people, id="id", key="mail"), link(people, key="mail"), progress=heard)
    assert "the numbers of its own 3 rows" in heard.warnings[0]


def test_labels_by_row_number():
    people = pa.table({"id": [3, 2, 1, 0], "mail": [*"aaab"], "who": [*"xxyy"]})
    labels = link(people, key="mail")
    assert figures(labels, people, truth_column="who") == [pytest.approx(FIGURES)]
    with pytest.raises(InputError, match="by row number from other rows"):
        score(labels, people.sort_by("id"), truth_column="who")
    figures(labels, people, truth_column="who", id="id", progress=(heard := Heard()))
    assert "taken to hold row numbers" in heard.warnings[0]


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ({"id": [7, 8], "cluster": [1, 1]}, "Its first is '7', and the Table starts with '1'"),
        ({"id": [1, 2, 2], "cluster": [*"aab"]}, "the id '2' has 2 true clusters"),
        ({"id": [1], "cluster": [""]}, "no id has a true cluster"),
        ({"id": [1], "a": [1], "b": [1]}, "The columns are 'id', 'a', 'b'. Use --truth-column"),
        ({"id": pa.array([], pa.int8()), "cluster": []}, "no id has a true cluster"),
    ],
)
def test_a_truth_that_cannot_be_used(truth, message):
    with pytest.raises(InputError, match=message):
        score(LABELS, pa.table(truth), "out.csv")
    assert not Path("out.csv").exists()


def test_the_command(file, capsys, monkeypatch):
    drawn, save = [], score_plot.save
    monkeypatch.setattr(score_plot, "save", lambda f, to: (drawn.append(f), save(f, to)))
    edges = file("src,dst,w\n1,2,9\n2,3,1\n3,4,5\n")
    connected_components(edges, "labels", algorithm="fast", weight="w", thresholds=[9, 1, 5])
    file("id,cluster\n1,a\n2,a\n3,b\n4,b\n5,c\n", "truth.csv")
    assert run("score labels --truth truth.csv --plot score.png --report report.json".split()) == 0
    said = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in said if "<- best f1" in line] == ["component_5"]
    assert "unlabelled  1, each id a component by itself" in said
    assert json.loads(Path("report.json").read_text())["scores"][0]["recall"] == 0.5
    precision, recall = (line.get_xydata().tolist() for line in drawn[0].axes[0].lines[:2])
    assert (precision, recall) == ([[1, 1 / 3], [5, 1], [9, 1]], [[1, 1], [5, 1], [9, 0.5]])
    assert Path("score.png").read_bytes().startswith(b"\x89PNG")
