"""Checks of rules and the forest by plain loops, with no code of streamsort's.

rule_oracle.py one_per_space EDGES OUT    Splink's predictions; OUT has `space`, and any labels
rule_oracle.py max_size EDGES N OUT       edges with no weights, between small integers
rule_oracle.py forest RIGHT OUT           exits 1 unless both hold the same edges in the same order
rule_oracle.py alone RECORDS OUT          exits 1 unless each id is a component by itself
"""

import sys
from collections.abc import Callable
from typing import Any

import duckdb
import numpy as np
import pyarrow.parquet as pq
from samples import SOURCES

_EDGES_AT_ONCE = 1 << 20


def one_per_space(edges: str, output: str) -> None:
    def vertex(number: str, space: str) -> str:
        return f"3 * {number} + list_position({SOURCES}, {space}) - 1"

    left, right = (vertex(f"unique_id_{end}", f"source_dataset_{end}") for end in "lr")
    ends = _columns(duckdb.read_parquet(edges).order("match_probability DESC"), left, right)
    spaces = [1 << number % 3 for number in range(np.max(ends) + 1)]
    right_labels = _greedy(ends, spaces, lambda one, other: not one & other)
    table = duckdb.read_parquet(output)
    label = "component, component_space" if "component_space" in table.columns else "component"
    own = vertex("vertex", "space")
    _require_same(right_labels, _columns(table, own, f"min({own}) OVER (PARTITION BY {label})"))


def max_size(edges: str, most: str, output: str) -> None:
    table = duckdb.read_parquet(edges).select("least(src, dst) AS v, greatest(src, dst) AS u")
    ends, limit = _columns(table.order("v, u"), "v", "u"), int(most)
    right = _greedy(ends, [1] * (np.max(ends) + 1), lambda one, other: one + other <= limit)
    _require_same(right, _columns(duckdb.read_parquet(output), "vertex", "component"))


def forest(right: str, output: str) -> None:
    tables = [pq.read_table(name) for name in (right, output)]
    if not tables[0].cast(tables[1].schema).equals(tables[1]):
        sys.exit(f"Error: the forests of {right} and {output} differ")


def alone(records: str, output: str) -> None:
    ids = np.sort(pq.read_table(records)["id"])
    _require_same([ids, ids], _columns(duckdb.read_parquet(output), "vertex", "component"))


def _greedy(ends: list[Any], held: list[int], may_join: Callable[[int, int], bool]) -> list[Any]:
    """Vertices and labels, after the edges in their order. What two components hold adds up."""
    parent = list(range(len(held)))

    def root(vertex: int) -> int:
        while parent[vertex] != vertex:
            parent[vertex] = parent[parent[vertex]]
            vertex = parent[vertex]
        return vertex

    for at in range(0, len(ends[0]), _EDGES_AT_ONCE):
        for edge in zip(*(end[at : at + _EDGES_AT_ONCE].tolist() for end in ends), strict=True):
            least, other = sorted(map(root, edge))
            if least != other and may_join(held[least], held[other]):
                parent[other] = least
                held[least] += held[other]
    vertices = np.unique(ends)
    return [vertices, np.fromiter(map(root, vertices.tolist()), np.int64)]


def _columns(table: Any, *expressions: str) -> list[Any]:
    return list(table.select(", ".join(expressions)).fetchnumpy().values())


def _require_same(right: list[Any], found: list[Any]) -> None:
    order = found[0].argsort()
    if not np.array_equal(right, [column[order] for column in found]):
        sys.exit("Error: the labels are wrong")


if __name__ == "__main__":
    actions: list[Callable[..., None]] = [one_per_space, max_size, forest, alone]
    {action.__name__: action for action in actions}[sys.argv[1]](*sys.argv[2:])
