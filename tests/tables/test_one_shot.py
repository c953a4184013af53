"""Iterators that were used up, and single columns."""

from itertools import chain

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import edge_table, labels_of, read

from streamsort import InputError, dedupe

EDGES = [(1, 2), (2, 3)]
ONE_SHOT = {
    "generator": lambda: (edge for edge in EDGES),
    "iterator": lambda: iter(EDGES),
    "zip": lambda: zip([1, 2], [2, 3], strict=True),
    "map": lambda: map(tuple, EDGES),
    "reader": lambda: edge_table(EDGES).to_reader(),
}


@pytest.mark.parametrize("kind", ONE_SHOT)
def test_a_second_reading_is_refused(kind):
    edges = ONE_SHOT[kind]()
    assert read(edges) == ([(1, 1), (2, 1), (3, 1)], "")
    with pytest.raises(InputError, match="already used up"):
        labels_of(edges)


def test_what_the_program_used_up_is_refused():
    records, labels = [{"id": 1}, {"id": 2}], [{"vertex": 2, "component": 2}]
    for make in (lambda rows: (row for row in rows), chain):
        list(used := make(records))
        with pytest.raises(InputError, match="used up"):
            dedupe(used, labels)
        list(used := make(labels))
        with pytest.raises(InputError, match="used up"):
            dedupe(records, used)


def test_what_a_failed_run_left_of_a_generator_is_refused():
    edges = (edge for edge in [(1, 2), (3,), *EDGES * 1000])
    with pytest.raises(InputError, match="row 2"):
        labels_of(edges)
    with pytest.raises(InputError, match="already used up"):
        labels_of(edges)


def test_an_empty_input_is_valid_and_gets_a_warning_only_if_it_may_be_used_up():
    for edges in ((edge for edge in ()), iter([]), edge_table([], pa.int64())):
        assert read(edges, vertices=[7]) == ([(7, 7)], "")
    for edges in (chain(), edge_table([], pa.int64()).to_reader()):
        labels, warnings = read(edges, vertices=[7])
        assert labels == [(7, 7)] and "may have been used up" in warnings
    assert labels_of([(1, 2)], vertices=(vertex for vertex in ())) == [(1, 1), (2, 1)]


def test_a_series_of_vertices():
    for vertices in (
        pd.Series([8, 7], index=[5, 3]),
        pd.Series([8, 7], name="customer", dtype="category"),
        pd.Series([{"id": 8}, {"id": 7}]),
        pl.Series([8, 7]),
        pa.chunked_array([[8], [7]]),
    ):
        assert read([(1, 2)], vertices=vertices) == ([(1, 1), (2, 1), (7, 7), (8, 8)], "")


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_dict_of_frames_is_refused(frame):
    part = frame({"src": [1], "dst": [2]})
    with pytest.raises(InputError, match=r"a dict of tables: 'a' is a .* Give them as a list"):
        labels_of({"a": part, "b": part})
