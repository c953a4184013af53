"""With every buffer shrunk, small graphs take the paths that otherwise only huge ones take."""

from collections import Counter
from random import Random

import numpy as np
import pyarrow as pa
import pytest
from helpers import (
    IDS,
    Heard,
    edge_table,
    half_of_the_pairs,
    id_array,
    labels_of,
    oracle,
    random_edges,
    rows,
)

from streamsort import connected_components, verify
from streamsort.graph.ids.name_table import NameTable
from streamsort.graph.pairs import Ids


def expected_rows(edges, lone, bipartite, sizes, min_size):
    """`edges` have a weight, and a missing end is None."""
    sided = [
        [(end, space if bipartite else "") for end, space in ((v, "source"), (u, "target"))]
        for v, u, _ in edges
    ]
    kept = [ends for ends, edge in zip(sided, edges, strict=True) if None not in edge and edge[2]]
    vertices = [end for ends in sided for end in ends if end[0] is not None]
    labels = oracle(kept, vertices + [(v, "target" * bipartite) for v in lone])
    size = Counter(label for _, label in labels)
    return [
        (v[0], label[0], *(v[1], label[1]) * bipartite, *[size[label]] * sizes)
        for v, label in labels
        if size[label] >= min_size
    ]


@pytest.mark.parametrize(("algorithm", "ids"), half_of_the_pairs(["streamsort", "fast"], IDS))
def test_every_output_option(taken, ids, algorithm):
    (kind, name), random = IDS[ids], Random(ids + algorithm)
    for bipartite, sizes, min_size in [(False, True, 1), (True, True, 1), (False, False, 3)]:
        edges = [
            (name(v), None if random.random() < 0.05 else name(u), random.randrange(8))
            for v, u in random_edges(random, 500, 260)
        ]
        lone = [name(random.randrange(600)) for _ in range(30)]
        table = edge_table(edges, kind).append_column("w", pa.array(w for *_, w in edges))
        listed = {"id": id_array(lone, kind), **({"space": ["target"] * 30} if bipartite else {})}
        graph = {"weight": "w", "threshold": 1, "drop_nulls": True, "bipartite": bipartite}
        graph |= {"vertices": pa.table(listed), "memory": "512MB", "threads": random.randint(1, 2)}
        output = {"output": random.choice(["o.parquet", "o.arrow"]), "sizes": sizes}
        result = connected_components(
            table, algorithm=algorithm, min_size=min_size, **graph, **output
        )
        expected = expected_rows(edges, lone, bipartite, sizes, min_size)
        assert rows(result.labels.read_all()) == expected
        if min_size == 1 and algorithm == "fast":
            assert result.report.method == "contraction"
            assert verify(table, result.path, progress=Heard(), **graph).problems == {}
    assert taken["ranges"] > 3 and taken["merge"] >= 3 and taken["epoch"]


def test_ids_whose_hash_tags_collide_stay_apart():
    names = pa.array([f"{n:012}" for n in range(400_000)]).cast(pa.binary())
    table, ids = NameTable(10**8), Ids(names, None)
    table.make_room(ids)
    table.numbers(ids)
    slots = np.sort(table.slots[table.slots != 0])
    tags, numbers = slots >> np.uint64(32), slots.astype(np.uint32) - 1
    twins = [numbers[at : at + 2] for at in np.flatnonzero(tags[1:] == tags[:-1])]
    assert len(twins) > 5
    edges = [(names[n].as_py(), b"twin %d" % n) for pair in twins for n in pair]
    assert labels_of(edge_table(edges)) == oracle(edges)
