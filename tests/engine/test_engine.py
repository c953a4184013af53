from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pytest
from helpers import records

from streamsort import BudgetExceeded, InputError
from streamsort._kernels import lookup, radix
from streamsort.base.arrays import to_batch
from streamsort.base.units import parse_bytes
from streamsort.engine import Engine, Kernel
from streamsort.engine.resources import memory
from streamsort.engine.resources.memory import container_headroom
from streamsort.engine.resources.meter import TIGHT, Limits
from streamsort.engine.sorting.routes import Router
from streamsort.engine.streams.stream import read_stream

COPY = Kernel("copy", lambda state, batch: batch, [["x"]])


def load(engine, *columns, names="xyz"):
    batch = pa.record_batch(list(columns), list(names[: len(columns)]))
    return engine.load(batch.slice(at, 50_000) for at in range(0, len(batch), 50_000))


def sort(engine, stream, by=(), **options):
    return pa.Table.from_batches(engine.read(engine.sort(stream, by, **options)))


@pytest.mark.parametrize("kind", [np.int64, np.uint64], ids=["by DuckDB", "by key range"])
def test_a_sort_larger_than_its_memory_spills(tmp_path, kind):
    keys = np.random.default_rng(0).integers(0, 2**62, 8_000_000).astype(kind)
    expected = np.sort(keys)
    with Engine(tmp_path, memory="300MB") as engine:
        stream, done, files = load(engine, keys), 0, 0
        for batch in engine.read(engine.sort(stream)):
            assert np.array_equal(batch["x"], expected[done : done + len(batch)])
            done += len(batch)
            files = max(files, len(list(engine.folder.path.glob("stream-*"))))
            engine.meter.sample()
        assert done == len(keys)
        assert engine.meter.usage.peak_spill_bytes > 0 if kind == np.int64 else files > 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("as_text", [False, True])
def test_a_divided_sort_with_one_dominant_key(engine, use_sizes, as_text):
    use_sizes(most_sort_bytes=200_000)
    random = np.random.default_rng(1)
    x = np.where(random.random(30_000) < 0.7, 2**64 - 1, random.integers(0, 99, 30_000, np.uint64))
    x = pa.array(x).cast(pa.string()) if as_text else x
    table = pa.table({"x": x, "y": random.integers(0, 5000, 30_000, np.uint64)})
    expected = table.sort_by([("x", "ascending"), ("y", "ascending")])
    assert sort(engine, load(engine, *table.to_batches()[0].columns)).equals(expected)


def test_sorts_shrink_after_a_peak_near_the_budget(engine):
    usual = engine._sorter._capacity()
    engine.meter.usage.peak_memory_bytes = engine.memory.budget
    assert sort(engine, load(engine, [2, 1]))["x"].to_pylist() == [1, 2]
    assert engine._sorter._capacity() < usual


def test_duckdbs_memory_is_given_back_before_a_sort_that_would_not_fit(engine, monkeypatch):
    def connection_of_a_sort(held):
        monkeypatch.setattr(memory, "resident_memory", lambda: held + engine.meter.caller_bytes)
        assert sort(engine, load(engine, [2, 1]))["x"].to_pylist() == [1, 2]
        return engine._sorter.database._connection

    first = connection_of_a_sort(0)
    assert connection_of_a_sort(0) is first
    assert connection_of_a_sort(int(TIGHT * engine.memory.budget)) is not first


@pytest.mark.parametrize("threads", [1, 2])
def test_a_scan_of_two_sorts(tmp_path, threads):
    keys = np.random.default_rng(0).permutation(600_000).astype(np.uint64)
    merge = Kernel("merge", lambda state, a, b: (np.sort(np.append(a[0], b[0])),), [["x"]])
    with Engine(tmp_path, memory="512MB", threads=threads) as engine:
        halves = [engine.sort(load(engine, half)) for half in np.split(keys, 2)]
        merged = engine.scan(merge, *halves).stream
        assert np.array_equal(pa.Table.from_batches(engine.read(merged))["x"], np.sort(keys))
        assert list(engine.folder.path.glob("stream-*")) == [merged.path]


def test_two_sorts_read_in_turns(engine):
    keys = np.random.default_rng(0).permutation(600_000)
    first, second = (engine.read(engine.sort(load(engine, keys + shift))) for shift in (0, 1))
    for shift, batches in enumerate(zip(*zip_longest(first, second), strict=True)):
        table = pa.Table.from_batches(filter(None, batches))
        assert np.array_equal(table["x"], np.sort(keys) + shift)


def test_column_names_never_become_sql(engine):
    name = 'a"; DROP TABLE x; --'
    assert sort(engine, load(engine, [2, 1], names=[name]), [name])[name].to_pylist() == [1, 2]


@pytest.mark.parametrize("size", [0, 1, 1000, 1_500_000])
@pytest.mark.parametrize("mask", [2**64 - 1, 0xFF00000000FF, 1 << 63, 0])
def test_radix_sort(size, mask):
    keys = np.random.default_rng(size).integers(0, 2**64, size, np.uint64) & np.uint64(mask)
    expected = np.sort(keys)
    radix.sort(keys)
    assert np.array_equal(keys, expected)


def test_the_state_is_the_engines_block(engine):
    def count(state, batch):
        state[1] += len(batch[0])
        return batch

    engine.batch_records = 2
    scan = engine.scan(Kernel("count", count, [["x"]], state_words=3), load(engine, [5, 6, 7]))
    assert scan.state == (0, 3, 0)
    assert records(engine, scan.stream) == [(5,), (6,), (7,)]
    assert engine.meter.usage.state_bits == 192


@pytest.mark.parametrize(
    ("limits", "work", "message"),
    [
        (
            Limits(),
            lambda e, s: e.scan(Kernel("", tuple, [], 9), s),
            "state bits is exceeded by 64",
        ),
        (
            Limits(streaming_passes=1),
            lambda e, s: e.scan(COPY, s),
            "streaming passes is exceeded by 1",
        ),
        (Limits(sorting_passes=0), lambda e, s: e.sort(s), "sorting passes is exceeded by 1"),
        (Limits(stream_records=1), lambda e, s: e.scan(COPY, s), "stream length is exceeded by 2"),
        (Limits(steps=0), lambda e, s: e.meter.count_step(), "steps is exceeded by 1"),
    ],
)
def test_each_budget_is_enforced(engine, limits, work, message):
    stream = load(engine, [1, 2, 3])
    engine.meter.limits = limits
    with pytest.raises(BudgetExceeded, match=message):
        work(engine, stream)


def test_real_memory_is_enforced(tmp_path):
    hoard = []

    def greedy(state, batch):
        hoard.append(np.ones(50_000_000))
        engine.meter.sample()
        return batch

    with Engine(tmp_path, memory="300MB") as engine, pytest.raises(BudgetExceeded, match="memory"):
        engine.scan(Kernel("greedy", greedy, [["x"]]), load(engine, [1]))


@pytest.mark.parametrize("memory", ["299MB", "512", "lots", "-1GB", ""])
def test_a_budget_that_cannot_work_is_refused(tmp_path, memory):
    with pytest.raises(InputError, match="--memory"):
        Engine(tmp_path, memory=memory)


def test_sizes():
    assert list(map(parse_bytes, ["512MB", "512MiB", "1.5 gb", "2G"])) == [512e6, 2**29, 1.5e9, 2e9]


V1, V2 = "4:cpu,memory:/a/b", "0::/a/b"


@pytest.mark.parametrize(
    ("line", "folder", "limits", "counters", "left"),
    [
        (V2, "a", {"max": 1000}, "file 900 anon 100", 900),
        (V2, "a/b", {"max": "max", "high": 700}, "anon 100", 600),
        (V2, "", {"max": 1000, "high": "max"}, "file 900 anon 100 shmem 300", 600),
        (V1, "memory/a", {"limit_in_bytes": 1000}, "total_cache 900 total_rss 100", 900),
        (V1, "memory/a", {"limit_in_bytes": 1000}, "shmem 1 total_rss 100 total_shmem 300", 600),
        (V1, "memory", {"limit_in_bytes": 2**63}, "hierarchical_memory_limit 500 total_rss 9", 491),
    ],
)
def test_a_containers_limit_is_found(tmp_path, line, folder, limits, counters, left):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(line + "\n")
    group = tmp_path / "sys/fs/cgroup" / folder
    group.mkdir(parents=True)
    for name, limit in limits.items():
        (group / f"memory.{name}").write_text(f"{limit}\n")
    (group / "memory.stat").write_text(counters)
    assert min(container_headroom(tmp_path)) == left


@pytest.mark.parametrize("share_of_nulls", [0.001, 0.6, 1])
@pytest.mark.parametrize("key", [pa.uint64(), pa.string()], ids=str)
def test_a_divided_sort_keeps_nulls_and_types(engine, use_sizes, key, share_of_nulls):
    use_sizes(most_sort_bytes=100_000)
    random = np.random.default_rng(2)

    def column(kind):
        values = pa.array(random.integers(0, 500, 9000), mask=random.random(9000) < share_of_nulls)
        return values.cast(kind)

    for other in (pa.int16(), pa.bool_(), pa.timestamp("ms"), pa.float64()):
        table = pa.table({"x": column(key), "y": column(other)})
        expected = table.sort_by([("x", "ascending"), ("y", "ascending")])
        assert sort(engine, engine.load(table.to_batches(1000))).equals(expected)


def test_deduplication_and_kernels_keep_nulls(engine):
    values = pa.array([7, None, 0, None, 3], pa.uint64())
    assert sort(engine, load(engine, values), may_deduplicate=True)["x"].to_pylist() == [
        0,
        3,
        7,
        None,
        None,
    ]
    copied = engine.scan(COPY, load(engine, values)).stream
    assert next(engine.read(copied))["x"].equals(values)


@pytest.mark.parametrize("capacity", [10**8, 60_000], ids=["whole", "divided"])
@pytest.mark.parametrize("order", ["shuffled", "ascending", "repetitive"])
@pytest.mark.parametrize(
    ("high_bits", "low_bits"),
    [(0, 0), (0, 32), (32, 0), (16, 32), (32, 16), (24, 24), (24, 25), (32, 32)],
)
def test_words_stored_for_a_sort(engine, use_sizes, high_bits, low_bits, order, capacity):
    use_sizes(block_bytes=8000)
    use_sizes(most_sort_bytes=capacity)
    random = np.random.default_rng(high_bits + low_bits)

    def half(bits):  # at the top of its range, with both extremes
        values = random.integers(0, 1 << bits, 20_000, np.uint64)
        values[random.choice(len(values), 2, replace=False)] = 0, (1 << bits) - 1
        return 0xFFFFFFFF - values

    words = half(high_bits) << 32 | half(low_bits)
    words = {"shuffled": words, "ascending": np.sort(words), "repetitive": words[:2000].repeat(10)}[
        order
    ]
    batches = (to_batch((part,), ["x"]) for part in np.split(words, 40))
    stored = engine.store_for_sort(batches, len(words))
    assert stored.records == len(words)
    assert (len(stored.parts) > 1) == (capacity < 10**8)
    result = sort(engine, stored, may_deduplicate=True)["x"].to_numpy()
    assert (result[1:] >= result[:-1]).all()
    assert np.array_equal(np.unique(result), np.unique(words))
    assert engine.meter.stored_bytes == 0


@pytest.mark.parametrize(
    ("process", "outputs", "message"),
    [
        (lambda s, b: b[0], ["x"], "'mine' returned a ndarray, and its outputs have 1 column"),
        (lambda s, b: None, ["x"], "returned a NoneType"),
        (lambda s, b: {"x": b[0]}, ["x"], "returned a dict"),
        (lambda s, b: b, ["x", "y"], "returned a tuple of 1, and its outputs have 2"),
        (lambda s, b: (b[0], b[0][1:]), ["x", "y"], "3 values as 'x' and 2 as 'y'"),
        (lambda s, b: (b[0].astype(str),), ["x"], "as 'x'. Return an array of numbers"),
        (lambda s, b: (b[0].astype(">i8"),), ["x"], "as 'x'. Return an array of numbers"),
        (lambda s, b: (np.ones((3, 2)),), ["x"], r"shape \(3, 2\)"),
    ],
)
def test_a_kernel_that_returns_no_columns_is_told_so(engine, process, outputs, message):
    with pytest.raises(InputError, match=message):
        engine.scan(Kernel("mine", process, [outputs]), load(engine, [5, 6, 7]))


@pytest.mark.parametrize(
    "process",
    [lambda s, b: [[5], [7]], lambda s, b: (b[0][0], b[0][2]), lambda s, b: b[0][::2, None]],
)
def test_columns_may_come_as_lists_single_values_or_rows(engine, process):
    scan = engine.scan(Kernel("mine", process, [["x", "y"]]), load(engine, [5, 6, 7]))
    assert records(engine, scan.stream) == [(5, 7)]


@pytest.mark.parametrize("values", [pa.array(["a"]), pa.array([b"a"])], ids=["text", "binary"])
def test_a_kernel_is_not_given_text(engine, values):
    with pytest.raises(InputError, match=f"'copy' is given the column 'x' of {values.type}"):
        engine.scan(COPY, load(engine, values))


def test_records_that_all_take_one_route_are_stored_in_small_batches(tmp_path, use_sizes):
    use_sizes(batch_bytes=800, block_bytes=1600)
    with Engine(tmp_path) as engine:
        router = Router(engine, 2)
        batches = pa.table({"word": np.arange(10_000, dtype=np.uint64)}).to_batches(100)
        router.add(batches, lambda batch: np.ones(len(batch), np.uint32))
        stored = list(read_stream(router.finish()[0][1]))
    assert pa.Table.from_batches(stored)["word"].to_pylist() == list(range(10_000))
    assert max(map(len, stored)) == 100


@pytest.mark.parametrize("least", [0, 77, 2**63 - 500, 2**64 - 3000])
@pytest.mark.parametrize("count", [1, 2, 300, 400, 3000])
def test_an_index_finds_close_and_scattered_keys(least, count):
    keys = np.sort(np.random.default_rng(count).choice(3000, count, False)).astype(np.uint64)
    keys += np.uint64(least)
    wanted = np.array([(least + n) % 2**64 for n in range(-100, 3100)], np.uint64)
    places, found = lookup.Index(keys).find(wanted)
    assert wanted[found].tolist() == keys.tolist()
    assert places[found].tolist() == list(range(count)) and places.max() < count
