"""Two Parquet outputs within a tight budget, measured from outside."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import peak_memory
from pyarrow import csv


def check(name, records, budget=300e6, spare=0):
    ids = np.arange(len(records))
    pq.write_table(pa.table({"vertex": ids, "component": ids // 2 * 2}), "labels.parquet")
    options = f"--id id -o kept.parquet --dropped dropped.parquet --memory {budget:.0f}".split()
    assert peak_memory("dedupe", name, "labels.parquet", *options) <= budget - spare
    assert pq.read_table("kept.parquet").equals(records.take(ids[::2]))
    assert pq.read_table("dropped.parquet").drop_columns("kept_id").equals(records.take(ids[1::2]))


def test_cells_of_a_megabyte():
    random = np.random.default_rng(1)
    records = pa.table(
        {"id": range(128), "text": [random.bytes(500_000).hex() for _ in range(128)]}
    )
    pq.write_table(records, "in.parquet", use_dictionary=False, write_batch_size=1)
    check("in.parquet", records)


@pytest.mark.long
def test_pages_of_fifty_megabytes_are_not_within_the_budget_by_luck():
    random = np.random.default_rng(3)
    records = pa.table({"id": range(6000), "text": [random.bytes(50_000) for _ in range(6000)]})
    pq.write_table(records, "in.parquet")
    check("in.parquet", records, budget=500e6, spare=15e6)


def test_a_thousand_columns():
    random = np.random.default_rng(2)
    columns = {"id": np.arange(1500)} | {
        f"c{n}": random.integers(10**12, size=1500) for n in range(999)
    }
    records = pa.table({name: pa.array(values).cast("string") for name, values in columns.items()})
    csv.write_csv(records, "in.csv")
    check("in.csv", records)
