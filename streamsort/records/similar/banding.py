"""How signatures are cut into bands and compared, for one threshold."""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Numbers, from_offsets
from streamsort.base.strings import all_bytes

HASHES = 128
MOST_ROWS = 16  # in a band
MOST_MISSED = 0.002  # of the pairs that are 0.1 above the threshold, by sharing no band
SLACK = 0.025  # the cutoff lies so far below the threshold


@dataclass(frozen=True)
class Banding:
    similarity: float

    @property
    def rows(self) -> int:
        """The longer the bands, the fewer unlike pairs share one."""
        sure = min(1, self.similarity + 0.1)
        lengths = range(1, MOST_ROWS + 1)
        return max(rows for rows in lengths if (1 - sure**rows) ** (HASHES // rows) <= MOST_MISSED)

    @property
    def bands(self) -> int:
        return HASHES // self.rows

    @property
    def cutoff(self) -> int:
        """The hashes in which two signatures must agree."""
        return HASHES if self.similarity == 1 else math.ceil(HASHES * (self.similarity - SLACK))

    @property
    def hash_bytes(self) -> int:
        """One byte agrees by chance once in 256 times. That matters only in a short band."""
        return 1 if self.rows >= 6 else 2

    def stored(self, values: Numbers, have_words: Numbers) -> pa.Array:
        """A text with no word has an empty signature."""
        kept = values[have_words].astype(f"<u{self.hash_bytes}")
        offsets = np.append(0, have_words).cumsum(dtype=np.int32) * (HASHES * self.hash_bytes)
        return from_offsets(offsets, kept.view(np.uint8).ravel())

    def as_rows(self, signatures: pa.Array) -> Numbers:
        """Of bytes."""
        return all_bytes(signatures).reshape(len(signatures), HASHES * self.hash_bytes)

    def agreeing(self, signatures: Numbers, other: Numbers) -> Numbers:
        kind = f"<u{self.hash_bytes}"
        return (signatures.view(kind) == other.view(kind)).sum(axis=-1)
