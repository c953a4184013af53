"""The signatures of texts. The kernel knows ASCII, and is told of other characters as they come."""

import re
import threading
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamsort._kernels import minhash
from streamsort._kernels.minhash import Kind, Outcome
from streamsort.base.arrays import Numbers, offsets_and_data, take, to_numpy

POINTS, BLOCK, POINT_BITS = 0x110000, 256, 21
PIECE_BYTES = 1 << 15
# Thai, Han, Hiragana and Katakana, which are written without spaces.
_WORDS = re.compile(
    "[\u0e00-\u0e7f\u3005-\u3007\u3021-\u3029\u3038-\u303b\u3040-\u30ff\u31f0-\u31ff\u3400-\u4dbf"
    "\u4e00-\u9fff\uf900-\ufaff\U0001aff0-\U0001b16f\U00020000-\U0003ffff]"
)
_CHARACTER = re.compile(rb"[^\x80-\xbf][\x80-\xbf]{0,3}")
_JOINING_LETTERS = re.compile("[\u1160-\u11ff\U00016d67]")  # they compose with the one before


class Signatures(NamedTuple):
    values: Numbers  # a row of 16-bit hashes for each text
    have_words: Numbers
    invalid: int  # texts that are not valid UTF-8


class _Alphabet:
    """What each character is, and what it folds to where its neighbours cannot change that."""

    def __init__(self) -> None:
        self.kinds, self.folds = np.zeros(POINTS, np.uint8), np.zeros(POINTS, np.uint64)
        self._lock = threading.Lock()

    def look_up(self, blocks: Numbers) -> None:
        with self._lock:
            for first in (BLOCK * block for block in blocks.tolist()):
                if self.kinds[first] == Kind.UNKNOWN:
                    characters = list(map(chr, range(first, first + BLOCK)))
                    self.folds[first : first + BLOCK] = list(map(_packed_fold, characters))
                    self.kinds[first : first + BLOCK] = list(map(_kind, characters))


_ALPHABET = _Alphabet()


def signatures_of(texts: pa.Array, shingle: int, path: int = minhash.PATHS - 1) -> Signatures:
    """Every `path` through the processor's instructions gives the same."""
    values, outcomes = _signed(texts, shingle, path)
    invalid = 0
    for row in np.flatnonzero(outcomes == Outcome.TO_NORMALISE).tolist():
        text = texts.view(pa.binary())[row].as_py() or b""
        outcomes[row] = _sign_normalised(text, shingle, path, values[row])
        invalid += not all(map(_is_valid, _pieces(text)))
    return Signatures(values, (outcomes == Outcome.SIGNED) & to_numpy(texts.is_valid()), invalid)


def _signed(texts: pa.Array, shingle: int, path: int) -> tuple[Numbers, Numbers]:
    wanted, folds, kinds = np.zeros(POINTS // BLOCK, np.uint8), _ALPHABET.folds, _ALPHABET.kinds
    values, outcomes = minhash.sign(*offsets_and_data(texts), shingle, folds, kinds, wanted, path)
    if len(rows := np.flatnonzero(outcomes == Outcome.TO_LOOK_UP)):
        _ALPHABET.look_up(np.flatnonzero(wanted))
        values[rows], outcomes[rows] = _signed(take(texts, rows.astype(np.uint32)), shingle, path)
    return values, outcomes


def _sign_normalised(text: bytes, shingle: int, path: int, signature: Numbers) -> Outcome:
    """By pieces, since normalising can make a text eleven times as long."""
    wanted, outcome = np.zeros(POINTS // BLOCK, np.uint8), Outcome.TO_LOOK_UP
    while outcome == Outcome.TO_LOOK_UP:
        pieces = map(_normalised, _pieces(text))
        outcome = minhash.sign_pieces(pieces, shingle, _ALPHABET.kinds, wanted, path, signature)
        _ALPHABET.look_up(np.flatnonzero(wanted))
    return outcome


def _pieces(text: bytes) -> Iterator[bytes]:
    """As Python's text, a long one would take several times its bytes."""
    start, least = 0, PIECE_BYTES
    while found := _CHARACTER.search(text, least):
        least = found.end()
        if _stands_alone(found[0].decode(errors="replace")[0]):
            yield text[start : found.start()]
            start, least = found.start(), found.start() + PIECE_BYTES
    yield text[start:]


def _stands_alone(character: str) -> bool:
    """Whether it never composes with what comes before it."""
    first = unicodedata.normalize("NFKD", character)[0]
    return unicodedata.category(first)[0] != "M" and not _JOINING_LETTERS.match(first)


def _normalised(text: bytes) -> bytes:
    return unicodedata.normalize("NFKC", text.decode(errors="replace")).casefold().encode()


def _is_valid(text: bytes) -> bool:
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    return True


def _kind(character: str) -> Kind:
    if unicodedata.category(character)[0] not in "LMN":
        return Kind.SEPARATOR
    return Kind.WORD if _WORDS.match(character) else Kind.LETTER


def _packed_fold(character: str) -> int:
    """Up to three characters, the first in the lowest bits. 0 if its neighbours may matter."""
    folded = unicodedata.normalize("NFKC", character).casefold()
    if not _stands_alone(character) or len(folded) > 3:
        return 0
    return sum(ord(each) << POINT_BITS * at for at, each in enumerate(folded))
