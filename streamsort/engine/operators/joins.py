"""Looking records up in a table that is sorted by a key of integers, and has each key once."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort._kernels.lookup import Index
from streamsort.base import compute as pc
from streamsort.base.arrays import Numbers, Words, with_validity
from streamsort.base.errors import InputError
from streamsort.engine.operators.columns import (
    Batch,
    Column,
    from_arrow,
    length,
    sliced,
    taken,
    with_new_columns,
)

_SIGN = np.uint64(1 << 63)


@dataclass(frozen=True)
class Join:
    """What a record gains from the table. See `Flow.merge_join`."""

    on: str
    defaults: Mapping[str, Any] | None
    found: str | None

    @property
    def named(self) -> list[str | None]:
        """The columns that it may replace."""
        return [*(self.defaults or ()), self.found]

    def keys(self, batch: Batch) -> Words:
        """As words in the same order."""
        keys = batch[self.on]
        if isinstance(keys, pa.Array) or keys.dtype.kind not in "iu" or hasattr(keys, "mask"):
            raise InputError(
                f"A join needs a key of integers without nulls, and {self.on!r} has other values. "
                "Replace them by numbers first."
            )
        if keys.dtype.kind == "u":
            return np.ascontiguousarray(keys, np.uint64)
        return keys.astype(np.int64, copy=False).view(np.uint64) ^ _SIGN

    def unmatched(self, batch: Batch) -> Batch:
        """For a table with no records."""
        count = length(batch)
        added = {
            name: from_arrow(pa.nulls(count, pa.int64())) if fill is None else np.full(count, fill)
            for name, fill in (self.defaults or {}).items()
        }
        return batch | added | ({self.found: np.zeros(count, bool)} if self.found else {})


class Lookup:
    """A table, or a part of one, in memory."""

    def __init__(self, join: Join, table: Batch, key_before: np.uint64 | None = None) -> None:
        self._join, self.keys, self._kind = join, join.keys(table), table[join.on].dtype.kind
        if (self.keys[1:] == self.keys[:-1]).any() or key_before == self.keys[0]:
            raise InputError(
                f"The table of a join has some value of {join.on!r} twice. Keep one record of "
                "each, as first_of_runs and aggregate do."
            )
        names = [n for n in table if n != join.on] if join.defaults is None else join.defaults
        self._columns, self._index = {name: table[name] for name in names}, Index(self.keys)

    def joined(self, batch: Batch, keys: Words | None = None) -> Batch:
        join = self._join
        keys = join.keys(batch) if keys is None else keys
        if batch[join.on].dtype.kind != self._kind:
            raise InputError(f"Only one side of a join has a signed {join.on!r}. Cast it to match.")
        rows, found = self._index.find(keys)
        added = {name: taken(column, rows) for name, column in self._columns.items()}
        if not found.all():
            defaults = join.defaults or {}
            added = {name: _filled(added[name], found, defaults.get(name)) for name in added}
        joined = with_new_columns(batch, added) if join.defaults is None else batch | added
        return joined | ({join.found: found} if join.found else {})


def merged(records: Iterable[Batch], table: Iterator[Batch], join: Join) -> Iterator[Batch]:
    """Both are in order of the key. Only two batches of the table are held at a time."""
    first = next(table, None)
    if first is None:
        yield from map(join.unmatched, records)
        return
    part = Lookup(join, first)

    def following() -> Lookup | None:
        batch = next(table, None)
        return None if batch is None else Lookup(join, batch, part.keys[-1])

    upcoming = following()
    for batch in records:
        keys = join.keys(batch)
        while upcoming and (cut := int(keys.searchsorted(upcoming.keys[0]))) < len(keys):
            if cut:
                yield part.joined(sliced(batch, 0, cut), keys[:cut])
            batch, keys, part = sliced(batch, cut), keys[cut:], upcoming
            upcoming = following()
        yield part.joined(batch, keys)
    for _ in table:  # a stream is checked only when it is read to its end
        pass


def _filled(column: Column, found: Numbers, default: Any) -> Column:
    if isinstance(column, pa.Array):
        return with_validity(column, found) if default is None else _or(column, found, default)
    if default is None:
        return np.ma.array(column, mask=~found)  # which keeps any mask that it has
    return (np.ma.where if hasattr(column, "mask") else np.where)(found, column, default)


def _or(column: pa.Array, found: Numbers, default: Any) -> pa.Array:
    return pc.if_else(found, column, default)
