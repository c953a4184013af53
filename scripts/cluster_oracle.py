"""Checks of thresholds, hubs, figures and entities by DuckDB, with no code of streamsort's.

cluster_oracle.py thresholds EDGES OUT         each column of OUT against the edges' `score`
cluster_oracle.py degree EDGES N OUT           OUT against the edges less those of hubs
cluster_oracle.py stats EDGES LABELS OUT
cluster_oracle.py track LABELS PREVIOUS OUT    PREVIOUS must hold its highest entity
"""

import sys
from collections.abc import Callable
from typing import Any

import duckdb
import pyarrow.parquet as pq
from oracle import label_edges

_NEIGHBOURS = (
    "(SELECT src AS v, dst AS u FROM edges WHERE src != dst "
    "UNION SELECT dst, src FROM edges WHERE src != dst)"
)


def thresholds(edges: str, output: str) -> None:
    for column in (name for name in pq.read_schema(output).names if name != "vertex"):
        passes = f"score >= {float(column.removeprefix('component_'))}"
        _check_labels(_database(given=edges, found=output), passes, f'"{column}"')


def degree(edges: str, most: str, output: str) -> None:
    database = _database(given=edges, found=output)
    around = _NEIGHBOURS.replace("edges", "given")
    database.execute(
        f"CREATE TABLE hubs AS SELECT v FROM {around} GROUP BY v HAVING count(*) > {most}"
    )
    _check_labels(database, "src NOT IN (FROM hubs) AND dst NOT IN (FROM hubs)", "component")


def stats(edges: str, labels: str, output: str) -> None:
    right = f"""
        WITH degrees AS (SELECT v AS vertex, count(*) AS degree FROM {_NEIGHBOURS} GROUP BY v),
        members AS (
            SELECT component, vertex, coalesce(degree, 0) AS degree
            FROM labels LEFT JOIN degrees USING (vertex)
        )
        SELECT component, count(*) AS size, sum(degree) // 2,
            sum(degree) / nullif(count(*) * (count(*) - 1), 0),
            max(degree), min((-degree, vertex))[2]
        FROM members GROUP BY component ORDER BY size DESC, component
    """
    _require_same(_database(edges=edges, labels=labels, found=output), right, "FROM found")


def track(labels: str, previous: str, output: str) -> None:
    right = """
        WITH flows AS (
            SELECT entity, labels.component, count(*) AS moved
            FROM previous JOIN labels USING (vertex) GROUP BY ALL
        ),
        chosen AS (SELECT entity, min((-moved, component)) AS best FROM flows GROUP BY entity),
        heirs AS (
            SELECT best[2] AS component, min((best[1], entity))[2] AS entity FROM chosen GROUP BY 1
        ),
        fresh AS (
            SELECT component,
                (SELECT max(entity) FROM previous) + row_number() OVER (ORDER BY component)
            FROM (SELECT component FROM labels EXCEPT SELECT component FROM heirs)
        )
        SELECT vertex, component, entity
        FROM labels JOIN (FROM heirs UNION ALL FROM fresh) USING (component) ORDER BY vertex
    """
    _require_same(_database(labels=labels, previous=previous, found=output), right, "FROM found")


def _database(**files: str) -> Any:
    database = duckdb.connect(config={"memory_limit": "10GB"})
    for name, file in files.items():
        database.read_parquet(file).create_view(name)
    return database


def _check_labels(database: Any, is_kept: str, column: str) -> None:
    database.execute(
        f"CREATE TABLE edges AS SELECT src, dst FROM given WHERE {is_kept} "
        "UNION ALL SELECT id, id FROM (SELECT src AS id FROM given UNION SELECT dst FROM given)"
    )
    database.from_arrow(label_edges(database)).create_view("labels")
    _require_same(database, "FROM labels", f"SELECT vertex, {column} FROM found")


def _require_same(database: Any, right: str, found: str) -> None:
    """In every value, and in the order of the rows."""
    tables = [database.sql(query).to_arrow_table() for query in (right, found)]
    if (
        not tables[0]
        .rename_columns(tables[1].column_names)
        .cast(tables[1].schema)
        .equals(tables[1])
    ):
        sys.exit(f"Error: the result of {found} is wrong")


if __name__ == "__main__":
    actions: list[Callable[..., None]] = [thresholds, degree, stats, track]
    {action.__name__: action for action in actions}[sys.argv[1]](*sys.argv[2:])
