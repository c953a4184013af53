"""How lines are read where they hold whole documents: some are long, and a few are damaged."""

import re
from dataclasses import dataclass

import pyarrow as pa

from streamsort.base.strings import text_array

# An escaped backslash and a whole pair are passed over, so that only a half is left to match.
_HALF_PAIR = re.compile(rb"\\\\|\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)", re.I)


@dataclass
class Documents:
    """For one file. What is not valid is read as U+FFFD, and is copied as it is."""

    column: str
    longest: int  # bytes in a line
    needs_types: bool  # of JSON's other keys, which takes a pass
    damaged: int = 0  # lines or values that were mended so far

    def mended_line(self, line: bytes) -> bytes:
        valid = line.decode(errors="replace").encode()
        mended = _HALF_PAIR.sub(lambda found: rb"\ufffd" if found[1] else found[0], valid)
        self.damaged += mended != line
        return mended

    def mended(self, text: pa.Array) -> pa.Array:
        try:
            text.validate(full=True)
        except pa.ArrowInvalid:
            given = text.view(pa.binary()).to_pylist()
            valid = [None if value is None else value.decode(errors="replace") for value in given]
            self.damaged += sum(
                old != (new and new.encode()) for old, new in zip(given, valid, strict=True) if old
            )
            return text_array(valid)
        return text
