from typing import Any

from streamsort.arrays import Columns, Numbers, Words

def split(
    text: bytes, delimiter: int, comments: bool, line: int, width: int, quoted_is_present: bool
) -> dict[str, Any]: ...
def gather(
    text: bytes, starts: Numbers, ends: Numbers, firsts: Numbers, counts: Numbers, column: int
) -> tuple[Numbers, Numbers]: ...
def integers(offsets: Numbers, data: Numbers, unsigned: bool, plain: bool) -> tuple[Words, int]: ...
def adjacency(
    text: bytes, state: Numbers, vertices: int, skip: int, stride: int
) -> tuple[Columns, int]: ...
