"""Real runs at real budgets. Each checks the process's peak memory and every column."""

import cProfile
import os
import subprocess
import sys
from random import Random

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import command, oracle, peak_memory, rows, scipy_table
from pyarrow import feather

from streamsort import Report, connected_components
from streamsort.base.units import parse_bytes
from streamsort.cli import run
from streamsort.tables.columnar.compact import compact


def check(name, edges, memory, *algorithms):
    expected = scipy_table(edges)
    for algorithm in algorithms or ["fast"]:
        options = ["--memory", memory, "--algorithm", algorithm, "--sizes", "--report", "r"]
        peak = peak_memory("cc", name, "-o", "out", *options)
        assert 0.9 * peak < Report.load("r").peak_memory_bytes < 1.02 * peak
        assert peak <= parse_bytes(memory)
        assert pq.read_table("out").equals(expected)


@pytest.mark.parametrize(
    "graph",
    [
        "star --vertices 4000000 --ids hashed",
        pytest.param("random --vertices 1500000 --ids text", marks=pytest.mark.long),
    ],
)
def test_a_hub_and_long_ids(graph):
    assert run(["generate", *graph.split(), "-o", "edges"]) == 0
    check("edges", pq.read_table("edges"), "300MB", "streamsort", "fast")


def test_lone_vertices_among_many_components():
    pairs, lone = np.arange(1_500_000) * 3, np.arange(1000) * 3000 + 2
    edges = pa.table({"src": np.append(pairs, lone), "dst": np.append(pairs + 1, lone)})
    pq.write_table(edges, "edges")
    check("edges", edges, "300MB")


def test_cutting_and_describing_a_hub():
    leaves = 4_000_000
    pq.write_table(pa.table({"src": np.arange(leaves), "dst": np.full(leaves, leaves)}), "edges")
    connected_components("edges", "labels", algorithm="fast")
    for line in ("cc edges --algorithm fast --max-degree 9 -o cut", "stats edges labels -o stats"):
        assert peak_memory(*line.split(), "--memory", "300MB") <= 300e6
    assert all(np.array_equal(column, np.arange(leaves + 1)) for column in pq.read_table("cut"))
    density = 2 / (leaves + 1)
    assert rows(pq.read_table("stats")) == [(0, leaves + 1, leaves, density, leaves, leaves)]


def test_one_huge_batch():
    ends = np.arange(12_000_000) % 1000
    edges = pa.table({"src": ends, "dst": ends // 3, "weight": ends})
    with pa.ipc.new_file("edges", edges.schema) as writer:
        writer.write_table(edges)
    check("edges", edges[:1000], "300MB")


@pytest.mark.long
def test_huge_ids():
    ids = pa.array(Random(n).randbytes(10_000).hex() for n in range(14_000))
    edges = pa.table({"src": ids[:7000], "dst": ids[7000:]})
    pq.write_table(edges, "edges")
    check("edges", edges, "512MB")


@pytest.mark.long
def test_categorical_parquet():
    random, count = np.random.default_rng(0), 1_500_000
    digits = random.integers(ord("a"), ord("z"), (count, 45), np.uint8)
    ids = pa.array(digits.view("S45").ravel()).cast(pa.string())
    ends = {name: random.integers(0, count, count, np.int32) for name in ("src", "dst")}
    coded = {name: pa.DictionaryArray.from_arrays(at, ids) for name, at in ends.items()}
    pq.write_table(pa.table(coded), "edges")
    check("edges", pa.table({name: ids.take(at) for name, at in ends.items()}), "512MB")
    refused = command("cc", "edges", "--memory", "300MB")
    assert (refused.returncode, "Column 'src' of edges" in refused.stderr) == (3, True)


def test_wide_feather():
    names = ["src", "dst", *(f"c{n}" for n in range(600))]
    edges = pa.table(list(np.random.default_rng(1).integers(0, 90_000, (602, 70_000))), names)
    feather.write_feather(edges, "edges")
    check("edges", edges, "300MB")


@pytest.mark.long
def test_many_wide_parts():
    values = np.random.default_rng(2).integers(0, 10**6, (2000 * 200, 20))
    edges = pl.DataFrame(values, ["src", "dst", *(f"c{n}" for n in range(18))])
    os.mkdir("parts")
    for number, part in enumerate(edges.iter_slices(200)):
        part.write_csv(f"parts/{number}.csv")
    check("parts", edges.to_arrow(), "300MB")


def test_the_work_is_linear_in_the_parts():
    def calls(count):
        """Of Python's functions, in the one thread."""
        os.mkdir(folder := f"parts-{count}")
        for part in range(count):
            pq.write_table(pa.table({"src": [part], "dst": [part + 1]}), f"{folder}/{part}")
        with cProfile.Profile() as profile:
            result = connected_components(folder, algorithm="fast", threads=1)
        assert result.report.largest == count + 1
        return sum(entry.callcount for entry in profile.getstats())

    calls(1)  # which imports what is needed
    assert calls(400) < 4.2 * calls(100)


@pytest.mark.parametrize("kind", [pl.String, pl.Categorical, pl.Binary], ids=str)
def test_views_and_dictionaries_cost_only_their_rows(kind):
    count = 400_000
    ids = pl.int_range(count, eager=True).cast(pl.String).str.zfill(30).cast(kind)
    frame = pl.DataFrame({"src": ids, "dst": ids.reverse()}).with_columns(
        tags=pl.concat_list("src"), record=pl.struct("dst")
    )
    whole, part = (connected_components(f, algorithm="fast") for f in (frame, frame[1000:1010]))
    assert whole.report.components == count // 2
    assert whole.report.peak_disk_bytes < 400 * count
    assert rows(part.labels.read_all()) == oracle(frame[1000:1010].select("src", "dst").rows())
    assert part.report.peak_disk_bytes < 20_000


def test_compact_arrays_keep_their_values():
    texts = pa.array(["a" * 30, None, "b", "c" * 20, "", "d" * 15], pa.string_view())
    nulls = pa.array([False, True, False])
    for array in (
        texts,
        pa.DictionaryArray.from_arrays([3, None, 0, 3], texts[1:]),
        pa.ListArray.from_arrays([0, 1, 3, 6], texts, mask=nulls),
        pa.FixedSizeListArray.from_arrays(texts, 2, mask=nulls),
        pa.StructArray.from_arrays([texts[2:5]], ["x"], mask=nulls),
    ):
        made = compact(array[1:])
        assert made.to_pylist() == array[1:].to_pylist()
        assert "view" not in str(made.type)


@pytest.mark.parametrize(
    "write", [pytest.param(pq.write_table, marks=pytest.mark.long), feather.write_feather]
)
def test_records_of_many_columns(write):
    random, ids = np.random.default_rng(0), np.arange(140_000)
    table = pa.table(
        {"id": ids, "key": ids // 2, **{str(n): random.random(len(ids)) for n in range(150)}}
    )
    write(table, "records")
    for line in ("link records --key key -o labels", "dedupe records labels --greatest id -o out"):
        assert peak_memory(*line.split(), "--memory", "300MB") <= 300e6
    assert pq.read_table("out").equals(table.take(ids[1::2]))


LAZY_RUN = """
import sys, polars as pl, pyarrow.dataset as ds, pyarrow.parquet as pq, streamsort
edges = eval(sys.argv[1])
report = streamsort.connected_components(edges, algorithm="fast", memory="400MB").report
print(report.edges, report.components)
"""


@pytest.mark.parametrize(
    "source",
    [
        "pl.scan_parquet('edges')",
        "ds.dataset('edges')",
        "pq.ParquetFile('edges', pre_buffer=False).iter_batches()",
    ],
)
def test_lazy_sources_larger_than_the_budget(source):
    ends = np.arange(500_000) % 1000
    piece = pa.table({"src": ends, "dst": ends // 10 * 10})
    with pq.ParquetWriter("edges", piece.schema) as writer:
        for _ in range(60):
            writer.write_table(piece)
    done = subprocess.run([sys.executable, "-c", LAZY_RUN, source], capture_output=True, text=True)
    assert done.stdout.split() == ["30000000", "100"], done.stderr
