"""The rules of --merge that take one row's value."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from streamsort.base import compute as pc
from streamsort.base.arrays import Numbers, is_binary, is_list, only, to_arrow, to_numpy
from streamsort.engine import Count, Engine, Flow, Min, Stream
from streamsort.engine.operators.columns import as_arrow
from streamsort.graph.ids.id_values import plain
from streamsort.graph.ids.types import family
from streamsort.records.order.words import sortable_words
from streamsort.tables.json.writer import json_values
from streamsort.tables.text.writer import as_text

_WORD = np.uint64(0)


def with_places(values: Flow, dropped: Stream, column: str) -> Flow:
    """The rows whose `column` is not null, with their `row`, `kept_row` and `place`.

    `values` has a record for each row. Within a component, the better row has the lesser place.
    """
    return (
        values.enumerate("row")
        .filter(lambda rows: to_numpy(as_arrow(rows[column]).is_valid()))
        .merge_join(dropped, "row", {"kept_row": _WORD, "place": _WORD}, found="is_dropped")
        .extend(kept_row=lambda rows: np.where(rows["is_dropped"], rows["kept_row"], rows["row"]))
        .select("row", "kept_row", "place", column)
    )


def best_rows(rows: Flow) -> Flow:
    """In order, each component's `row` of the least `order`, unless that is the kept one."""
    best = rows.sort("kept_row", "order", "place").first_of_runs("kept_row")
    return best.filter(lambda rows: rows["row"] != rows["kept_row"]).sort_words("row")


def by_length(engine: Engine, arrays: Iterator[pa.Array]) -> Stream:
    """An `order` in which the longest value is the least."""
    return engine.store(
        {"order": to_arrow(~_lengths(values).astype(np.uint64), to_numpy(values.is_valid()))}
        for values in arrays
    )


def marks_of_values(engine: Engine, arrays: Iterator[pa.Array]) -> Stream:
    """A `mark` for each, which is equal where the values are, and null where they are."""
    words = sortable_words(engine, map(_comparable, arrays))
    return engine.store({"mark": to_arrow(marks, valid)} for marks, valid in words)


def by_frequency(rows: Flow) -> Flow:
    """The best holder of each `mark` in a component, in an `order` where the commonest is least."""
    return (
        rows.sort("kept_row", "mark", "place")
        .with_first("kept_row", "mark", best="row")
        .aggregate("kept_row", "mark", row=Min("best"), place=Min("place"), count=Count())
        .extend(order=lambda rows: -rows["count"])
        .select("row", "kept_row", "place", "order")
    )


def _lengths(values: pa.Array) -> Numbers:
    """The elements of a list, the bytes of a binary value, and else the characters of its text."""
    values = plain(values)
    if is_list(values.type):
        return to_numpy(values.value_lengths())
    if is_binary(values.type):
        return to_numpy(pc.binary_length(values))
    return to_numpy(
        pc.utf8_length(json_values(values) if values.type.num_fields else as_text(values))
    )


def _comparable(values: pa.Array) -> pa.Array:
    values = plain(values)
    if values.type.num_fields:
        return only(json_values(values), to_numpy(values.is_valid()))
    is_text = family(values.type) in ("text", "null")
    return values.cast(pa.string()) if is_text else values
