"""The executors' side of `fast`, without Spark."""

from collections import Counter
from itertools import pairwise
from random import Random

import pyarrow as pa
import pytest
from helpers import edge_table, oracle, path, rows
from spark_helpers import KINDS, assorted_edges

from streamsort import StreamsortError
from streamsort.spark import forests


def batches(pairs, kind, size=7):
    return edge_table(pairs, kind, "vu").to_batches(size)


def listed(made):
    return [row for batch in made for row in rows(batch)]


def as_tasks_get(kind):
    """Text reaches the tasks as bytes."""
    arrow_type, name = KINDS[kind]
    return (pa.binary(), lambda v: name(v).encode()) if kind == "text" else (arrow_type, name)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("memory", [1000, 5000, 10**6])
def test_forests_keep_the_components(kind, memory):
    arrow_type, name = as_tasks_get(kind)
    for seed in range(5):
        edges = [(name(v), name(u)) for v, u in assorted_edges(Random(seed), 60)]
        found = listed(forests.reduced(batches(edges, arrow_type), memory))
        assert oracle(found) == oracle(edges)
        assert all(root <= vertex for vertex, root in found)
        assert (sorted(found) == oracle(edges)) == (memory == 10**6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("hash_seed", [0, 1, 2])
def test_a_contraction_settles_each_vertex_and_joins_its_roots(kind, hash_seed):
    arrow_type, name = as_tasks_get(kind)
    edges = [(name(v), name(u)) for v, u in assorted_edges(Random(hash_seed), 80)]
    records = sorted(listed(forests.reduced(batches(edges, arrow_type), 2000)), key=lambda r: r[0])
    found = listed(forests.contracted(batches(records, arrow_type, 3), 2000, hash_seed))
    settled, above = ([row[:2] for row in found if row[2] == mark] for mark in (True, False))
    assert [vertex for vertex, _ in settled] == [vertex for vertex, _ in oracle(edges)]
    assert 0 < len(above) < len(records)
    label, right = dict(oracle(above)), dict(oracle(edges))
    pairings = {(label.get(root, root), right[vertex]) for vertex, root in settled}
    assert len(pairings) == len({a for a, _ in pairings}) == len({b for _, b in pairings})
    assert any(root > vertex for vertex, root in above) == bool(hash_seed)


@pytest.mark.parametrize("kind", ["integer", "binary"])
def test_a_path_in_order_shrinks_by_a_share_even_if_no_task_sees_two_neighbours(kind):
    arrow_type = KINDS[kind][0]
    ids = range(600) if kind == "integer" else [v.to_bytes(2) for v in range(600)]
    records, counts = [pair for v, u in path(ids) for pair in ((v, v), (u, v))], []
    for number in range(1, 8):
        held = {}
        for record in records:
            held.setdefault(record[0], []).append(record)
        tasks = (
            forests.contracted(batches(h, arrow_type), 1000, number // 2) for h in held.values()
        )
        records = [row[:2] for task in tasks for row in listed(task) if not row[2]]
        counts.append(len(records))
    assert counts[0] > 1190  # by their least ids, only the last vertex drops out
    assert all(after < 0.75 * before for before, after in pairwise(counts[1:]))


def test_the_centre_of_a_star_has_one_record_for_each_forest():
    found = listed(forests.reduced(batches([(v, 0) for v in range(1, 1000)], pa.int64()), 2400))
    assert Counter(vertex for vertex, _ in found)[0] == 11


@pytest.mark.parametrize("arrow_type", [pa.binary(), pa.large_binary()])
def test_ids_longer_than_the_memory(arrow_type):
    edges = path([bytes([v]) * 60_000 for v in (3, 1, 2)])
    made = list(forests.reduced(batches(edges, arrow_type), 1000))
    assert oracle(listed(made)) == oracle(edges)
    assert made[0].schema.types == [arrow_type] * 2
    assert sorted(listed(forests.united(batches(edges, arrow_type), 3, 180_000))) == oracle(edges)


def test_a_forest_that_was_handed_on_does_not_keep_its_table():
    names = [b"%08d" % n for n in range(200_000)]
    first = next(forests.reduced([pa.record_batch({"v": names, "u": names})], 10**8))
    assert first.get_total_buffer_size() < 1.1 * first.nbytes < 24 * len(names)


def test_the_last_task_never_gives_a_part_of_the_labels():
    edges = batches(path(range(100)), pa.int64())
    assert sorted(listed(forests.united(edges, 100, None))) == [(v, 0) for v in range(100)]
    with pytest.raises(StreamsortError, match="more ids"):
        list(forests.united(edges, 99, None))
