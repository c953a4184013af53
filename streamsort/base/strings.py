"""Small questions about Arrow's arrays of strings or bytes, answered in numpy's."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from streamsort.base import compute as pc
from streamsort.base.arrays import Numbers, from_bytes, offsets_and_data, to_numpy, with_validity

NO_BYTES = from_bytes([b""])[0]  # a scalar made from Python's bytes would import pandas


def text_array(texts: Sequence[str | None], errors: str = "strict") -> pa.Array:
    """As `pa.array`, which would import pandas."""
    encoded = [text.encode(errors=errors) if text else b"" for text in texts]
    valid = np.array([text is not None for text in texts], bool)
    return with_validity(from_bytes(encoded).view(pa.string()), valid)


def lengths(values: pa.Array) -> Numbers:
    """In bytes."""
    return np.diff(offsets_and_data(values)[0])


def all_bytes(values: pa.Array) -> Numbers:
    """The bytes of the values, null or not, one after another and without a copy."""
    offsets, data = offsets_and_data(values)
    return data[offsets[0] : offsets[-1]]


def matches(text: pa.Array, pattern: str) -> Numbers:
    """Which strings match as a whole, in any letter case."""
    found = pc.match_substring_regex(text, f"(?is)^(?:{pattern})$")
    return to_numpy(found) & to_numpy(text.is_valid())


def holds(text: pa.Array, characters: str) -> bool:
    """Whether any of these ASCII characters is in any string, null or not. It is quick."""
    data = all_bytes(text)
    return any((data == byte).any() for byte in characters.encode())


def quoted(text: pa.Array, row: int) -> str:
    """A value as a message shows it."""
    value = text[row].as_buffer()[:200].to_pybytes().decode(errors="replace")
    return repr(value[:40] + "…" if len(value) > 40 else value)
