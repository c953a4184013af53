"""Hashes of whole columns, which bind labels by row number to the rows that they were made from.

The labels depend on nothing but the keys' values in their order. So only those are hashed, and as
text where they have one spelling: the same rows fit in any file, and in most other formats.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import xxhash

from streamsort.base.arrays import from_bytes, is_list, offsets_and_data, to_numpy, with_validity
from streamsort.engine import Engine
from streamsort.graph.ids.id_values import plain, present
from streamsort.tables.columnar.unpacking import within_buffers
from streamsort.tables.lookup import find
from streamsort.tables.table import Table
from streamsort.tables.text.writer import as_text

_EMPTY = from_bytes([b""])[0]  # a scalar made from Python's bytes would import pandas


class RowDigests:
    """The result does not depend on where batches end."""

    def __init__(self, names: Iterable[str]) -> None:
        self._digests = {name: _Digest() for name in names}

    def add(self, table: Table, arrays: Mapping[int, pa.Array]) -> None:
        """`arrays` are the table's next rows, by the numbers of their columns."""
        for name, digest in self._digests.items():
            digest.add(arrays[find(table, name, "--key")])

    def result(self) -> dict[str, str]:
        return {name: digest.result() for name, digest in self._digests.items()}


def read_digests(engine: Engine, tables: Sequence[Table], names: Sequence[str]) -> dict[str, str]:
    digests, sources = RowDigests(names), []
    for table in (table for table in tables if table.rows):
        columns = list(dict.fromkeys(find(table, name, "--key") for name in names))
        sources.append((within_buffers(table, columns, engine), columns))
    pieces = ((t, columns, rows.columns) for t, columns in sources for rows in t.read(columns))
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
