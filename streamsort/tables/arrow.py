"""Arrow IPC files and streams."""

import mmap
import struct
from collections.abc import Iterator, Sequence

import pyarrow as pa

from streamsort.storage.files import File
from streamsort.tables import typed
from streamsort.tables.compact import pieces
from streamsort.tables.typed import BATCH_BYTES, TypedTable

ARROW_FILE_MAGIC = b"ARROW1"
_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"


class ArrowTable(TypedTable):
    """Mapped, so that a file of one huge batch is still read a slice at a time."""

    kind = "Arrow"
    rows_exact = False

    def __init__(self, file: File) -> None:
        super().__init__(file)
        with self._reading("in its schema"):
            mapped = self.file.mapped()
            is_file = mapped[:6] == ARROW_FILE_MAGIC
            opener = pa.ipc.open_file if is_file else pa.ipc.open_stream
            self._describe(opener(pa.py_buffer(mapped)).schema)
            self.rows = len(mapped) // (4 * max(2, len(self.names)))
            if not is_file and mapped[-8:] != _END_OF_STREAM:
                raise ValueError("it has no end-of-stream mark")

    def decoding_bytes(self, column: int) -> int:
        """A dictionary is held whole, and so is a batch that had to be decompressed."""
        with self._reading("in its first rows"):
            mapped = self.file.mapped()
            arrays = next(self._whole_batches(mapped, [column]), [])
            content = pa.py_buffer(mapped)
            return sum(_held_bytes(array, content) for array in arrays)

    def _batches(self, columns: Sequence[int]) -> Iterator[list[pa.Array]]:
        mapped = self.file.mapped()
        for whole in self._whole_batches(mapped, columns):
            for arrays in pieces(whole, BATCH_BYTES, typed.BATCH_ROWS):
                for array in arrays:
                    array.validate(full=True)  # the kernels trust offsets
                yield arrays
                mapped.madvise(mmap.MADV_DONTNEED)

    def _whole_batches(self, mapped: mmap.mmap, columns: Sequence[int]) -> Iterator[list[pa.Array]]:
        content, fields = pa.py_buffer(mapped), sorted(set(columns))
        options = pa.ipc.IpcReadOptions(included_fields=fields)
        if mapped[:6] != ARROW_FILE_MAGIC:
            batches = pa.ipc.open_stream(content, options=options)
        else:
            # To leave columns out of a file, pyarrow copies the others. That pays only where it
            # would otherwise decompress them all.
            if not _is_compressed(mapped):
                fields, options = list(range(len(self.names))), None
            file = pa.ipc.open_file(content, options=options)
            batches = map(file.get_batch, range(file.num_record_batches))
        for batch in batches:
            arrays = [batch.column(fields.index(column)) for column in columns]
            for array in arrays:
                array.validate()
            yield arrays


def _held_bytes(array: pa.Array, content: pa.Buffer) -> int:
    inside = range(content.address, content.address + content.size)
    copied = sum(b.size for b in array.buffers() if b is not None and b.address not in inside)
    is_dictionary = pa.types.is_dictionary(array.type)
    return copied + (array.dictionary.get_total_buffer_size() if is_dictionary else 0)


def _is_compressed(mapped: mmap.mmap) -> bool:
    """Whether a file's first batch is. pyarrow does not say, so we follow its FlatBuffers."""

    def number(form: str, at: int) -> int:
        return struct.unpack_from(f"<{form}", mapped, at)[0]

    def followed(at: int) -> int:
        return at + number("I", at)

    def field(table: int, index: int) -> int:
        """Where the field's content is, or 0 if the table lacks it."""
        layout, entry = table - number("i", table), 4 + 2 * index
        offset = number("H", layout + entry) if entry < number("H", layout) else 0
        return offset and followed(table + offset)

    try:
        footer = followed(len(mapped) - 10 - number("i", len(mapped) - 10))
        blocks = field(footer, 3)  # Footer.recordBatches
        if not blocks or not number("I", blocks):
            return False
        start = number("q", blocks + 4)
        message = followed(start + (8 if number("i", start) == -1 else 4))
        return bool(field(field(message, 2), 3))  # Message.header, RecordBatch.compression
    except struct.error as error:
        raise ValueError("its footer points outside it") from error
