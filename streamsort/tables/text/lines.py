"""Cutting blocks of text into whole lines, and naming a line in a message."""

from collections.abc import Iterable, Iterator

from streamsort.base.errors import InputError
from streamsort.tables.text.decoding import Undecodable
from streamsort.tables.text.documents import Documents

LONGEST_LINE = 4 << 20


class Cutter:
    """Joins blocks of text, so that a reader can `cut` whole lines or rows from their start.

    What the reader leaves is the `rest`, and comes again with the next block. A rest of more than
    LONGEST_LINE, or than `documents` allow, is refused with any message `too_long`.
    """

    def __init__(
        self,
        name: str,
        blocks: Iterable[bytes],
        too_long: str = "",
        documents: Documents | None = None,
    ) -> None:
        self._name, self._blocks = name, blocks
        self._longest = documents.longest if documents else LONGEST_LINE
        self._too_long = too_long and too_long.format(limit=f"{self._longest >> 20:,} MiB")
        self._too_long += " A larger --memory allows longer documents." * bool(documents)
        self.rest = b""
        self.line = 1  # where the rest begins

    def __iter__(self) -> Iterator[bytes]:
        """The last block must end a line."""
        held: list[bytes] = []  # of a long line, which is not copied again for each block
        try:
            for block in self._blocks:
                held.append(block)
                size = len(self.rest) + sum(map(len, held))
                if b"\n" in block or b"\r" in block or not LONGEST_LINE < size <= self._longest:
                    self.rest, held = b"".join([self.rest, *held]), []
                    yield self.rest
                    if self._too_long and len(self.rest) > self._longest:
                        raise self.error(self._too_long)
        except Undecodable as problem:
            raise self.error(str(problem), line_start(self.rest)) from None

    def cut(self, size: int, lines: int = 0) -> bytes:
        """Takes the first `size` bytes of the rest, in which so many `lines` end."""
        piece, self.rest = self.rest[:size], self.rest[size:]
        self.line += lines
        return piece

    def error(self, problem: str, position: int = 0) -> InputError:
        return InputError(f"{self._name}, {place_in(self.rest, position, self.line)}: {problem}")


def line_start(text: bytes, position: int | None = None) -> int:
    """Where the line begins that has this position, or else the last line."""
    return 1 + max(text.rfind(b"\n", 0, position), text.rfind(b"\r", 0, position))


def count_lines(text: bytes) -> int:
    return text.count(b"\n") + text.count(b"\r") - text.count(b"\r\n")


def place(text: bytes, position: int, line: int) -> str:
    """The line that begins at `position` and has the number `line`, as a message shows it."""
    shown = text[position : position + 400].splitlines()[:1] or [b""]
    content = shown[0].decode(errors="ignore")
    return f"line {line} ({content[:80] + '…' if len(content) > 80 else content!r})"


def place_in(text: bytes, position: int, first_line: int = 1) -> str:
    """`place`, where only the number of the text's first line is known."""
    return place(text, position, first_line + count_lines(text[:position]))
