"""Between the user's ids and the words that stand for them in streams."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import is_bytes, to_numpy
from streamsort.base.strings import text_array
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.engine.operators.columns import as_arrow
from streamsort.graph.ids.id_values import restored
from streamsort.graph.ids.name_codes import NameCode
from streamsort.graph.ids.ranking import IdBatches, as_batch, as_words, encode
from streamsort.graph.labels.sizes import ALONE


def needs_ranks(kind: pa.DataType, spaces: Sequence[str]) -> bool:
    """Integers of one space can be words as they are. All other ids must be ranked."""
    return bool(spaces) or not pa.types.is_integer(kind)


class IdCodec:
    def __init__(self, engine: Engine, kind: pa.DataType, spaces: list[str]) -> None:
        self.kind, self.spaces = kind, spaces
        self.needs_ranks = needs_ranks(kind, spaces)
        self.dictionary: Stream | None = None  # once the ids are ranked
        self.code = NameCode()  # of the names in the dictionary
        self._engine = engine

    @property
    def streams(self) -> list[Stream]:
        """What it needs for as long as it is used."""
        return [self.dictionary] if self.dictionary else []

    def number(self, *inputs: IdBatches) -> list[Stream]:
        """Each input as a stream of words."""
        if self.needs_ranks:
            return self.rank(*inputs, wide=True)
        batches = (
            (tuple(to_numpy(ids.values) for ids in ends) for ends in each) for each in inputs
        )
        return [self._engine.store(map(as_batch, words)) for words in batches]

    def rank(self, *inputs: IdBatches, wide: bool = False) -> list[Stream]:
        """Each input as ranks among the ids of all of them. Unless `wide`, those may be short."""
        self.dictionary, self.code, ranks = encode(self._engine, inputs, bool(self.spaces), wide)
        return ranks

    def with_names(self, rows: Flow, key: str, sizes: Stream | None = None) -> Flow:
        """`rows` in any order, with what `columns` needs to name the vertex in column `key`.

        With `sizes`, that is a component, and gets its `size`.
        """
        if self.dictionary is None:
            return rows if sizes is None else rows.join(sizes, key, ALONE)
        names = self.names_by(key)
        return rows.join(names if sizes is None else names.merge_join(sizes, key, ALONE), key)

    def named(self, rows: Flow, keys: Sequence[str]) -> Flow:
        """The same rows in their order, with ids in the columns `keys`, and any `<key>_space`."""

        def decoded(batch: Batch) -> Batch:
            columns = (zip((k, f"{k}_space"), self.columns(batch, k), strict=False) for k in keys)
            return batch | dict(chain.from_iterable(columns))

        rows = rows.enumerate("row")
        for key in keys if self.dictionary else ():
            rows = rows.join(self.names_by(key), key, sorted_by="row")
        growth = len(keys) * self.code.most_saved  # of a row, as its ids are decoded
        step = max(1, self._engine.sizes.batch_bytes // max(1, growth))
        return rows.in_batches_of(step).map(decoded)

    def space_fields(self, keys: Sequence[str]) -> dict[str, pa.DataType]:
        """The columns that `named` adds."""
        return {f"{key}_space": pa.string() for key in keys if self.spaces}

    def names_by(self, key: str) -> Flow:
        """All ranks as the column `key`, with the names and spaces that `columns` looks for."""
        assert self.dictionary
        columns = self.dictionary.schema.names if self.dictionary.schema else []
        ranked = self._engine.flow(self.dictionary, "name the vertices").enumerate(key)
        return ranked.select(key, **{f"{key} {name}": name for name in columns})

    def columns(self, batch: Batch | pa.RecordBatch, key: str) -> list[pa.Array]:
        """The ids of the vertices in column `key` and, where there are several, their spaces."""
        values = as_arrow(batch[f"{key} name" if self.dictionary else key])
        if is_bytes(values.type):
            values = self.code.decode(values)
            values = as_words(values) if pa.types.is_integer(self.kind) else values
        if not self.spaces:
            return [restored(values, self.kind)]
        spaces = text_array(self.spaces).take(as_arrow(batch[f"{key} space"]))
        return [restored(values, self.kind), spaces]

    def shown(self, words: Sequence[int]) -> list[str]:
        """A few vertices as a message shows them."""
        wanted, found = np.array(words, np.uint64), {}
        rows = self.names_by("id") if self.dictionary else self._engine.flow([{"id": wanted}])
        for batch in rows.filter(lambda rows: np.isin(rows["id"], wanted)).within_pass():
            columns = (column.to_pylist() for column in self.columns(batch, "id"))
            for word, value, *space in zip(batch["id"].tolist(), *columns, strict=True):
                found[word] = ":".join(
                    [*space, value.hex() if type(value) is bytes else str(value)]
                )
        return [found[word] for word in words]
