"""How numbers and missing values are written in text."""

import re
from collections.abc import Iterable

import pyarrow as pa

from streamsort._kernels.spellings import among
from streamsort.arrays import Numbers, from_bytes, offsets_and_data, to_numpy

INTEGER = re.compile(r"-?\d+")
NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[,.' \xa0]\d{3})+")  # by thousands


class Vocabulary:
    def __init__(self, words: Iterable[str]) -> None:
        self.words = frozenset(words)
        self._buffers = offsets_and_data(from_bytes([word.encode() for word in self.words]))

    def __contains__(self, word: object) -> bool:
        return word in self.words

    def find(self, text: pa.Array) -> Numbers:
        """Which values of a string or binary array are among the words."""
        return among(*offsets_and_data(text), *self._buffers)


NULL_MARKERS = Vocabulary(
    r"NA na N/A n/a N.A. n.a. <NA> NaN nan NAN -NaN -nan NaT NULL Null null (null) <null> [NULL] "
    r"None none NONE nil NIL undefined missing \N - . ? "
    r"#N/A #NA #NV #NULL! #VALUE! #REF! #DIV/0! #NAME? #NUM!".split()
)


def matches(text: pa.Array, pattern: str) -> Numbers:
    """Which strings match as a whole, in any letter case."""
    import pyarrow.compute as pc

    found = pc.match_substring_regex(text, f"(?is)^(?:{pattern})$")
    return to_numpy(found) & to_numpy(text.is_valid())


def holds(text: pa.Array, character: str) -> bool:
    """Whether an ASCII character is among the bytes of the strings, null or not. It is quick."""
    offsets, data = offsets_and_data(text)
    return bool((data[offsets[0] : offsets[-1]] == ord(character)).any())


def quoted(text: pa.Array, row: int) -> str:
    """A value as a message shows it."""
    value = text[row].as_buffer()[:200].to_pybytes().decode(errors="replace")
    return repr(value[:40] + "…" * (len(value) > 40))
