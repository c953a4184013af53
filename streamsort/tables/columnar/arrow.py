"""Arrow IPC files and streams."""

import mmap
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import pyarrow as pa

from streamsort.base.sizing import Sizes
from streamsort.storage.files import File
from streamsort.tables.columnar.arrow_metadata import ArrowMetadata
from streamsort.tables.columnar.compact import SPECIMEN_KEY, pieces, specimen
from streamsort.tables.columnar.typed import TypedTable

_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"


class ArrowTable(TypedTable):
    """Mapped, so that a file of one huge batch is still read a slice at a time."""

    kind = "Arrow"
    rows_exact = False

    def __init__(self, file: File) -> None:
        super().__init__(file)
        with self._reading("in its schema"):
            mapped, unreadable = self._map()
            metadata = ArrowMetadata(mapped)
            self._describe(self._schema(mapped))
            self._mark_unreadable(unreadable)
            self.rows = len(mapped) // (4 * max(2, len(self.names)))
            if not metadata.is_file and mapped[-8:] != _END_OF_STREAM:
                raise ValueError("it has no end-of-stream mark")
            if metadata.is_file and metadata.follows_another_file():
                raise self.error("several Arrow files were joined end to end. Give them apart.")

    def _map(self) -> tuple[mmap.mmap, list[int]]:
        mapped = self.file.mapped()
        try:
            return mapped, ArrowMetadata(mapped).disguise_wide_integers()
        except TypeError:  # there are some, and the map cannot be written to
            mapped = self.file.mapped(private=True)
            return mapped, ArrowMetadata(mapped).disguise_wide_integers()

    def layout(self) -> tuple[str | None, bool]:
        """The codec of its buffers, and whether it is a stream."""
        mapped, _ = self._map()
        metadata = ArrowMetadata(mapped)
        # pyarrow does not tell the codec, but a frame begins with its mark.
        found = re.search(rb"\0\0(\x04\x22\x4d\x18|\x28\xb5\x2f\xfd)", mapped[: Sizes.batch_bytes])
        is_compressed = found and (not metadata.is_file or metadata.is_compressed())
        codec = ("lz4" if found[1][0] == 4 else "zstd") if found and is_compressed else None
        return codec, not metadata.is_file

    def decoding_bytes(self, columns: Sequence[int]) -> list[int]:
        """A dictionary is held whole, and so are two batches that had to be decompressed."""

        def needed(column: int) -> int:
            mapped, _ = self._map()
            batches = self._whole_batches(mapped, [column])
            arrays = next(batches, [])
            copied = sum(_copied_bytes(array, pa.py_buffer(mapped)) for array in arrays)
            coded = (array.dictionary for array in arrays if pa.types.is_dictionary(array.type))
            size = copied + sum(values.get_total_buffer_size() for values in coded)
            # A second large batch is not read just to be measured.
            is_one_of_several = 0 < copied <= Sizes.current().part_bytes and next(batches, None)
            return size + (copied if is_one_of_several else 0)

        with self._reading("in its first rows"):
            return list(map(needed, columns))

    def specimen(self) -> pa.RecordBatch:
        if SPECIMEN_KEY in self.metadata:
            return pa.ipc.open_stream(self.metadata[SPECIMEN_KEY]).read_next_batch()
        with self._reading("in its first rows"):
            mapped, _ = self._map()
            return specimen(
                self._schema(mapped), lambda at: next(self._whole_batches(mapped, [at]), [None])[0]
            )

    def _schema(self, mapped: mmap.mmap) -> pa.Schema:
        opener = pa.ipc.open_file if ArrowMetadata(mapped).is_file else pa.ipc.open_stream
        return opener(pa.py_buffer(mapped)).schema

    def _batches(self, columns: Sequence[int]) -> Iterator[list[pa.Array]]:
        mapped, _ = self._map()
        sizes = Sizes.current()
        for whole in self._whole_batches(mapped, columns):
            for arrays in pieces(whole, sizes.table_batch_bytes, sizes.batch_records):
                for array in arrays:
                    array.validate(full=True)  # the kernels trust offsets
                yield arrays
                mapped.madvise(mmap.MADV_DONTNEED)

    def _whole_batches(self, mapped: mmap.mmap, columns: Sequence[int]) -> Iterator[list[pa.Array]]:
        content, fields = pa.py_buffer(mapped), sorted(set(columns))
        options = pa.ipc.IpcReadOptions(included_fields=fields)
        metadata = ArrowMetadata(mapped)
        if not metadata.is_file:
            batches = self._streams(pa.BufferReader(content), options)
        elif metadata.is_compressed():
            batches = _some_columns(content, metadata, options)
        else:
            fields, file = list(range(len(self.names))), pa.ipc.open_file(content)
            batches = map(file.get_batch, range(file.num_record_batches))
        for batch in batches:
            arrays = [batch.column(fields.index(column)) for column in columns]
            for array in arrays:
                array.validate()
            yield arrays

    def _streams(
        self, source: pa.BufferReader, options: pa.ipc.IpcReadOptions
    ) -> Iterator[pa.RecordBatch]:
        """A file may hold several, one after another."""
        first = None
        while (start := source.tell()) < source.size():
            stream = pa.ipc.open_stream(source, options=options)
            if first is None:
                first = stream.schema
            elif (stream.schema.names, stream.schema.types) != (first.names, first.types):
                problem = "another stream begins here, with other columns. Give the streams apart."
                raise self.error(problem, f"byte {start:,}")
            yield from stream


def _some_columns(
    content: pa.Buffer, metadata: ArrowMetadata, options: pa.ipc.IpcReadOptions
) -> Iterator[pa.RecordBatch]:
    """To leave columns out of a file, pyarrow takes room for all. Of a stream it takes none."""
    file, source = pa.ipc.open_file(content, options=options), pa.BufferReader(content)
    start, stream = metadata.stream_start(), None
    if start is not None and not metadata.has_dictionaries():
        source.seek(start)
        with suppress(pa.ArrowNotImplementedError):  # only the footer's types are disguised
            stream = pa.ipc.open_stream(source, options=options)
    if stream is None:
        yield from map(file.get_batch, range(file.num_record_batches))
        return
    for offset in metadata.batch_offsets():
        source.seek(offset)
        if (batch := next(iter(stream), None)) is None:
            raise ValueError("a batch that its footer lists is missing")
        yield batch


def _copied_bytes(array: pa.Array, content: pa.Buffer) -> int:
    inside = range(content.address, content.address + content.size)
    return sum(b.size for b in array.buffers() if b is not None and b.address not in inside)
