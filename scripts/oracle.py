"""Exact results by SciPy and DuckDB, with no code of streamsort's.

oracle.py label EDGES OUT                     writes the labels of edges
oracle.py link RECORDS OUT KEY...             writes the labels of records
oracle.py compare A B                         exits 1 unless two files or folders hold the same
oracle.py survivors RECORDS LABELS COL KEPT   exits 1 unless KEPT has each component's best row
"""

import os
import sys
from collections.abc import Callable
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

MOST_DENSE_ID = 1 << 28


def label(edges: str, output: str) -> None:
    database = duckdb.connect()
    read = database.read_csv if edges.endswith(".csv") else database.read_parquet
    read(edges).create_view("edges")
    pq.write_table(label_edges(database), output)


def link(records: str, output: str, *keys: str) -> None:
    database = duckdb.connect(config={"preserve_insertion_order": False})
    table = database.read_parquet(records)
    table.create_view("records")
    database.execute("CREATE TABLE edges AS SELECT id AS src, id AS dst FROM records")
    for key in keys:
        is_list = str(table[key].types[0]).endswith("]")
        held = f"(SELECT id, {f'unnest({key})' if is_list else key} AS value FROM records)"
        shared = f"(SELECT value, max(id) AS top FROM {held} GROUP BY value HAVING count(*) > 1)"
        database.execute(
            f"INSERT INTO edges SELECT id, top FROM {held} JOIN {shared} USING (value)"
        )
    pq.write_table(label_edges(database), output)


def survivors(records: str, labels: str, column: str, kept: str) -> None:
    """Rows are compared in order, by a hash of all their columns."""
    database = duckdb.connect()
    for name, file in {"records": records, "labels": labels, "kept": kept}.items():
        database.read_parquet(file).create_view(name)
    best = database.sql(
        f"SELECT id FROM records JOIN labels ON id = vertex QUALIFY row_number() OVER "
        f"(PARTITION BY component ORDER BY {column} DESC NULLS LAST, id) = 1"
    ).fetchnumpy()["id"]
    right, found = (
        database.sql(f"SELECT id, hash(*COLUMNS(*)) AS hash FROM {name}").fetchnumpy()
        for name in ("records", "kept")
    )
    if not np.array_equal(right["hash"][np.isin(right["id"], best)], found["hash"]):
        sys.exit(f"Error: {kept} does not hold the survivors")


def label_edges(database: Any) -> pa.Table:
    bounds = "SELECT least(min(src), min(dst)), greatest(max(src), max(dst)) FROM edges"
    low, high = database.sql(bounds).fetchall()[0]
    if isinstance(low, int) and low >= 0 and high < MOST_DENSE_ID:
        ids, count, pairs = None, high + 1, "SELECT src, dst FROM edges"
    else:
        database.execute(
            "CREATE TABLE ids AS SELECT id, row_number() OVER (ORDER BY id) - 1 AS rank "
            "FROM (SELECT src AS id FROM edges UNION SELECT dst FROM edges)"
        )
        ids = database.sql("SELECT id FROM ids ORDER BY rank").to_arrow_table()["id"]
        count = len(ids)
        pairs = "SELECT a.rank, b.rank FROM edges JOIN ids a ON src = a.id JOIN ids b ON dst = b.id"
    vertex, component = _least_ids(pa.RecordBatchReader.from_stream(database.sql(pairs)), count)
    if ids is not None:
        vertex, component = ids.take(vertex), ids.take(component)
    return pa.table({"vertex": vertex, "component": component})


def _least_ids(batches: Any, count: int) -> tuple[Any, Any]:
    """SciPy on a chunk of the edges at a time, each between the groups found so far."""
    group, seen = np.arange(count, dtype=np.int32), np.zeros(count, bool)
    chunk: list[Any] = []
    for batch in batches:
        ends = np.stack([column.to_numpy() for column in batch.columns])
        groups = group.take(ends)
        crossing = np.flatnonzero(groups[0] != groups[1])
        seen[ends[:, crossing]] = seen[ends[0][ends[0] == ends[1]]] = True
        chunk.append(groups[:, crossing])
        if sum(part.shape[1] for part in chunk) >= count // 4:
            group, chunk = _merged(group, chunk), []
    group = _merged(group, chunk) if chunk else group
    vertex, least = np.flatnonzero(seen), np.full(count, count)
    np.minimum.at(least, group[vertex], vertex)
    return vertex, least[group[vertex]]


def _merged(group: Any, chunk: list[Any]) -> Any:
    ends = np.concatenate(chunk, axis=1)
    graph = coo_array((np.ones(ends.shape[1], bool), tuple(ends)), shape=(len(group),) * 2)
    return connected_components(graph, directed=False)[1][group]


def compare(first: str, second: str) -> None:
    tables = [
        duckdb.read_parquet(f"{name}/*.parquet" if os.path.isdir(name) else name)
        .select("vertex, component")
        .order("vertex")
        .to_arrow_table()
        for name in (first, second)
    ]
    if not tables[0].equals(tables[1]):
        sys.exit(f"Error: the labels of {first} and {second} differ")


if __name__ == "__main__":
    actions: list[Callable[..., None]] = [label, link, compare, survivors]
    {action.__name__: action for action in actions}[sys.argv[1]](*sys.argv[2:])
