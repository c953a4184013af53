"""How numbers and missing values are written in text."""

import re
from collections.abc import Iterable

import pyarrow as pa

from streamsort._kernels.spellings import among
from streamsort.base.arrays import Numbers, from_bytes, offsets_and_data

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
