"""Parquet files."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import accumulate, islice
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from streamsort.base.arrays import bytes_of, is_bytes
from streamsort.base.sizing import Sizes
from streamsort.engine.resources.memory import release_freed_memory
from streamsort.storage.files import File
from streamsort.tables.columnar.compact import SMALL_DICTIONARY, compact, specimen
from streamsort.tables.columnar.parquet_times import has_early_times, int96_unit
from streamsort.tables.columnar.parquet_types import (
    has_old_calendar,
    in_utc,
    int96_leaves,
    is_from_spark,
    lost_types,
)
from streamsort.tables.columnar.typed import UNREADABLE, TypedTable
from streamsort.tables.table import shared

DICTIONARY_COPIES = 2.5  # the page, the decoder's copy of it, and a pointer to each value
PAGE_ROWS = 1024  # writers seldom end a page before it has this many
_DICTIONARY_PAGE = 2


class ParquetTable(TypedTable):
    kind = "Parquet"

    def __init__(self, file: File, threads: int) -> None:
        super().__init__(file)
        self._threads, self._ignores_arrow_types = threads, False
        self._int96_unit, self._instants = "us", list[int]()
        self._doubts: dict[int, str] = {}
        with self._reading("in its footer"):
            try:
                self._read_footer()
            except pa.ArrowNotImplementedError:  # such as for Polars' Int128
                self._ignores_arrow_types = True
                self._read_footer()
                self._mark_unreadable(at for at, t in enumerate(self.types) if t == pa.binary(16))

    def _read_footer(self) -> None:
        with self._open() as (parquet, source):
            schema, footer = parquet.schema_arrow, parquet.metadata
            self._describe(schema)
            self.rows = footer.num_rows
            self._ignores_arrow_types |= any(map(pa.types.is_dictionary, schema.types))
            groups = map(footer.row_group, range(footer.num_row_groups))
            small = Sizes.current().block_bytes
            self._is_small = all(group.total_byte_size <= small for group in groups)
            if _follows_another_file(source, footer):
                raise self.error("several Parquet files were joined end to end. Give them apart.")
        self._has_old_calendar = has_old_calendar(footer)
        for column, lost in lost_types(footer, schema.names):
            self._doubts[column] = (
                f"its type {lost} cannot be carried, so it is read and written as the plain "
                "values that store it. Cast it to text first, if you need it."
            )
        if leaves := int96_leaves(footer):
            if is_from_spark(footer):  # whose timestamps are instants, in microseconds
                self._instants = leaves
            else:
                self._int96_unit, doubts = int96_unit(self._open, leaves, footer.created_by or "")
                for leaf, doubt in doubts.items():
                    self._doubts[bisect_right(self._first_leaves, leaf) - 1] = doubt
            with self._open() as (parquet, _):
                self._describe(in_utc(parquet.schema_arrow, self._instants))

    def codec(self) -> str | None:
        """That of its first column which has one."""
        with self._reading("in its footer"), self._open() as (parquet, _):
            leaves = list(range(parquet.metadata.num_columns))
            names = [
                chunk.compression for _, own in islice(_chunks(parquet, leaves), 1) for chunk in own
            ]
        return next((name for name in names if name != "UNCOMPRESSED"), "none" if names else None)

    def doubts_about(self, column: int) -> str | None:
        if self._has_old_calendar and column < len(self.types):
            with self._reading("in its dates"):
                if has_early_times(self._open, self.types[column], self._leaves([column])):
                    return (
                        "Spark wrote its earliest dates by the Julian calendar, so they may be "
                        "read up to ten days off. Write the file with the rebase modes CORRECTED."
                    )
        return self._doubts.get(column)

    def decoding_bytes(self, columns: Sequence[int]) -> list[int]:
        """By each chunk's first page, which is its dictionary if it has one."""

        def needed(chunk: Any) -> int:
            if chunk.total_uncompressed_size <= Sizes.current().block_bytes:
                return chunk.total_compressed_size + 2 * chunk.total_uncompressed_size
            return _first_page_bytes(source, chunk)

        if self._is_small:
            return [0] * len(columns)
        with self._reading("in a page's header"), self._open() as (parquet, source):
            return [
                max(
                    sum(map(needed, group)) for _, group in _chunks(parquet, self._leaves([column]))
                )
                for column in columns
            ]

    def specimen(self) -> pa.RecordBatch:
        def first_values(column: int) -> pa.Array | None:
            if not self.rows or self.decoding_bytes([column])[0] > 6 * SMALL_DICTIONARY:
                return None
            groups = range(parquet.num_row_groups)
            return next(parquet.reader.iter_batches(1, groups, self._leaves([column])))[0]

        with self._reading("in its first rows"), self.file.open() as source:
            is_unreadable = any(kind is UNREADABLE for kind in self.types)
            footer = _footer_without_arrow_types(source) if is_unreadable else None
            parquet = _streaming(source, footer, self._int96_unit, Sizes.current().batch_bytes)
            return specimen(in_utc(parquet.schema_arrow, self._instants), first_values)

    @cached_property
    def _first_leaves(self) -> Sequence[int]:
        return shared([0, *accumulate(map(_count_leaves, self.types))])

    def _leaves(self, columns: Sequence[int]) -> list[int]:
        """Columns go by position, since two may have one name. A nested one has several leaves."""
        starts = self._first_leaves
        return [leaf for column in columns for leaf in range(starts[column], starts[column + 1])]

    @contextmanager
    def _open(
        self, unit: str | None = None, leaves: int = 1
    ) -> Iterator[tuple[pq.ParquetFile, pa.NativeFile]]:
        with self.file.open() as source:
            footer = _footer_without_arrow_types(source) if self._ignores_arrow_types else None
            most, least = self.file.read_bytes(), Sizes.current().least_request_bytes // 4
            buffer_bytes = max(least, min(most, 4 * most // leaves))  # each leaf has a buffer
            yield _streaming(source, footer, unit or self._int96_unit, buffer_bytes), source

    def _batches(self, columns: Sequence[int]) -> Iterator[list[pa.Array]]:
        wanted = sorted(set(columns))
        places = {column: place for place, column in enumerate(wanted)}
        with self._open(leaves=len(self._leaves(wanted))) as (parquet, _):
            rows = self._batch_rows(parquet, wanted)
            # Wide values come in huge pages, and the allocator keeps those apart for each thread.
            is_wide = rows < PAGE_ROWS
            for group in range(parquet.num_row_groups):
                batches = parquet.reader.iter_batches(
                    rows, [group], self._leaves(wanted), self._threads > 1 and not is_wide
                )
                for number, batch in enumerate(batches, start=1):
                    if is_wide and 0 < number * rows % PAGE_ROWS <= rows:
                        release_freed_memory()  # a new page has begun, in new buffers
                    batch.validate()
                    yield [_typed(batch[places[at]], self.types[at]) for at in columns]
                del batches  # and its pages
                if is_wide:
                    release_freed_memory()

    def _batch_rows(self, parquet: pq.ParquetFile, columns: list[int]) -> int:
        """Fewer rows where they are wide, by the first rows and by each row group's size."""
        sizes = Sizes.current()
        if len(columns) <= 4 and all(pa.types.is_primitive(self.types[at]) for at in columns):
            return sizes.batch_records
        leaves, groups = self._leaves(columns), range(parquet.num_row_groups)
        widths = [
            sum(chunk.total_uncompressed_size for chunk in chunks) / max(rows, 1)
            for rows, chunks in _chunks(parquet, leaves)
        ]

        def fitting(most: int) -> int:
            return max(1, min(most, int(sizes.table_batch_bytes / max([1, *widths]))))

        if groups and (
            first := next(parquet.reader.iter_batches(fitting(64), groups, leaves), None)
        ):
            widths.append(bytes_of(first) / len(first))  # a dictionary makes values seem small
            if any(values.null_count == len(values) for values in first.columns):
                widths += (sum(map(_stated_width, own)) for _, own in _chunks(parquet, leaves))
        return fitting(sizes.batch_records // 4)


def _streaming(
    source: pa.NativeFile, footer: pq.FileMetaData | None, int96_unit: str, buffer_bytes: int
) -> pq.ParquetFile:
    """With the defaults, a whole row group is read into memory."""
    return pq.ParquetFile(
        source,
        metadata=footer,
        coerce_int96_timestamp_unit=int96_unit,
        pre_buffer=False,
        buffer_size=buffer_bytes,
        page_checksum_verification=True,
    )


def _typed(array: pa.Array, kind: pa.DataType) -> pa.Array:
    """Spark's instants lack their zone, and without Arrow's types a duration is a mere number."""
    array = compact(array)
    return array if array.type == kind or is_bytes(array.type) else array.cast(kind)


def _count_leaves(kind: pa.DataType) -> int:
    kind = getattr(kind, "storage_type", kind)
    return sum(_count_leaves(kind.field(at).type) for at in range(kind.num_fields)) or 1


def _chunks(parquet: pq.ParquetFile, leaves: list[int]) -> Iterator[tuple[int, list[Any]]]:
    """Each row group's length and chunks."""
    for group in map(parquet.metadata.row_group, range(parquet.num_row_groups)):
        yield group.num_rows, [group.column(leaf) for leaf in leaves]


def _stated_width(chunk: pq.ColumnChunkMetaData) -> int:
    """Of text in a dictionary, by its least and greatest value. Long ones are not stated."""
    is_coded = chunk.physical_type == "BYTE_ARRAY" and chunk.has_dictionary_page
    known = chunk.statistics if is_coded else None
    if known is None or not known.num_values:
        return 0
    if known.has_min_max:
        return max(len(known.min_raw), len(known.max_raw))
    return min(chunk.total_uncompressed_size, 1 << 16)


def _follows_another_file(source: pa.NativeFile, footer: pq.FileMetaData) -> bool:
    """The last file's footer would then be taken to describe the first file's pages."""
    if not footer.num_row_groups or not footer.num_columns:
        return False
    last = footer.row_group(footer.num_row_groups - 1).column(footer.num_columns - 1)
    end = (last.dictionary_page_offset or last.data_page_offset) + last.total_compressed_size
    step = Sizes.current().batch_bytes
    starts = range(end, source.size() - footer.serialized_size - 8, step)
    return any(b"PAR1PAR1" in source.read_at(step + 8, start) for start in starts)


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
