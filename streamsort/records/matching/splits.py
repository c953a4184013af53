"""--split: each component goes to one split, by a hash of its entity or its label."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from streamsort._kernels.buckets import hashes
from streamsort.base import compute as pc
from streamsort.base.arrays import offsets_and_data, to_arrow
from streamsort.base.strings import text_array
from streamsort.tables.text.writer import as_text


class Splits:
    def __init__(self, shares: Mapping[str, float], seed: int) -> None:
        self.counts, self._seed = dict.fromkeys(shares, 0), seed
        self._names, self._bounds = text_array([*shares]), np.cumsum([*shares.values()])[:-1]

    def of(self, label: Sequence[pa.Array], entities: pa.Array | None = None) -> pa.Array:
        """A `label` is an id and any space. They are hashed as text, whatever their type."""
        text = pc.binary_join_element_wise(*map(as_text, label), text_array(["\0"])[0])
        if entities is not None:  # a record that the labels lack has none
            text = pc.coalesce(as_text(entities), pc.binary_replace_slice(text, 0, 0, "\0"))
        places = self._bounds.searchsorted(
            hashes(*offsets_and_data(text), self._seed) / 2**64, "right"
        )
        for name, count in zip(self.counts, np.bincount(places).tolist(), strict=False):
            self.counts[name] += count
        return self._names.take(to_arrow(places))
