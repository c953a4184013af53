"""A text file, compressed or not and in any encoding, as blocks of UTF-8."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass

from streamsort.base.progress import Warn
from streamsort.storage.files import File
from streamsort.tables.compression import compression_of, raw_blocks
from streamsort.tables.text.documents import Documents

USUAL_COMPRESSION = 3
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
AS_WINDOWS, _UNASSIGNED = "streamsort.windows", "\x81\x8d\x8f\x90\x9d"
_UTF8_CHARACTER = re.compile(
    rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}"
)


@dataclass
class TextFile:
    file: File
    encoding: str | None  # as the user named it
    warn: Warn
    documents: Documents | None = None
    found: str = "utf-8"  # the encoding, as far as the file has been read


class Undecodable(Exception):
    """Raised after the last good text, so that whoever counts lines can say where."""


def _as_windows(error: UnicodeError) -> tuple[str | bytes, int]:
    """Windows takes the five bytes that its code page lacks for the controls of their numbers."""
    if isinstance(error, UnicodeDecodeError):
        return chr(error.object[error.start]), error.start + 1
    if isinstance(error, UnicodeEncodeError) and error.object[error.start] in _UNASSIGNED:
        return bytes([ord(error.object[error.start])]), error.start + 1
    raise error


codecs.register_error(AS_WINDOWS, _as_windows)


def estimate_rows(file: File, sample: bytes) -> int:
    size = file.size() * (USUAL_COMPRESSION if compression_of(file) else 1)
    return max(1, size * max(sample.count(b"\n"), sample.count(b"\r")) // len(sample))


def encoding_of(file: File, encoding: str | None) -> str:
    """As far as the file's first block shows."""
    start = next(raw_blocks(file), b"")
    return _declared(start, encoding) or ("utf-8" if start.isascii() else _guessed(start))


def _declared(start: bytes, encoding: str | None) -> str | None:
    if encoding in (None, "utf-16") or start.startswith(tuple(_MARKS)):
        return marked_encoding(start) or (encoding and "utf-16-le")
    return encoding


def _guessed(text: bytes) -> str:
    return "utf-8" if _UTF8_CHARACTER.search(text) else "cp1252"


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:512:2].count(0), start[1:512:2].count(0)
    if max(even, odd) > max(1, len(start[:512]) // 8) and min(even, odd) <= max(even, odd) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def utf8_blocks(source: TextFile, size: int | None = None) -> Iterator[bytes]:
    """With no mark and no `encoding`, the first bytes past ASCII tell UTF-8 from Windows-1252."""
    file, encoding, warn = source.file, source.encoding, source.warn
    decoder: codecs.IncrementalDecoder | None = None
    blocks = raw_blocks(file, size)
    block, at_line_start = next(blocks, b""), True
    encoding = _declared(block, encoding)
    while block:
        following = next(blocks, b"")
        if encoding is None and not block.isascii():
            encoding = _guessed(block + following[:3])
            if encoding == "cp1252":
                warn(f"{file.name}: not UTF-8, so read as Windows-1252. --encoding names another.")
        source.found = encoding or source.found
        if encoding == "utf-8" and source.documents:  # whoever takes a value checks that
            block = block.removeprefix(codecs.BOM_UTF8) if at_line_start else block
            block = block.replace(b"\n" + codecs.BOM_UTF8, b"\n") if b"\xef" in block else block
        elif encoding is not None:
            mending = AS_WINDOWS if encoding == "cp1252" else "replace"
            errors = mending if source.documents else "strict"
            decoder = decoder or codecs.getincrementaldecoder(encoding)(errors)
            state = decoder.getstate()
            try:
                text = decoder.decode(block, final=not following)
            except UnicodeError as error:
                decoder.setstate(state)
                good = getattr(error, "start", 0) - len(state[0])
                decoder.errors = "ignore"
                yield decoder.decode(block[: max(good, 0)]).encode()
                raise Undecodable(
                    f"the text is not valid {encoding}. Name the file's encoding with --encoding."
                ) from None
            # Files that were joined end to end have a byte-order mark where each one begins.
            text = text.removeprefix("\ufeff") if at_line_start else text
            block = text.replace("\n\ufeff", "\n").encode()
        yield block if following else block.removesuffix(b"\x1a")
        block, at_line_start = following, block.endswith(b"\n") if block else at_line_start
