"""--threads 8 is eight workers, though the machine may have two cores."""

import threading
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import Heard, peak_memory, scipy_table

from streamsort import connected_components, link
from streamsort.cli import run
from streamsort.engine import Engine
from streamsort.engine.resources.pool import Pool

ENDS = np.random.default_rng(0).integers(0, 6000, (2, 5000))
IDS = {
    "dense": pa.array,
    "sparse": lambda ends: pa.array(ends << 40),
    "text": lambda ends: pa.array(ends * 7919 % 10**4).cast(pa.string()),
}


@pytest.fixture
def eight_at_once(monkeypatch, use_sizes):
    """The names of the jobs of which eight ran at one time: each waits there for the others."""
    use_sizes(batch_records=200, block_bytes=2000, most_sort_bytes=100_000, part_bytes=8000)
    use_sizes(first_table_ids=400, edges_worth_ranking=1, values_worth_a_worker=1)
    names, usual_map = set(), Pool.map

    def meeting_map(pool, function, items):
        first, meeting = list(islice(items := iter(items), 8)), threading.Barrier(8, timeout=60)

        def meet(numbered):
            if len(first) == 8 and numbered[0] < 8:
                meeting.wait()
                names.add(getattr(function, "func", function).__qualname__.split(".")[0])
            return function(numbered[1])

        return usual_map(pool, meet, enumerate(chain(first, items)))

    monkeypatch.setattr(Pool, "map", meeting_map)
    return names


@pytest.mark.parametrize(
    ("algorithm", "ids", "table_bytes", "jobs"),
    [
        ("streamsort", "dense", 10**9, {"write_divided"}),
        ("streamsort", "sparse", 10**9, {"_WordSet", "sort", "_by_index"}),
        ("pram", "dense", 10**9, {"_propagate"}),
        ("fast", "text", 10**9, {"sort", "_taken", "Lookup"}),
        ("fast", "text", 30_000, {"Router", "RangeRanking"}),
        ("fast", "sparse", 30_000, {"distribute"}),
    ],
)
def test_components(eight_at_once, use_sizes, algorithm, ids, table_bytes, jobs):
    use_sizes(most_table_bytes=table_bytes)
    edges = pa.table(list(map(IDS[ids], ENDS)), ["src", "dst"])
    result = connected_components(edges, algorithm=algorithm, sizes=True, threads=8, memory="512MB")
    assert result.to_arrow().equals(scipy_table(edges))
    assert jobs <= eight_at_once


def test_link(eight_at_once, use_sizes):
    use_sizes(batch_bytes=1000, most_table_bytes=200_000)
    records = pa.table({"a": IDS["text"](ENDS[0]), "b": ENDS[1] // 2})
    found = link(records, key=["a", "b"], threads=8, memory="512MB")
    assert {"_scattered", "Grouping"} <= eight_at_once
    firsts = [
        np.unique(key, return_index=True, return_inverse=True)[1:]
        for key in (ENDS[0], ENDS[1] // 2)
    ]
    targets = np.concatenate([first[group] for first, group in firsts])
    edges = pa.table({"src": np.tile(np.arange(len(records)), 2), "dst": targets})
    assert found.to_arrow().equals(scipy_table(edges).drop_columns("size"))


def test_eight_workers_stay_within_the_memory():
    assert run("generate random --vertices 1200000 --ids text -o edges".split()) == 0
    line = "cc edges -o out --sizes --threads 8 --memory 340MB".split()
    assert peak_memory(*line) <= 340e6
    assert pq.read_table("out").equals(scipy_table(pq.read_table("edges")))


def test_many_workers_do_not_each_keep_what_they_free():
    keys = np.random.default_rng(1).integers(0, 8_000_000, 4_000_000)
    pq.write_table(pa.table({"a": pa.array(keys << 30).cast(pa.string())}), "records")
    assert peak_memory(*"link records --key a -o out --threads 16 --memory 500MB".split()) < 420e6
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    assert np.array_equal(pq.read_table("out")["component"], first[group])


@pytest.mark.parametrize(("memory", "workers"), [("340MB", 8), ("300MB", 6)])
def test_a_small_budget_has_room_for_fewer(tmp_path, memory, workers):
    with Engine(tmp_path, memory=memory, threads=8, progress=(heard := Heard())) as engine:
        assert engine.pool.workers == workers
    assert heard.notes == ["--memory has room for 6 of the --threads."] * (workers < 8)


def test_a_failing_worker_leaves_none_at_work(engine):
    at_work = set()

    def work(number):
        at_work.add(number)
        threading.Event().wait(0.05 * number)
        at_work.remove(number)
        return 1 / number

    with pytest.raises(ZeroDivisionError):
        list(engine.pool.map(work, range(9)))
    assert not at_work
