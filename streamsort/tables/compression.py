"""A file's content, whether it is compressed or not."""

import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, BinaryIO, cast

import pyarrow as pa

from streamsort.base.errors import InputError
from streamsort.base.sizing import Sizes
from streamsort.engine.resources.pool import Pool
from streamsort.storage.files import File

SUFFIXES = r"(?:\.(?:gz|zst|bz2|xz))?"
_MAGIC = {
    "gzip": rb"\x1f\x8b",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\0",
}
GZIP_LEVEL = 3  # higher ones take several times as long, for a few percent
XZ_DICTIONARY_BYTES = 64 << 20  # of xz -9

Write = Callable[[Any], object]


def compression_of(file: File) -> str | None:
    with file.open() as raw:
        return _compression(raw)


def decompressing_bytes(file: File) -> int:
    """The memory that one reader may take, where that is much."""
    return XZ_DICTIONARY_BYTES if compression_of(file) == "xz" else 0


def raw_blocks(file: File, size: int | None = None) -> Iterator[bytes]:
    compression, done = None, 0
    try:
        with file.open() as raw:
            compression = _compression(raw)
            for block in _decompressed(raw, compression, size or Sizes.current().batch_bytes):
                done += len(block)
                yield block
    except (OSError, EOFError, zlib.error, pa.ArrowException) as error:
        if "too much memory" in str(error):
            raise InputError(
                f"{file.name}: it was compressed with zstd --long, whose window is too large to "
                "hold here. Pipe it in, through zstd -dc --long=31."
            ) from error
        raise InputError(
            f"{file.name}, after {done:,} bytes of content: this {compression or 'text'} file is "
            f"cut off or damaged ({error}). Copy or download it again."
        ) from error


@contextmanager
def compressing(file: BinaryIO, compression: str | None) -> Iterator[BinaryIO]:
    """What is written to this goes to the file, which stays open."""
    if compression == "gzip":
        import gzip

        with gzip.GzipFile("", "wb", GZIP_LEVEL, file, mtime=0) as content:
            yield cast(BinaryIO, content)
    elif compression:
        with pa.CompressedOutputStream(pa.PythonFile(_LeftOpen(file), "w"), compression) as stream:
            yield stream
    else:
        yield file


@contextmanager
def compressing_on(pool: Pool, file: BinaryIO, compression: str | None) -> Iterator[Write]:
    """In blocks that each make a stream of their own, which readers take one after another."""
    if compression is None:
        yield file.write
        return
    held, size = bytearray(), Sizes.current().block_bytes

    def flush(end: int) -> None:
        with memoryview(held) as view:
            blocks = (bytes(view[at : at + size]) for at in range(0, max(1, end), size))
            for block in pool.map(partial(_compressed, compression), blocks):
                file.write(block)
        del held[:end]

    def write(data: Any) -> None:
        held.extend(data)
        if len(held) >= 2 * pool.workers * size:
            flush(len(held) // size * size)

    yield write
    flush(len(held))


def _compressed(compression: str, block: bytes) -> bytes:
    if compression == "gzip":
        return zlib.compress(block, GZIP_LEVEL, wbits=31)
    if compression == "zstd":
        return pa.compress(block, compression, asbytes=True)
    if compression == "bz2":
        import bz2

        return bz2.compress(block)
    import lzma

    return lzma.compress(block, preset=1)  # higher ones need some 100 MB for each worker


class _LeftOpen:
    closed = False

    def __init__(self, file: BinaryIO) -> None:
        self.write, self.flush, self.close = file.write, file.flush, file.flush


def _compression(raw: pa.NativeFile) -> str | None:
    start = raw.read(10)
    raw.seek(0)
    return next((name for name, magic in _MAGIC.items() if re.match(magic, start)), None)


def _decompressed(raw: pa.NativeFile, compression: str | None, size: int) -> Iterator[bytes]:
    if compression == "gzip":
        yield from _in_blocks(_members(raw, lambda: zlib.decompressobj(31), size), size)
    elif compression == "xz":
        import lzma

        try:
            yield from _in_blocks(_members(raw, lzma.LZMADecompressor, size), size)
        except lzma.LZMAError as error:
            raise OSError(str(error)) from error
    else:
        with closing(pa.input_stream(raw, compression)) as stream:
            yield from iter(lambda: stream.read(size), b"")


def _members(raw: pa.NativeFile, start: Callable[[], Any], size: int) -> Iterator[bytes]:
    """One compressed stream after another, with zeros allowed after each.

    pyarrow refuses such zeros, and Python's own xz reader takes them for the end of the file.
    """
    read = partial(raw.read, max(1, Sizes.current().batch_bytes // 8))
    data = b""
    while data := data or read():
        if not (data := data.lstrip(b"\0")):
            continue
        member = start()
        while not member.eof:
            content = member.decompress(data, size)
            data = getattr(member, "unconsumed_tail", b"")  # lzma keeps what it has not used
            if content:
                yield content
            elif not (member.eof or data or (data := read())):
                raise EOFError("it ends inside a stream")
        data = member.unused_data


def _in_blocks(pieces: Iterator[bytes], size: int) -> Iterator[bytes]:
    held = bytearray()
    for piece in pieces:
        held += piece
        if len(held) >= size:
            yield bytes(held)
            held.clear()
    if held:
        yield bytes(held)
