"""The kernels that code, sort and look up ids, each against Python's own."""

import uuid
from random import Random

import numpy as np
import pyarrow as pa
import pytest
from helpers import edge_table, oracle, random_edges, rows, scipy_table

from streamsort import BudgetExceeded, connected_components
from streamsort._kernels.lookup import Index
from streamsort.base.arrays import from_bytes
from streamsort.engine import Engine
from streamsort.engine.sorting.radix_sorts import sort_names
from streamsort.graph.ids.name_codes import NameCode, Rule
from streamsort.graph.ids.range_ranking import RangeRanking

RULES = {
    "uuid": [Rule(b"", 32, True)],
    "upper": [Rule(b"{", 32, True, "A"), Rule(b"0x", 16)],
    "prefixes": [Rule(b"a/"), Rule(b"ab-"), Rule(b"ab."), Rule(b"\xff\xff"), Rule(b"\0", 8)],
}


def near(random, rule):
    """An id that follows the rule, or one that strays from it by a byte or two."""
    digits = "".join(random.choices("009af", k=rule.digits))
    text = str(uuid.UUID(digits)) if rule.is_uuid else digits
    name = bytearray(rule.prefix + (text.upper() if rule.letter == "A" else text).encode())
    for _ in range(random.randrange(3)):
        at, other = random.randint(0, len(name)), [random.choice(b"\0,-./09:@AFG`afg\x80\xb0\xff")]
        name[at : at + random.choice([0, 1, 1, 99])] = random.choice([other, other, []])
    return bytes(name)


@pytest.mark.parametrize("rules", RULES)
def test_a_code_keeps_the_order_of_all_strings(rules):
    random, code = Random(0), NameCode.from_json(NameCode(RULES[rules]).to_json())
    names = sorted({b"", *(near(random, random.choice(RULES[rules])) for _ in range(20_000))})
    codes = code.encode(from_bytes(names)[0:])
    assert codes.to_pylist() == sorted(set(codes.to_pylist()))
    assert code.decode(codes[1:]).to_pylist() == names[1:]
    assert all(
        len(n) <= len(c) + code.most_saved for n, c in zip(names, codes.to_pylist(), strict=True)
    )


@pytest.mark.parametrize(
    ("name", "longest"),
    [
        (lambda r: str(uuid.UUID(int=r.getrandbits(128))), 18),
        (lambda r: f"urn:uuid:{str(uuid.UUID(int=r.getrandbits(128))).upper()}", 18),
        (lambda r: f"{r.getrandbits(160):040x}", 22),
        (
            lambda r: (
                r.choice(["https://a.example/x/", "https://b.example/", "C"])
                + str(r.randrange(10**6))
            ),
            7,
        ),
    ],
)
def test_usual_ids_get_short_codes(name, longest):
    random = Random(0)
    names = from_bytes([name(random).encode() for _ in range(2000)])
    assert max(map(len, NameCode.suited_to([names]).encode(names).to_pylist())) == longest


def awkward_names(random, count):
    stems = [bytes(random.choices(b"\0\0a\xff", k=random.randrange(30))) for _ in range(40)]
    return [
        random.choice(stems) + bytes(random.choices(b"\0019", k=random.randrange(9)))
        for _ in range(count)
    ]


@pytest.mark.parametrize(("count", "threads"), [(1, 2), (30, 1), (150_000, 2), (150_000, 7)])
def test_names_are_sorted_by_bytes_and_then_space(tmp_path, count, threads):
    random = Random(count)
    names = [(name, random.randrange(300)) for name in awkward_names(random, count)]
    names += [(b"a" * n, 0) for n in range(min(count, 3000))]
    batch = pa.record_batch(
        list(zip(*names, strict=True)), pa.schema({"name": "binary", "space": "uint16"})
    )
    with Engine(tmp_path, memory="512MB", threads=threads) as engine:
        found = list(sort_names(engine, batch))
    assert rows(pa.concat_batches([part for _, part in found])) == sorted(names)
    assert [names[row] for order, _ in found for row in order] == sorted(names)


@pytest.mark.parametrize("arrange", [list, sorted])
@pytest.mark.parametrize("kind", ["words", "names", "spaced"])
def test_more_ids_than_fit_and_some_that_are_most_of_them(engine, use_sizes, kind, arrange):
    use_sizes(most_table_bytes=40_000, most_parts=8, block_bytes=900, batch_bytes=500)
    random = Random(0)
    names = awkward_names(random, 3000) + [b"", b"a"] * 2000
    if kind == "words":
        names = [random.getrandbits(random.randint(1, 64)) for _ in range(3000)]
        names += [0, 2**64 - 1] * 2000
    random.shuffle(names)
    ids = arrange((name, *[random.randrange(300)] * (kind == "spaced")) for name in names)
    schema = {"name": "uint64" if kind == "words" else "binary", "space": "uint16"}
    schema = pa.schema(list(schema.items())[: len(ids[0])])
    batch = pa.record_batch(list(zip(*ids, strict=True)), schema)

    ranking = RangeRanking.suited_to(engine, batch[:200])
    ranking.add(batch[at : at + 70] for at in range(0, len(batch), 70))
    dictionary, ranks = ranking.finish()
    distinct = rows(engine.drain(dictionary).to_arrow())
    assert distinct == sorted(set(ids))
    assert [distinct[rank] for own in ranks for rank in own[0].to_pylist()] == ids
    assert engine.meter.stored_bytes == 0


@pytest.mark.parametrize("repeats", [1, 6])
@pytest.mark.parametrize("spaces", [1, 2])
def test_text_ids_that_outgrow_their_table(taken, repeats, spaces):
    """Further tables are made only while ids come again soon."""
    edges = [(f"v{v}", f"v{u}") for v, u in random_edges(Random(0), 900, 500)]
    table = edge_table([edge for edge in edges for _ in range(repeats)])
    if spaces == 2:
        found = connected_components(table, bipartite=True).to_arrow()
        right = oracle([((v, "source"), (u, "target")) for v, u in edges])
        assert rows(found) == [(v, c, own, its) for (v, own), (c, its) in right]
    else:
        assert rows(connected_components(table).to_arrow()) == oracle(edges)
    assert (taken["epoch"] > 1) == (repeats > 1)


def test_fast_ranks_sparse_integers_whose_ranks_alone_fit(use_sizes):
    use_sizes(batch_records=100, first_table_ids=60, most_table_bytes=130_000)
    random = np.random.default_rng(0)
    ids = random.integers(0, 2**64 - 1, 15_000, np.uint64)
    edges = pa.table({end: random.choice(ids, 15_000) for end in ("src", "dst")})
    result = connected_components(edges, algorithm="fast", sizes=True)
    assert result.to_arrow().equals(scipy_table(edges))
    assert result.report.method == "array"
    assert result.report.other_passes["encode"]["sorting_passes"] == 1


@pytest.mark.parametrize(
    "keys", [[5], [0, 2**64 - 1], range(3, 900, 3), [*range(500), 2**40, *range(2**63, 2**63 + 70)]]
)
def test_the_index(keys):
    places = {key: place for place, key in enumerate(keys)}
    wanted = [(key + step) % 2**64 for key in [*keys, 2**62] for step in (-1, 0, 1)]
    found, is_there = Index(np.array(keys, np.uint64)).find(np.array(wanted, np.uint64))
    assert found.max() < len(keys)
    assert [p if there else None for p, there in zip(found, is_there, strict=True)] == list(
        map(places.get, wanted)
    )


def test_ids_that_stray_from_the_first_ones_form(taken, use_sizes):
    use_sizes(ids_worth_coding=1)
    random = Random(0)
    names = [str(uuid.UUID(int=random.getrandbits(128))).encode() for _ in range(200)]
    names += [near(random, RULES["uuid"][0]) for _ in range(300)]
    pairs = random_edges(random, 200, 100) + random_edges(random, 500, 200)
    edges = [(names[v], names[u]) for v, u in pairs]
    with pytest.raises(BudgetExceeded):
        connected_components(edge_table(edges), "out", max_steps=1)
    result = connected_components(edge_table(edges), "out")
    assert result.report.resumed and rows(result.labels.read_all()) == oracle(edges)


@pytest.mark.parametrize("kind", ["int64", "uint64"])
@pytest.mark.parametrize(
    ("algorithm", "memory", "encoding_sorts"),
    [("fast", 10**7, 0), ("streamsort", 10**7, 0), ("streamsort", 10**4, 1)],
)
def test_sparse_integers_are_ranked(use_sizes, kind, algorithm, memory, encoding_sorts):
    use_sizes(batch_records=50)
    use_sizes(most_table_bytes=memory)
    use_sizes(first_table_ids=60)
    random, limits = np.random.default_rng(0), np.iinfo(kind)
    ids = np.append(
        random.integers(limits.min, limits.max, 4000, kind),
        np.array([limits.min, limits.max], kind),
    )
    edges = pa.table(
        {
            "src": ids,
            "dst": np.where(random.random(len(ids)) < 0.4, ids[random.permutation(len(ids))], ids),
        }
    )
    wide = connected_components(edges).report
    use_sizes(edges_worth_ranking=1)
    result = connected_components(edges, algorithm=algorithm, sizes=True)
    assert result.labels.read_all().equals(scipy_table(edges))
    assert result.report.other_passes["encode"]["sorting_passes"] == encoding_sorts
    assert "encode" not in wide.other_passes and result.report.edges == len(ids)
    if algorithm == "streamsort":
        assert [s["edges"] for s in result.report.per_step] == [s["edges"] for s in wide.per_step]


@pytest.mark.parametrize("length", range(1, 41))
def test_one_byte_tells_an_id_from_a_prefix(length):
    prefix = bytes(range(50, 50 + length))
    ids = [prefix, *(prefix[:at] + b"!" + prefix[at + 1 :] for at in range(length))]
    code = NameCode([Rule(prefix)])
    assert code.decode(code.encode(pa.array(ids))).to_pylist() == ids
