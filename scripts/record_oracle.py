"""Checks of several sources and of golden records by DuckDB, with no code of streamsort's.

record_oracle.py sources OUT                  the labels of the three sources, by `mail` and `tel`
record_oracle.py filled RECORDS LABELS OUT    each component's newest row, filled from the others
record_oracle.py commonest RECORDS OUT        one row, with the least id and the commonest name
"""

import sys
from collections.abc import Callable

import duckdb
from oracle import label_edges

SOURCES = {"crm": "customer_id", "tickets": "ticket", "orders": "order_id"}  # in order of space


def sources(output: str) -> None:
    database = duckdb.connect(config={"preserve_insertion_order": False})
    records = " UNION ALL ".join(
        f"SELECT 3 * {column} + {number} AS id, mail, tel FROM '{name}.parquet'"
        for number, (name, column) in enumerate(SOURCES.items())
    )
    database.execute(f"CREATE VIEW records AS {records}")
    database.execute("CREATE TABLE edges AS SELECT id AS src, id AS dst FROM records")
    for key in ("mail", "tel"):
        shared = f"SELECT {key}, max(id) AS top FROM records GROUP BY {key} HAVING count(*) > 1"
        database.execute(
            f"INSERT INTO edges SELECT id, top FROM records JOIN ({shared}) USING ({key})"
        )
    numbered = ", ".join(
        f"3 * {name} + list_position(['crm', 'help', 'shop'], {space}) - 1 AS {name}"
        for name, space in (("vertex", "space"), ("component", "component_space"))
    )
    found = duckdb.read_parquet(output).select(numbered).to_arrow_table()
    if not found.equals(label_edges(database)):
        sys.exit(f"Error: the labels of {output} are wrong")


def filled(records: str, labels: str, output: str) -> None:
    """Rows are compared in order, by a hash of all their columns."""
    database = duckdb.connect(config={"memory_limit": "12GB"})
    names = database.read_parquet(records).columns
    database.execute(
        f"CREATE VIEW labelled AS FROM read_parquet('{records}', file_row_number = true) "
        f"JOIN '{labels}' ON id = vertex"
    )
    cells = ", ".join(f"arg_min({name}, rank)" for name in names)  # which passes over nulls
    newness = "coalesce(epoch_us(updated), 0)::HUGEINT"
    ranked = f"SELECT *, id - {newness} * {2**40} AS rank FROM labelled"
    right = database.sql(
        f"SELECT hash FROM (SELECT hash({cells}) AS hash, arg_min(file_row_number, rank) AS row "
        f"FROM ({ranked}) GROUP BY component) ORDER BY row"
    ).to_arrow_table()
    found = database.sql(f"SELECT hash(*COLUMNS(*)) AS hash FROM '{output}'").to_arrow_table()
    if not right.equals(found):
        sys.exit(f"Error: {output} does not hold the golden records")


def commonest(records: str, output: str) -> None:
    table = duckdb.read_parquet(records)
    name = f"SELECT name FROM '{records}' GROUP BY name ORDER BY count(*) DESC, min(id) LIMIT 1"
    right = table.aggregate(f"min(id), min(email), ({name})").fetchall()
    if duckdb.read_parquet(output).fetchall() != right:
        sys.exit(f"Error: {output} does not hold the commonest name")


if __name__ == "__main__":
    actions: list[Callable[..., None]] = [sources, filled, commonest]
    {action.__name__: action for action in actions}[sys.argv[1]](*sys.argv[2:])
