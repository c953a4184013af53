"""Cutting blocks of text into whole lines, and naming a line in a message."""

from collections.abc import Iterable, Iterator

from streamsort.base.errors import InputError
from streamsort.tables.text.decoding import Undecodable

LONGEST_LINE = 4 << 20


class Cutter:
    """Joins blocks of text, so that a reader can `cut` whole lines or rows from their start.

    What the reader leaves is the `rest`, and comes again with the next block. A rest of more than
    LONGEST_LINE is refused with the message `too_long`, if there is one.
    """

    def __init__(self, name: str, blocks: Iterable[bytes], too_long: str = "") -> None:
        self._name, self._blocks, self._too_long = name, blocks, too_long
        self.rest = b""
        self.line = 1  # where the rest begins

    def __iter__(self) -> Iterator[bytes]:
        try:
            for block in self._blocks:
                self.rest += block
                yield self.rest
                if self._too_long and len(self.rest) > LONGEST_LINE:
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
