"""Hashes of whole columns, which bind labels by row number to the rows that they were made from.

The labels depend on nothing but the keys' values in their order. So only those are hashed, and as
text where they have one spelling: the same rows fit in any file, and in most other formats.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import xxhash

from streamsort.base.arrays import from_bytes, is_list, offsets_and_data, to_numpy, with_validity
from streamsort.engine import Engine
from streamsort.graph.ids.id_values import plain, present
from streamsort.records.columns.defined import undefined
from streamsort.tables.columnar.unpacking import within_buffers
from streamsort.tables.lookup import find
from streamsort.tables.table import Table
from streamsort.tables.text.writer import as_text

_EMPTY = from_bytes([b""])[0]  # a scalar made from Python's bytes would import pandas

Digested = dict[str | None, dict[str, Any]]  # the `rows` and `digests` of each id space


class RowDigests:
    """Of some columns in each id space. The result does not depend on where batches end."""

    def __init__(self, names: Mapping[str | None, Iterable[str]]) -> None:
        self._digests = {space: {name: _Digest() for name in names[space]} for space in names}
        self._rows = dict.fromkeys(names, 0)

    def columns(self, table: Table) -> list[int]:
        """A definition does not hide the column that it is named after."""
        names = self._digests.get(table.file.space, ())
        return [find(undefined(table), name, "--key") for name in names]

    def add(self, table: Table, arrays: Mapping[int, pa.Array]) -> None:
        """`arrays` are the table's next rows, by the numbers of their columns."""
        if (space := table.file.space) in self._digests:
            self._rows[space] += len(next(iter(arrays.values())))
            for digest, at in zip(self._digests[space].values(), self.columns(table), strict=True):
                digest.add(arrays[at])

    def result(self) -> Digested:
        return {
            space: {"rows": self._rows[space], "digests": {n: d.result() for n, d in own.items()}}
            for space, own in self._digests.items()
        }


def read_digests(
    engine: Engine, tables: Sequence[Table], names: Mapping[str | None, Iterable[str]]
) -> Digested:
    digests, sources = RowDigests(names), []
    for table in (table for table in tables if table.rows):
        columns = list(dict.fromkeys(digests.columns(table))) or [0]
        sources.append((within_buffers(table, columns, engine), table, columns))
    pieces = ((t, at, rows.columns) for readable, t, at in sources for rows in readable.read(at))
    counted = engine.read_input(pieces, "check the rows", lambda piece: len(piece[2][0]))
    for table, columns, arrays in counted:
        digests.add(table, dict(zip(columns, arrays, strict=True)))
    return digests.result()


class _Digest:
    """A missing value counts as an empty one, as neither links anything."""

    def __init__(self) -> None:
        self._lengths, self._bytes = xxhash.xxh3_64(), xxhash.xxh3_64()
        self._inner: dict[str, _Digest] = defaultdict(_Digest)

    def add(self, values: pa.Array) -> None:
        values = values if values.type == pa.uuid() else plain(values)
        if pa.types.is_map(values.type):
            values = values.cast(pa.list_(values.type.field(0)))
        if pa.types.is_struct(values.type):
            lengths = to_numpy(values.is_valid())
            for field, inner in zip(values.type, values.flatten(), strict=True):
                self._inner[field.name].add(inner)
        elif is_list(values.type):
            lengths = np.where(to_numpy(values.is_valid()), to_numpy(values.value_lengths()), 0)
            self._inner[""].add(values.flatten())
        else:
            offsets, data = offsets_and_data(_as_bytes(values).fill_null(_EMPTY))
            lengths = np.diff(offsets)
            self._bytes.update(data[offsets[0] : offsets[-1]].data)
        self._lengths.update(lengths.astype("<u4").data)

    def result(self) -> str:
        parts = [self._lengths.hexdigest(), self._bytes.hexdigest()]
        parts += [self._inner[name].result() for name in sorted(self._inner)]
        return xxhash.xxh3_64_hexdigest("".join(parts).encode())


def _as_bytes(values: pa.Array) -> pa.Array:
    """As we write them in text."""
    kind = values.type
    if pa.types.is_interval(kind):  # which has no spelling
        values = values.view(pa.binary(kind.byte_width))
    elif pa.types.is_timestamp(kind) and kind.unit == "s":  # which Parquet lacks
        values = values.cast(pa.timestamp("ms", kind.tz))
    text, found = as_text(values).view(pa.binary()), present(values)
    return text if found is None else with_validity(text, found)
