"""A text file, compressed or not and in any encoding, as blocks of UTF-8."""

import codecs
import re
from collections.abc import Iterator
from contextlib import closing

import pyarrow as pa

from streamsort.errors import InputError
from streamsort.progress import Warn
from streamsort.storage.files import File

BLOCK_BYTES = 1 << 20
_COMPRESSIONS = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
    "bz2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)"),
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UTF8_CHARACTER = re.compile(
    rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}"
)


class Undecodable(Exception):
    """Raised after the last good text, so that whoever counts lines can say where."""


def compression_of(file: File) -> str | None:
    with file.open() as raw:
        start = raw.read(10)
    return next((name for name, magic in _COMPRESSIONS.items() if magic.match(start)), None)


def raw_blocks(file: File, size: int = BLOCK_BYTES) -> Iterator[bytes]:
    compression, done = compression_of(file), 0
    try:
        with closing(pa.input_stream(file.open(), compression)) as stream:
            while block := stream.read(size):
                done += len(block)
                yield block
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"{file.name}, after {done:,} bytes of content: this {compression or 'text'} file is "
            f"cut off or damaged ({error}). Copy or download it again."
        ) from error


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:512:2].count(0), start[1:512:2].count(0)
    if max(even, odd) > len(start[:512]) // 8 and min(even, odd) <= max(even, odd) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def utf8_blocks(
    file: File, encoding: str | None, warn: Warn, size: int = BLOCK_BYTES
) -> Iterator[bytes]:
    """With no mark and no `encoding`, the first bytes past ASCII tell UTF-8 from Windows-1252."""
    decoder: codecs.IncrementalDecoder | None = None
    blocks = raw_blocks(file, size)
    block, at_line_start = next(blocks, b""), True
    if encoding in (None, "utf-16") or block.startswith(tuple(_MARKS)):
        encoding = marked_encoding(block) or (encoding and "utf-16-le")
    while block:
        following = next(blocks, b"")
        if encoding is None and not block.isascii():
            encoding = "utf-8" if _UTF8_CHARACTER.search(block + following[:3]) else "cp1252"
            if encoding == "cp1252":
                warn(f"{file.name}: not UTF-8, so read as Windows-1252. --encoding names another.")
        if encoding is not None:
            decoder = decoder or codecs.getincrementaldecoder(encoding)()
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
