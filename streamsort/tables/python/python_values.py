"""Rows, columns and arrays of Python's and numpy's values, as Arrow tables of a few rows each."""

import os
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from itertools import chain, islice
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import bytes_of
from streamsort.base.errors import InputError
from streamsort.base.sizing import Sizes
from streamsort.storage.held import TAKEN

EDGE_COLUMNS = ("source", "target", "weight")
UNNAMED_KEY = b"streamsort.unnamed"  # in the work copy's metadata


def of_rows(name: str, rows: Iterator[Any], are_edges: bool) -> Iterator[pa.Table]:
    """Tuples, dicts or single values. A tuple's last value may be a dict of further columns."""
    sizes = Sizes.current()
    done, count, width = 0, sizes.first_rows, None
    while piece := list(islice(rows, count)):
        if isinstance(first := piece[0], os.PathLike):
            raise InputError(f"{name}: it holds paths. Give them as a list.")
        if isinstance(first, Mapping):
            columns = _spread(name, piece, done)
        elif _is_row(first):
            width = len(first) if width is None else width
            columns = _transposed(name, piece, done, width, are_edges)
        elif are_edges:
            raise InputError(f"{name}: it holds {type(first).__name__}, and no edges. {TAKEN}")
        else:
            columns = {"column 1": piece}
        table = _table(name, columns, done)
        yield table
        done += len(piece)
        fitting = sizes.table_batch_bytes * len(piece) // max(1, bytes_of(table))
        count = max(1, min(sizes.batch_records // 2, fitting))


def of_columns(name: str, columns: Mapping[Any, Any]) -> Iterator[pa.Table]:
    lengths = {str(key): len(values) for key, values in columns.items()}
    if len(set(lengths.values())) > 1:
        shown = ", ".join(f"{key!r} has {length:,}" for key, length in islice(lengths.items(), 12))
        raise InputError(f"{name}: its columns must be of one length, and {shown}.")
    step = max(1, Sizes.current().batch_records // 2)
    for start in range(0, max(1, *lengths.values()), step):
        rows = slice(start, start + step)
        yield _table(name, {str(k): getattr(v, "iloc", v)[rows] for k, v in columns.items()}, start)


def of_array(name: str, array: Any, are_edges: bool) -> Iterator[pa.Table]:
    array = array if isinstance(array, np.ma.MaskedArray) else np.asarray(array)
    if array.dtype.names:
        return of_columns(name, {column: array[column] for column in array.dtype.names})
    if are_edges and array.shape[1:] not in ((2,), (3,)):
        raise InputError(
            f"{name}: its shape is {array.shape}, and edges are (m, 2), or (m, 3) with weights. "
            "Transpose a (2, m) array, and make an adjacency matrix sparse."
        )
    columns = [array] if array.ndim == 1 else list(array.T)
    return of_columns(name, dict(zip(_names(len(columns), are_edges), columns, strict=True)))


def _is_row(value: object) -> bool:
    return isinstance(value, tuple | list | set | frozenset | np.ndarray)


def _names(width: int, are_edges: bool) -> Sequence[str]:
    if are_edges and width <= len(EDGE_COLUMNS):
        return EDGE_COLUMNS[:width]
    return [f"column {number}" for number in range(1, width + 1)]


def _transposed(
    name: str, rows: list[Any], before: int, width: int, are_edges: bool
) -> dict[str, Sequence[Any]]:
    for number, row in enumerate(rows, start=before + 1):
        if not _is_row(row) or len(row) != width:
            raise InputError(
                f"{name}, row {number:,}: {str(row)[:60]} is not {width} values, as the first row "
                "is. Make the rows alike."
            )
    names = getattr(rows[0], "_fields", None) or _names(width, are_edges)
    columns: dict[str, Sequence[Any]] = dict(zip(names, zip(*rows, strict=True), strict=True))
    if are_edges and width > 2 and isinstance(columns[names[-1]][0], Mapping):
        # As from NetworkX's G.edges(data=True). An attribute never takes the place of an end.
        attributes = _spread(name, columns.pop(names[-1]), before)
        columns = dict(islice(columns.items(), 2))
        columns |= {key: values for key, values in attributes.items() if key not in columns}
    return columns


def check_dicts(name: str, rows: Sequence[Any], before: int) -> None:
    for number, row in enumerate(rows, start=before + 1):
        if not isinstance(row, Mapping):
            raise InputError(f"{name}, row {number:,}: this is no dict. Make the rows alike.")


def _spread(name: str, rows: Sequence[Any], before: int) -> dict[str, Sequence[Any]]:
    check_dicts(name, rows, before)
    keys = dict.fromkeys(chain.from_iterable(rows))
    return {str(key): [row.get(key) for row in rows] for key in keys}


def _table(name: str, columns: Mapping[str, Any], before: int) -> pa.Table:
    arrays = {}
    for column, values in columns.items():
        try:
            arrays[column] = array_of(values)
        except (pa.ArrowException, OverflowError, TypeError, UnicodeError) as error:
            raise InputError(
                f"{name}, column {column!r}, from row {before + 1:,} on: the values are not of one "
                f"type that Arrow has ({str(error)[:200]}). Make them all integers of 64 bits, or "
                "all text."
            ) from None
    is_unnamed = list(columns) == _names(len(columns), are_edges=False)
    return pa.table(arrays, metadata={UNNAMED_KEY: ""} if is_unnamed else None)


def is_missing(value: Any) -> bool:
    """None, NaN, and pandas' NA and NaT."""
    if value is None or isinstance(value, float | np.floating):
        return value is None or bool(value != value)
    return type(value).__name__ in ("NAType", "NaTType")


def exact_times(values: Any, kinds: set[type]) -> pa.Array | None:
    """Python's dates and times, if pyarrow would change some. `kinds` are their classes.

    They are text where no type holds them all: dates beside datetimes, datetimes with and without
    a zone, and times of day with a zone.
    """
    if not any(issubclass(cls, datetime | time | timedelta) for cls in kinds):
        return None
    values = [None if is_missing(value) else value for value in values]
    there = [value for value in values if value is not None]
    if not all(isinstance(value, date | time | timedelta) for value in there):
        if any(isinstance(value, int | float) for value in there):  # taken as counts since 1970
            raise TypeError("some are times and some numbers")
        return None
    sorts = {(isinstance(v, datetime), getattr(v, "tzinfo", None) is not None) for v in there}
    if len(sorts) > 1 or (False, True) in sorts:
        return pa.array([None if value is None else str(value) for value in values], pa.string())
    if any(getattr(v, "nanosecond", 0) or getattr(v, "nanoseconds", 0) for v in there):  # pandas'
        return pa.array(values, in_nanoseconds(pa.scalar(there[0]).type))
    return None


def in_nanoseconds(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_timestamp(kind):
        return pa.timestamp("ns", kind.tz)
    return pa.duration("ns") if pa.types.is_duration(kind) else kind


def array_of(values: Any) -> Any:
    """One column. NaN is missing among values that are no floats, as pandas means it."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if hasattr(values, "__arrow_c_stream__") and not hasattr(values, "iloc"):
        return pa.chunked_array(values)
    kind = getattr(getattr(values, "dtype", None), "kind", "O")
    if kind == "S":  # pyarrow would end each at its first zero byte
        values = values.tolist()
    kinds = set(map(type, values)) - {type(None)} if kind == "O" else set()
    if len(kinds) > 1 and kinds != {int, float}:
        values = [None if is_missing(value) else value for value in values]
        kinds = set(map(type, values)) - {type(None)}
    if {str, bytes} <= kinds:  # which pyarrow would take for the same
        raise TypeError("some are text and some bytes")
    if (times := exact_times(values, kinds)) is not None:
        return times
    if kinds == {UUID}:
        storage = pa.array([value and value.bytes for value in values], pa.binary(16))
        return pa.ExtensionArray.from_storage(pa.uuid(), storage)
    try:
        return pa.array(values)
    except OverflowError:
        if kinds != {int}:
            raise
        return pa.array(values, pa.uint64())
