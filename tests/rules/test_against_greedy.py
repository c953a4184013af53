"""Seeded inputs with many ties, under any mix of the rules, in memory and out of core."""

import gc
import logging
from collections import Counter, defaultdict
from operator import itemgetter
from random import Random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from explanations import bridges_of, check_chain, graph_of, shared_values
from greedy import Greedy
from helpers import IDS, Heard, id_array, rows

from streamsort import InputError, connected_components, link, stats, verify, why
from streamsort._kernels.replay import Replay

SPACES = ("crm", "help", "shop")


class Case:
    """Vertices, some rules for them, and both as the library takes them."""

    def __init__(self, seed, count=40):
        self.random = random = Random(seed)
        self.kind, name = IDS[random.choice(sorted(IDS))]
        self.spaced = random.random() < 0.5
        spaces = SPACES if self.spaced else [""]
        everyone = [(name(n), space) for n in range(count // len(spaces)) for space in spaces]
        self.vertices = random.sample(everyone, len(everyone) - 3)
        self.options, self.rules = {"progress": Heard(), "memory": "512MB"}, {}
        self.held = [(v, self.value(4), self.value(9)) for v in self.vertices]
        self.held += [(v, self.value(4), None) for v in random.sample(self.vertices, 3)]
        if self.spaced and random.random() < 0.6:
            self.rules["spaces"] = random.choice([SPACES, SPACES[:1], SPACES[1:]])
            self.options["one_per_space"] = ",".join(self.rules["spaces"])
        if random.random() < 0.5:
            self.rules["max_size"] = self.options["max_size"] = random.randint(2, 9)
        if random.random() < 0.5:
            self.options["limit"] = {"a": random.randint(1, 3), "b": random.randint(2, 4)}
            self.rules["limits"] = [
                (most, self.values(at)) for at, most in enumerate(self.options["limit"].values(), 1)
            ]
        if random.random() < 0.5:
            self.rules["cannot"] = [random.choices(everyone, k=2) for _ in range(count // 2)]
            self.options["cannot_link"] = self.pairs(self.rules["cannot"])
        self.must = [random.sample(everyone, 2) for _ in range(random.choice([0, 1, 3]))]
        if self.must:
            self.options["must_link"] = self.pairs(self.must)

    def value(self, spread):
        return f"v{self.random.randrange(spread)}" if self.random.random() < 0.5 else None

    def values(self, at):
        values = defaultdict(set)
        for row in self.held:
            values[row[0]].update(filter(None, [row[at]]))
        return values

    def pairs(self, pairs, **more):
        ends = {"source": [pair[0] for pair in pairs], "target": [pair[1] for pair in pairs]}
        columns = {end: id_array([v for v, _ in own], self.kind) for end, own in ends.items()}
        if self.spaced:
            columns |= {f"{end}_space": [space for _, space in own] for end, own in ends.items()}
        return pa.table(columns | more)

    def records(self, **more):
        vertices, a, b = zip(*self.held, strict=True)
        columns = {"id": id_array([v for v, _ in vertices], self.kind), "a": a, "b": b}
        if self.spaced:
            columns["source_dataset"] = [space for _, space in vertices]
        return pa.table(columns | more)

    def edges(self, count):
        """Within blocks of ten vertices, so that there are several components."""
        starts = (10 * self.random.randrange(len(self.vertices) // 10) for _ in range(count))
        ends = (self.random.choices(self.vertices[at : at + 10], k=2) for at in starts)
        return [(v, u, self.random.randrange(6)) for v, u in ends]

    def shown(self, pairs):
        return [(v[0], u[0], *more, *(v[1], u[1]) * self.spaced) for v, u, *more in pairs]

    def under_other_rules(self, seed):
        changed = dict(self.rules)
        if changed and seed % 3:
            del changed[self.random.choice(sorted(changed))]
        return Greedy(self.vertices, **changed | {"max_size": 3} if seed % 2 else changed)

    def label_table(self, greedy):
        labels, names = (
            self.pairs(greedy.labels()),
            ["vertex", "component", "space", "component_space"],
        )
        return labels.rename_columns(names[: labels.num_columns])

    def ends(self, row, *names):
        return tuple((row[name], row.get(f"{name}_space", "")) for name in names)

    def why(self, inputs, labels, ends, **options):
        start, goal = (vertex[::-1] if self.spaced else vertex[0] for vertex in ends)
        return why(inputs, labels, from_=start, to=goal, **options)

    def check_bridges(self, graph, what):
        assert bridges_of(graph) == [
            (
                *self.ends(r, "component", "source", "target"),
                what(r),
                r["smaller_side"],
                r["larger_side"],
            )
            for r in pq.read_table("bridges").to_pylist()
        ]

    def refuses_its_pairs(self, greedy, run):
        if greedy.must_link(self.must) is None:
            return False
        with pytest.raises(InputError, match=r"--must-link joins .* that breaks --"):
            run()
        return True


@pytest.fixture(params=range(16))
def case(request):
    """Every fourth goes out of core."""
    if is_tiny := request.param % 4 == 0:
        request.getfixturevalue("taken")
    made = Case(request.param, 64 if is_tiny else 44)
    made.is_tiny = is_tiny
    return made


def problems(rules, components, links):
    """What `verify` should find. Each link is some vertices."""
    is_broken = any(len(c) > 1 and rules.broken(c) for c in components.values())
    joined = ({components[v] for v in link} for link in links)
    is_apart = any(len(own) > 1 and not rules.broken(frozenset().union(*own)) for own in joined)
    return ["broken"] * is_broken + ["apart"] * is_apart


def weighted(case, edges):
    return case.pairs(edges, w=[weight for *_, weight in edges])


def test_edges(case):
    random, edges, greedy = case.random, case.edges(110), Greedy(case.vertices, **case.rules)
    bounds, sign, kept = random.choice(
        [
            ({}, 0, [(v, u, None) for v, u, _ in edges]),
            ({"weight": "w"}, -1, edges),
            ({"weight": "w", "threshold": 2}, -1, [edge for edge in edges if edge[2] >= 2]),
            ({"weight": "w", "max_weight": 3}, 1, [edge for edge in edges if edge[2] <= 3]),
        ]
    )
    graph = {"vertices": case.records(), **case.options}
    tables = {"refused": "refused", "forest": random.choice(["forest", None])}
    algorithm = random.choice(["fast", "fast", "streamsort", "fast" if case.is_tiny else "pram"])
    table = weighted(case, edges)

    def run():
        return connected_components(table, algorithm=algorithm, **graph, **tables, **bounds)

    if case.refuses_its_pairs(greedy, run):
        return
    result, (forest, refused) = run(), greedy.take_edges(kept, sign)
    assert rows(result.to_arrow()) == case.shown(greedy.labels())
    assert rows(pq.read_table("refused")) == case.shown(refused)
    assert not tables["forest"] or rows(pq.read_table("forest")) == case.shown(forest)
    assert +Counter(result.report.rules["refused"]) == Counter(edge[3] for edge in refused)

    files = {name: graph.get(name) for name in ("cannot_link", "must_link", "vertices", "progress")}
    assert verify(table, result, **files).problems == {}
    inside = {
        frozenset((v, u))
        for v, u, *_ in [*kept, *greedy.known(case.must)]
        if v != u and u in greedy.component[v]
    }
    figures = [(len(c), sum(edge <= c for edge in inside)) for c in {*greedy.component.values()}]
    found = stats(table, result, bridges="bridges", **files).to_arrow().select(["size", "edges"])
    assert sorted(rows(found)) == sorted(figures)

    links = [(*pair, abs(sign) * 99, None) for pair in greedy.known(case.must)]
    links += [(v, u, -sign * (w or 0), w) for v, u, w in kept if u in greedy.component[v]]
    case.check_bridges(graph := graph_of(case.vertices, links), itemgetter("weight"))
    ends = random.choices(sorted(max(greedy.component.values(), key=len)), k=2)
    found = case.why(table, result, ends, **files).to_arrow().to_pylist()
    check_chain(graph, *ends, [(*case.ends(r, "source", "target"), r["weight"]) for r in found])
    for last in refused[-1:]:
        both = {greedy.component[end] for end in last[:2]}
        first = next(edge for edge in refused if {greedy.component[v] for v in edge[:2]} == both)
        found = case.why(table, result, first[:2], **files).report.chain["refused"]
        assert (found["weight"], found["rule"]) == first[2:]
        assert case.ends(found, "source", "target") == tuple((str(v), s) for v, s in first[:2])


@pytest.mark.parametrize("seed", range(30, 38))
def test_thresholds_and_hubs(seed, request):
    if seed % 4 == 0:
        request.getfixturevalue("taken")
    case, most = Case(seed), [None, 4][seed % 3 == 0]
    if Greedy(case.vertices, **case.rules).must_link(case.must):
        case.must, case.options["must_link"] = [], None
    edges, thresholds = case.edges(90), [3, 1, 5]
    options = {"weight": "w", "thresholds": thresholds, "max_degree": most, **case.options}
    options |= {"algorithm": "fast", "vertices": case.records(), "sizes": True}
    result = connected_components(weighted(case, edges), forest="forest", **options).to_arrow()
    for threshold in thresholds:
        passing = [edge for edge in edges if edge[2] >= threshold and edge[0] != edge[1]]
        degrees = Counter(v for pair in {frozenset(edge[:2]) for edge in passing} for v in pair)
        kept = [e for e in passing if most is None or max(degrees[e[0]], degrees[e[1]]) <= most]
        greedy = Greedy(case.vertices, **case.rules)
        greedy.must_link(case.must)
        forest, _ = greedy.take_edges(kept)
        columns = ["vertex", f"component_{threshold}", f"size_{threshold}"]
        columns += ["space", f"component_space_{threshold}"] * case.spaced
        sized = [(v, label, len(greedy.component[v])) for v, label in greedy.labels()]
        assert rows(result.select(columns)) == case.shown(sized)
        assert threshold > 1 or rows(pq.read_table("forest")) == case.shown(forest)


def test_shared_values(case, use_sizes):
    use_sizes(longest_ranked=16)  # so that the holders of a value are compared in pieces
    random, count, most = case.random, len(case.held), case.random.choice([None, 5])
    keys = {
        "mail": [case.value(count // 3) for _ in range(count)],
        "tags": [
            [f"t{random.randrange(count)}" for _ in range(random.randrange(4))]
            for _ in range(count)
        ],
    }
    for tags in keys["tags"][:6]:  # values whose holders are the same, or differ only in the last
        tags += ["same", "twin", f"like {len(tags) % 2}"]
    holders = {name: defaultdict(set) for name in keys}
    for name, column in keys.items():
        for (vertex, *_), cell in zip(case.held, column, strict=True):
            for value in cell if isinstance(cell, list) else filter(None, [cell]):
                holders[name][value].add(vertex)
    kept = {
        n: {v: own for v, own in h.items() if len(own) <= (most or 99)} for n, h in holders.items()
    }
    greedy = Greedy(case.vertices, **case.rules)

    def run():
        options = {"id": "id", "key": [*keys], "max_group": most, "refused": "refused"}
        return link(case.records(**keys), **options, **case.options)

    if case.refuses_its_pairs(greedy, run):
        return
    result, refused = run(), greedy.take_values(kept)
    assert rows(result.to_arrow()) == case.shown(greedy.labels())
    assert rows(pq.read_table("refused")) == refused

    records = case.records(**keys)
    files = {name: case.options.get(name) for name in ("cannot_link", "must_link", "progress")}
    assert verify(records, result, **files).problems == {}
    held = {name: dict(values) for name, values in kept.items()}
    for name, value, *_ in refused:
        del held[name][value]
    links = [(*pair, 0, (None, None)) for pair in greedy.known(case.must)] + shared_values(held)
    stats(records, result, bridges="bridges", **files)
    case.check_bridges(graph := graph_of(case.vertices, links), itemgetter("key", "value"))
    ends = random.choices(sorted(max(greedy.component.values(), key=len)), k=2)
    found = case.why(records, result, ends, **files).to_arrow().to_pylist()
    check_chain(
        graph, *ends, [(*case.ends(r, "source", "target"), (r["key"], r["value"])) for r in found]
    )
    joined = [{greedy.component[v] for v in kept[name][value]} for name, value, *_ in refused]
    for parts in joined[-1:]:
        ends = sorted(map(min, parts))[:2]
        at = next(at for at, own in enumerate(joined) if {*ends} <= {*map(min, own)})
        found = case.why(records, result, ends, **files).report.chain["refused"]
        assert (found["key"], found["value"], found["rule"]) == (*refused[at][:2], refused[at][3])


@pytest.mark.parametrize("seed", range(60, 70))
def test_verify_agrees_with_the_rules_on_any_labels_of_records(seed):
    case = Case(seed)
    case.options.pop("must_link", None)
    mails, holders = [f"m{case.random.randrange(14)}" for _ in case.held], defaultdict(set)
    tels = [f"t{case.random.randrange(40)}" for _ in case.held]
    for (vertex, *_), *values in zip(case.held, mails, tels, strict=True):
        for value in values:
            holders[value].add(vertex)
    rules, other = Greedy(case.vertices, **case.rules), case.under_other_rules(seed)
    other.take_values({"": holders})
    options = {"max_size": 999, "id": "id", "key": ["mail", "tel"], **case.options}
    found = verify(case.records(mail=mails, tel=tels), case.label_table(other), **options)
    assert list(found.problems) == problems(rules, other.component, holders.values())


def test_the_order_of_the_edges_and_the_lots_change_nothing(taken, use_sizes, caplog):
    case, found = Case(2, 100), []
    edges = case.edges(200)
    for table_bytes in (1000, 10**9):
        use_sizes(most_table_bytes=table_bytes)
        case.random.shuffle(edges := [(u, v, weight) for v, u, weight in edges])
        options = {"weight": "w", "max_size": 3, "forest": "forest", "refused": "refused"}
        with caplog.at_level(logging.DEBUG, "streamsort"):
            result = connected_components(weighted(case, edges), algorithm="fast", **options)
        found.append([result.to_arrow(), *map(pq.read_table, ("forest", "refused"))])
    assert found[0] == found[1]
    assert caplog.text.count("working in") == 1 and taken["ranges"]


@pytest.mark.parametrize("seed", range(40, 54))
def test_verify_agrees_with_the_rules_on_any_labels(seed):
    """The labels come from some other rules, and so are right only now and then."""
    case = Case(seed)
    case.options.pop("must_link", None)
    edges, rules = case.edges(50), Greedy(case.vertices, **case.rules)
    other = case.under_other_rules(seed)
    other.take_edges(edges, 1)
    labels, right = (
        case.label_table(other),
        problems(rules, other.component, [e[:2] for e in edges]),
    )
    options = {"max_size": 999, "vertices": case.records(), **case.options}
    assert list(verify(case.pairs(edges), labels, **options).problems) == right


def test_a_lots_memory_goes_without_a_collection_of_garbage(taken):
    case = Case(2, 100)
    gc.collect()
    gc.disable()
    try:
        connected_components(case.pairs(case.edges(200)), algorithm="fast", max_size=3)
        assert not any(isinstance(thing, Replay) for thing in gc.get_objects())
    finally:
        gc.enable()
