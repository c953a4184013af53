"""Telling what kind of table a program holds, without importing the library that made it."""

import os
from collections.abc import Iterable, Mapping, Sized
from typing import Any

from streamsort.base.errors import InputError

TAKEN = (
    "Give a path or a list of paths; a table that exports an Arrow stream (pyarrow, pandas, "
    "Polars, DuckDB); a Polars LazyFrame or a pyarrow Dataset; an iterable of pairs, triples, "
    "dicts or record batches; an (m, 2) array; a dict of columns; or a SciPy sparse matrix."
)


def kind_of_table(item: Any) -> str | None:
    """Of the kinds that can be told without taking anything from the item."""
    if hasattr(item, "collect_schema") and hasattr(item, "sink_parquet"):
        return "lazy frame"
    if type(item).__module__.startswith("pyarrow._dataset") and hasattr(item, "scanner"):
        return "dataset"
    if _is_series(item):
        return "column"
    if hasattr(item, "__arrow_c_stream__"):
        return "stream"
    return "sparse" if hasattr(item, "tocoo") else None


def kind_of(item: Any) -> str:
    if kind := kind_of_table(item):
        return kind
    if hasattr(item, "nodes") and hasattr(item, "edges"):  # it would iterate over its nodes
        raise InputError(
            f"Cannot read a {type(item).__name__}. Give G.edges, and vertices=G.nodes."
        )
    if hasattr(item, "__array__") and len(getattr(item, "shape", ())) in (1, 2):
        return "array"
    for key, value in item.items() if isinstance(item, dict) else ():
        if _is_table(value):
            raise InputError(
                f"Cannot read a dict of tables: {key!r} is a {type(value).__name__}. "
                "Give them as a list, or one of them."
            )
    if isinstance(item, dict) and item and all(map(_is_column, item.values())):
        return "columns"
    # NetworkX's views of edges and nodes are mappings too, and sets of what they list.
    is_lookup = isinstance(item, Mapping) and not hasattr(item, "isdisjoint")
    gives_frames = type(item).__module__.startswith("pandas.io.")  # as read_csv with a chunksize
    is_file = (hasattr(item, "read") and not gives_frames) or isinstance(item, bytes | bytearray)
    if isinstance(item, Iterable) and not (is_lookup or is_file):
        return "iterable"
    raise InputError(f"Cannot read this {type(item).__name__}. {TAKEN}")


def lists_inputs(items: list[Any] | tuple[Any, ...]) -> bool:
    """Whether a list holds paths and tables, and not the rows of one table."""
    return not items or isinstance(items[0], str | os.PathLike) or bool(kind_of_table(items[0]))


def names_inputs(item: Any) -> bool:
    """Whether it is a dict of paths and tables, and not of the columns of one table."""

    def is_input(value: Any) -> bool:
        if isinstance(value, list | tuple):  # a list of text is a column
            return any(not isinstance(first, str) and is_input(first) for first in value[:1])
        return isinstance(value, str | os.PathLike) or _is_table(value)

    return isinstance(item, dict) and any(map(is_input, item.values()))


def _is_table(item: Any) -> bool:
    return kind_of_table(item) not in (None, "column") and not _is_series(item, of_structs=True)


def _is_series(item: Any, of_structs: bool = False) -> bool:
    """Whether it is one column of pandas, Polars or pyarrow. One of structs exports a table."""
    if type(item).__name__ not in ("Series", "ChunkedArray") and not hasattr(type(item), "buffers"):
        return False
    kind = item.dtype if hasattr(type(item), "dtype") else item.type
    return of_structs == str(kind).lower().startswith("struct")


def _is_column(value: object) -> bool:
    return (
        isinstance(value, Sized)
        and hasattr(value, "__getitem__")
        and not isinstance(value, str | bytes | Mapping)
    )
