"""Checks of why, bridges and score by SciPy, igraph and DuckDB, with no code of streamsort's.

explaining_oracle.py chain EDGES LABELS FROM TO OUT    by the edges' `score`, if they have one
explaining_oracle.py bridges EDGES LABELS OUT          edges with no weights, between small integers
explaining_oracle.py scores LABELS TRUTH OUT           all ids must be in both
"""

import math
import sys
from collections.abc import Callable
from typing import Any

import duckdb
import numpy as np
import pyarrow.parquet as pq
from peers import bridges_by_igraph
from scipy.sparse import coo_array, csgraph


def chain(edges: str, labels: str, start: str, goal: str, output: str) -> None:
    database = _database(edges=edges, labels=labels, found=output)
    score = "score" if "score" in pq.read_schema(edges).names else "NULL::DOUBLE"
    database.execute(
        "CREATE TABLE nodes AS SELECT vertex, row_number() OVER () - 1 AS node FROM labels "
        "WHERE component = (SELECT component FROM labels WHERE vertex = ?)",
        [start],
    )
    database.execute(
        f"CREATE TABLE best AS SELECT v.node AS v, u.node AS u, max({score}) AS weight "
        f"FROM (SELECT src, dst, {score} AS score FROM edges UNION ALL "
        f"SELECT dst, src, {score} FROM edges) "
        "JOIN nodes v ON src = v.vertex JOIN nodes u ON dst = u.vertex GROUP BY ALL"
    )
    links = pq.read_table(output)
    path = [*links["source"].to_pylist(), links["target"][-1].as_py()]
    (known,) = database.sql(
        "SELECT count(*) FROM found JOIN nodes v ON source = v.vertex JOIN nodes u ON target = "
        "u.vertex JOIN best ON (v, u) = (v.node, u.node) "
        "WHERE best.weight IS NOT DISTINCT FROM found.weight"
    ).fetchall()[0]
    _require(known == len(links) and path[1:] == links["target"].to_pylist(), "are no path")
    _require([str(path[0]), str(path[-1])] == [start, goal], "have other ends")
    ends = [
        database.execute("SELECT node FROM nodes WHERE vertex = ?", [end]).fetchall()[0][0]
        for end in (start, goal)
    ]

    def distance(kept: str) -> float:
        rows = database.sql(f"SELECT v, u FROM best WHERE {kept}").fetchnumpy()
        graph = _graph([rows["v"], rows["u"]], len(database.table("nodes")))
        return csgraph.dijkstra(graph, indices=ends[0], unweighted=True)[ends[1]]

    weakest = "(SELECT min(weight) FROM found)"
    _require(distance(f"weight IS NULL OR weight >= {weakest}") == len(links), "are too many")
    _require(distance(f"weight > {weakest}") == np.inf, "could be stronger")


def bridges(edges: str, labels: str, output: str) -> None:
    """Without its bridges, a graph falls into pieces. With them, the pieces make a forest."""
    database = _database(edges=edges, labels=labels)
    pairs = "SELECT DISTINCT least(src, dst), greatest(src, dst) FROM edges WHERE src != dst"
    ends = np.array([*database.sql(pairs).fetchnumpy().values()])
    vertex, component = (column.to_numpy() for column in pq.read_table(labels).columns)
    is_bridge = np.zeros(ends.shape[1], bool)
    is_bridge[bridges_by_igraph(ends.T)] = True
    count, piece = csgraph.connected_components(_graph(ends[:, ~is_bridge], vertex[-1] + 1), False)
    ends, roots = ends[:, is_bridge], piece[vertex[vertex == component]]
    # One more node holds all the trees, so that a single search orders them.
    tree = np.append(piece[ends], [np.full(len(roots), count), roots], axis=1)
    order, parent = csgraph.breadth_first_order(_graph(tree, count + 1), count, directed=False)
    sizes, parents = np.bincount(piece[vertex], minlength=count + 1).tolist(), parent.tolist()
    for node in order[:0:-1].tolist():
        sizes[parents[node]] += sizes[node]
    below, label = np.array(sizes), component[vertex.searchsorted(ends[0])]
    side = below[piece[ends]].min(axis=0)
    sides = np.sort([side, below[piece[label]] - side], axis=0)
    right = np.array([label, *ends, *sides])[:, sides[0] > 1]
    right = right[:, np.lexsort([*right[2::-1], -right[3]])]
    found = pq.read_table(output)
    _require(np.array_equal(right, found.drop_columns("weight").columns), "are other bridges")


def scores(labels: str, truth: str, output: str) -> None:
    database = _database(labels=labels, truth=truth)
    rows = pq.read_table(output).to_pylist()
    _require([row["labels"] for row in rows] == pq.read_schema(labels).names[1:], "are too few")
    for row in rows:
        ids, right, found, true, purity, completeness, *counts = database.sql(f"""
            WITH cells AS (
                SELECT "{row["labels"]}" AS own, cluster, count(*)::HUGEINT AS n
                FROM labels JOIN truth ON vertex = id GROUP BY ALL
            ),
            owns AS (SELECT own, sum(n) AS a FROM cells GROUP BY own),
            clusters AS (SELECT cluster, sum(n) AS b FROM cells GROUP BY cluster)
            SELECT sum(n), sum(n * (n - 1)), sum(n * (a - 1)), sum(n * (b - 1)),
                fsum(n * n / a), fsum(n * n / b), count_if(n = a AND n = b),
                (SELECT count(*) FROM owns) - count_if(n = a),
                (SELECT count(*) FROM clusters) - count_if(n = b)
            FROM cells JOIN owns USING (own) JOIN clusters USING (cluster)
        """).fetchall()[0]
        ratios = (right / found, right / true), (purity / ids, completeness / ids)
        chance = found * true / (ids * (ids - 1))
        figures = [value for p, r in ratios for value in (p, r, 2 * p * r / (p + r))]
        figures.append((right - chance) / ((found + true) / 2 - chance))
        given = list(row.values())[1:]
        are_close = (
            math.isclose(*both, rel_tol=1e-12) for both in zip(figures, given, strict=False)
        )
        _require(all(are_close) and given[-3:] == counts, "have other figures")


def _database(**files: str) -> Any:
    database = duckdb.connect(config={"memory_limit": "10GB"})
    for name, file in files.items():
        database.read_parquet(file).create_view(name)
    return database


def _graph(ends: Any, count: int) -> Any:
    return coo_array((np.ones(len(ends[0]), bool), tuple(ends)), shape=(count, count)).tocsr()


def _require(is_right: bool, problem: str) -> None:
    if not is_right:
        sys.exit(f"Error: the rows {problem}")


if __name__ == "__main__":
    actions: list[Callable[..., None]] = [chain, bridges, scores]
    {action.__name__: action for action in actions}[sys.argv[1]](*sys.argv[2:])
