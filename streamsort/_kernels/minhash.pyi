from collections.abc import Iterable
from enum import IntEnum

from streamsort.base.arrays import Numbers

PATHS: int
MOST_WORDS: int

class Kind(IntEnum):
    UNKNOWN = ...
    SEPARATOR = ...
    LETTER = ...
    WORD = ...

class Outcome(IntEnum):
    SIGNED = ...
    WORDLESS = ...
    TO_LOOK_UP = ...
    TO_NORMALISE = ...

def sign(
    offsets: Numbers,
    data: Numbers,
    shingle: int,
    folds: Numbers,
    kinds: Numbers,
    wanted: Numbers,
    path: int,
) -> tuple[Numbers, Numbers]: ...
def sign_pieces(
    pieces: Iterable[bytes],
    shingle: int,
    kinds: Numbers,
    wanted: Numbers,
    path: int,
    signature: Numbers,
) -> Outcome: ...
