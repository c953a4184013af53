"""What pyarrow does not tell of an Arrow file, read from its FlatBuffers."""

import mmap
import re
import struct

ARROW_FILE_MAGIC = b"ARROW1"
_INTEGER, _FIXED_SIZE_BINARY = 2, 15  # members of the union Type
_BLOCK_BYTES = 24


class ArrowMetadata:
    """Raises struct.error where the file is damaged."""

    def __init__(self, mapped: mmap.mmap) -> None:
        self._mapped = mapped
        self.is_file = mapped[:6] == ARROW_FILE_MAGIC

    def is_compressed(self) -> bool:
        """Whether a file's first batch is."""
        blocks = self._items(self._footer(), 3, _BLOCK_BYTES)  # Footer.recordBatches
        return bool(blocks and self._field(self._header(self._number("q", blocks[0])), 3))

    def has_dictionaries(self) -> bool:
        return bool(self._items(self._footer(), 2, _BLOCK_BYTES))  # Footer.dictionaries

    def batch_offsets(self) -> list[int]:
        return [self._number("q", at) for at in self._items(self._footer(), 3, _BLOCK_BYTES)]

    def stream_start(self) -> int | None:
        """Where a file's own stream begins, unless its writer strayed from the format."""
        padding = re.match(rb"\0*(?=\xff{4})", self._mapped[len(ARROW_FILE_MAGIC) : 72])
        return len(ARROW_FILE_MAGIC) + padding.end() if padding else None

    def follows_another_file(self) -> bool:
        """The last file's footer would then be taken to describe the first file's batches."""
        blocks = self._items(self._footer(), 3, _BLOCK_BYTES)
        end = sum(struct.unpack_from("<qi4xq", self._mapped, blocks[-1])) if blocks else 0
        return self._mapped.find(ARROW_FILE_MAGIC * 2, end, self._footer()) >= 0

    def disguise_wide_integers(self) -> list[int]:
        """Retype 128-bit integers as 16 bytes, in our private copy. Gives the columns with any."""
        schema = self._child(self._footer(), 1) if self.is_file else self._header(0)
        return [at for at, field in enumerate(self._tables(schema, 1)) if self._disguise(field)]

    def _disguise(self, field: int) -> bool:
        found = [self._disguise(child) for child in self._tables(field, 5)]  # Field.children
        tag = self._field(field, 2)  # Field.type, whose table is the next field
        width = tag and self._mapped[tag] == _INTEGER and self._field(self._child(field, 3), 0)
        if width and self._number("i", width) == 128:
            self._mapped[tag] = _FIXED_SIZE_BINARY
            struct.pack_into("<i", self._mapped, width, 16)
            return True
        return any(found)

    def _footer(self) -> int:
        end = len(self._mapped) - 10
        return self._followed(end - self._number("i", end))

    def _header(self, message: int) -> int:
        prefix = 8 if self._number("i", message) == -1 else 4
        return self._child(self._followed(message + prefix), 2)  # Message.header

    def _number(self, form: str, at: int) -> int:
        return struct.unpack_from(f"<{form}", self._mapped, at)[0]

    def _followed(self, at: int) -> int:
        return at + self._number("I", at)

    def _field(self, table: int, index: int) -> int:
        """Where the field is, or 0 if the table lacks it."""
        layout, entry = table - self._number("i", table), 4 + 2 * index
        offset = self._number("H", layout + entry) if entry < self._number("H", layout) else 0
        return offset and table + offset

    def _child(self, table: int, index: int) -> int:
        field = self._field(table, index)
        return field and self._followed(field)

    def _items(self, table: int, index: int, size: int) -> range:
        vector = self._child(table, index)
        return range(vector + 4, vector + 4 + size * (vector and self._number("I", vector)), size)

    def _tables(self, table: int, index: int) -> list[int]:
        return [self._followed(at) for at in self._items(table, index, 4)]
