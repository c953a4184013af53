"""Which values are missing, for an expression and for a golden record. That is as for keys."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Numbers, elements, is_binary, is_list, to_numpy
from streamsort.base.sizing import Sizes
from streamsort.base.strings import lengths, text_array
from streamsort.graph.ids.id_values import plain, present
from streamsort.graph.ids.null_tokens import find_nulls
from streamsort.graph.ids.types import family
from streamsort.records.linking.key_forms import folded, is_blank
from streamsort.tables.text.spellings import Vocabulary


class Missing:
    def __init__(self, tokens: Sequence[str] | None, ignore_case: bool = False) -> None:
        self.tokens, self._ignore_case = Vocabulary(tokens or ()), ignore_case
        text = text_array([*self.tokens.words])
        self._as_compared = Vocabulary(folded(text).to_pylist()) if ignore_case else self.tokens

    def are_there(self, values: pa.Array) -> Numbers:
        """A struct or a list is missing if all its parts are."""
        values = plain(values)
        if pa.types.is_map(values.type):
            return to_numpy(values.is_valid()) & (np.diff(to_numpy(values.offsets)) > 0)
        found = np.zeros(len(values), bool)
        if pa.types.is_struct(values.type):
            return reduce(np.logical_or, map(self.are_there, values.flatten()), found)
        if is_list(values.type):
            for part, owners in elements(values, Sizes.current().batch_records):
                found[owners[self.are_there(part)]] = True
            return found
        found = ~found if (valid := present(values)) is None else valid
        if family(values.type) == "text":
            text = values.cast(pa.string())
            if self.tokens.words:
                found = found & ~self._as_compared.find(folded(text) if self._ignore_case else text)
            return found & ~is_blank(text)
        if self.tokens.words:
            found = found & ~find_nulls(values, self.tokens)
        return found & (lengths(values.cast(pa.binary())) > 0) if is_binary(values.type) else found
