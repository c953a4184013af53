from enum import IntEnum
from typing import Any

from streamsort.base.arrays import Numbers

class Doubt(IntEnum):
    CERTAIN = ...
    COMMENT = ...
    SWALLOWING = ...

def split(text: bytes, dialect: Any, line: int, least: int, most: int) -> dict[str, Any]: ...
def gather(
    text: bytes,
    dialect: Any,
    starts: Numbers,
    ends: Numbers,
    firsts: Numbers,
    counts: Numbers,
    column: int,
) -> tuple[Numbers, Numbers]: ...
def gather_as_written(
    text: bytes,
    dialect: Any,
    ends: Numbers,
    firsts: Numbers,
    counts: Numbers,
    positions: Numbers,
    column: int,
) -> tuple[Numbers, Numbers]: ...
