"""Parquet files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from streamsort.storage.files import File
from streamsort.tables import typed
from streamsort.tables.compact import LEAST_ROWS, compact
from streamsort.tables.typed import BATCH_BYTES, TypedTable

SMALL_CHUNK_BYTES = 2 << 20
DICTIONARY_COPIES = 2.5  # the page, the decoder's copy of it, and a pointer to each value
_DICTIONARY_PAGE = 2


class ParquetTable(TypedTable):
    kind = "Parquet"

    def __init__(self, file: File, threads: int) -> None:
        super().__init__(file)
        self._threads = threads
        with self._reading("in its footer"), self._open() as (parquet, _):
            schema, footer = parquet.schema_arrow, parquet.metadata
            self._describe(schema)
            self.rows = footer.num_rows
            self._has_dictionaries = any(map(pa.types.is_dictionary, schema.types))
            groups = map(footer.row_group, range(footer.num_row_groups))
            self._is_small = all(group.total_byte_size <= SMALL_CHUNK_BYTES for group in groups)

    def decoding_bytes(self, column: int) -> int:
        """By each chunk's first page, which is its dictionary if it has one."""
        if self._is_small:
            return 0
        with self._reading("in a page's header"), self._open() as (parquet, source):
            chunks = (chunk for _, chunk in _chunks(parquet, [self.names[column]]))
            large = (c for c in chunks if c.total_uncompressed_size > SMALL_CHUNK_BYTES)
            return max((_first_page_bytes(source, chunk) for chunk in large), default=0)

    @contextmanager
    def _open(self, decoded: bool = False) -> Iterator[tuple[pq.ParquetFile, pa.NativeFile]]:
        with self.file.open() as source:
            # With the defaults, a whole row group is read into memory.
            yield (
                pq.ParquetFile(
                    source,
                    metadata=_footer_without_arrow_types(source) if decoded else None,
                    pre_buffer=False,
                    buffer_size=1 << 20,
                    page_checksum_verification=True,
                ),
                source,
            )

    def _batches(self, columns: Sequence[int]) -> Iterator[list[pa.Array]]:
        names = list(dict.fromkeys(self.names[column] for column in columns))
        with self._open(decoded=self._has_dictionaries) as (parquet, _):
            rows = self._batch_rows(parquet, names)
            for group in range(parquet.num_row_groups):
                for batch in parquet.iter_batches(rows, [group], names, self._threads > 1):
                    batch.validate()
                    yield [compact(batch[self.names[column]]) for column in columns]

    def _batch_rows(self, parquet: pq.ParquetFile, names: list[str]) -> int:
        """Fewer rows where ids are long, by the first rows and by each row group's size."""
        if all(pa.types.is_primitive(self.types[self.names.index(name)]) for name in names):
            return typed.BATCH_ROWS
        first = next(parquet.iter_batches(64, columns=names), None)
        widths = [first.nbytes / len(first)] if first else []
        widths += [
            len(names) * chunk.total_uncompressed_size / max(group.num_rows, 1)
            for group, chunk in _chunks(parquet, names)
        ]
        fitting = int(BATCH_BYTES / max([1, *widths]))
        return max(LEAST_ROWS, min(typed.BATCH_ROWS // 4, fitting))


def _chunks(parquet: pq.ParquetFile, names: list[str]) -> Iterator[tuple[Any, Any]]:
    """Each row group, with each of its chunks that belongs to one of the columns."""
    footer = parquet.metadata
    leaves = [at for at in range(footer.num_columns) if footer.schema.column(at).path in names]
    for group in map(footer.row_group, range(footer.num_row_groups)):
        yield from ((group, group.column(leaf)) for leaf in leaves)


def _footer_without_arrow_types(source: pa.NativeFile) -> pq.FileMetaData:
    """Read as a dictionary, every batch would get its own copy of all the chunk's values.

    pyarrow has no switch for that. It follows the Arrow schema that the writer stored.
    """
    length = 8 + int.from_bytes(source.read_at(4, source.size() - 8), "little")
    footer = source.read_at(length, source.size() - length)
    hidden = footer.replace(b"\x0cARROW:schema", b"\x0cARROW:hidden")
    return pq.read_metadata(pa.BufferReader(b"PAR1" + hidden))


def _first_page_bytes(source: pa.NativeFile, chunk: Any) -> int:
    """A page's header begins with its kind and its two sizes, in Thrift's compact form."""
    header = iter(source.read_at(18, chunk.dictionary_page_offset or chunk.data_page_offset))
    kind, plain, compressed = (_thrift_field(header) for _ in range(3))
    copies = DICTIONARY_COPIES if kind == _DICTIONARY_PAGE else 1
    return compressed + int(copies * min(plain, chunk.total_uncompressed_size))


def _thrift_field(header: Iterator[int]) -> int:
    """A byte that names the field, and then twice its value, seven bits at a time."""
    next(header, None)
    value = 0
    for place, byte in enumerate(header):
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            break
    return value >> 1
