"""Writing a table in the format that its name asks for, and reading it again."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from streamsort.base.errors import InputError
from streamsort.base.sizing import Sizes
from streamsort.storage.destination import STANDARD_OUTPUT
from streamsort.storage.objects import open_for_reading
from streamsort.tables.compression import compressing
from streamsort.tables.text.lines import LONGEST_LINE
from streamsort.tables.writing.output_text import delimited_sink
from streamsort.tables.writing.sinks import Encoder, Sink, arrow_sink, json_sink, parquet_sink

_KINDS = {"": "parquet", ".parquet": "parquet", ".pq": "parquet", ".csv": ",", ".tsv": "\t"}
_KINDS |= dict.fromkeys((".arrow", ".feather", ".ipc"), "arrow")
_KINDS |= dict.fromkeys((".jsonl", ".ndjson"), "jsonl")
_COMPRESSIONS = {".gz": "gzip", ".zst": "zstd"}
NOT_PARQUET = (*(ending for ending, kind in _KINDS.items() if kind != "parquet"), *_COMPRESSIONS)


@dataclass(frozen=True)
class Format:
    kind: str  # parquet, arrow, jsonl, or the delimiter of a text file
    for_spreadsheets: bool = False
    compression: str | None = None
    codec: str | None = None  # inside Parquet or Arrow, if that is not ours to choose
    is_stream: bool = False  # Arrow's format that has no footer

    @classmethod
    def of(cls, name: str, for_spreadsheets: bool = False) -> "Format":
        path = Path("labels.csv" if name == STANDARD_OUTPUT else name.lower())
        compression = _COMPRESSIONS.get(path.suffix)
        kind = _KINDS.get(Path(path.stem).suffix if compression else path.suffix)
        if kind is None or (compression and not cls(kind).is_text):
            raise InputError(
                f"{name}: the output's format is told by its ending. End the name with .parquet, "
                ".arrow, .csv, .tsv or .jsonl. The last three may have .gz or .zst after them."
            )
        if for_spreadsheets and not cls(kind).is_delimited:
            raise InputError("--spreadsheet-safe is for text. End the output with .csv or .tsv.")
        return cls(kind, for_spreadsheets, compression)

    @property
    def is_text(self) -> bool:
        return self.kind not in ("parquet", "arrow")

    @property
    def is_delimited(self) -> bool:
        return self.is_text and self.kind != "jsonl"

    @contextmanager
    def sink(
        self, file: BinaryIO, schema: pa.Schema, encoder: Encoder | None = None
    ) -> Iterator[Sink]:
        """The one way from rows to a file. Records bring an `encoder` that keeps their form."""
        with (
            compressing(file, self.compression) as content,
            (encoder or self.encoder)(content, schema) as encode,
        ):
            yield lambda batch: encode(batch) if len(batch) else None

    def write(self, file: BinaryIO, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
        with self.sink(file, schema) as write:
            for batch in batches:
                write(batch)

    def encoder(self, file: BinaryIO, schema: pa.Schema) -> AbstractContextManager[Sink]:
        """As suits our own tables, such as labels."""
        if self.is_delimited:
            return delimited_sink(file, schema, self.kind, self.for_spreadsheets)
        if self.kind != "parquet":
            is_arrow = self.kind == "arrow"
            return (
                arrow_sink(file, schema, self.codec, self.is_stream)
                if is_arrow
                else json_sink(file)
            )
        # Ids hardly repeat, so dictionary encoding would only cost time.
        repeating = [name for name in schema.names if "space" in name or name == "change"]
        # Components come in no order, so their bounds would help no reader, and text's are slow.
        bounded = [name for name in schema.names if not name.startswith("component")]
        return parquet_sink(file, schema, Sizes.current().table_batch_bytes, repeating, bounded)

    def read(
        self, place: Path | str, schema: pa.Schema, has_header: bool = True
    ) -> pa.RecordBatchReader:
        """Of a file or an object. From text, ids other than integers come as they are spelt."""
        if self.kind == "parquet":
            is_folder = isinstance(place, Path) and place.is_dir()
            return _read_parts(sorted(Path(place).glob("part-*")) if is_folder else [place])
        if self.kind == "arrow":
            file = pa.ipc.open_file(_open(place))
            return pa.RecordBatchReader.from_batches(
                file.schema, map(file.get_batch, range(file.num_record_batches))
            )
        content = pa.input_stream(_open(place), self.compression)
        if self.kind == "jsonl":
            from streamsort.tables.json.writer import read_json_lines

            return read_json_lines(content, schema, str(place))
        from pyarrow import csv

        numeric = [f for f in schema if pa.types.is_primitive(f.type) and not self.for_spreadsheets]
        types = dict.fromkeys(schema.names, pa.string()) | {f.name: f.type for f in numeric}
        reader = csv.open_csv(
            content,
            csv.ReadOptions(
                column_names=None if has_header else schema.names, block_size=LONGEST_LINE
            ),
            csv.ParseOptions(delimiter=self.kind, newlines_in_values=True),
            csv.ConvertOptions(column_types=types),
        )
        return pa.RecordBatchReader.from_batches(
            reader.schema.with_metadata(schema.metadata or {}), reader
        )


def _open(place: Path | str) -> pa.NativeFile:
    return pa.OSFile(bytes(place)) if isinstance(place, Path) else open_for_reading(place)


def _read_parts(parts: Iterable[Path | str]) -> pa.RecordBatchReader:
    """A Parquet file or Spark's parts, in order and a row group at a time."""
    files = [pq.ParquetFile(_open(part), pre_buffer=False) for part in parts]
    batches = (
        batch
        for file in files
        for group in range(file.num_row_groups)
        for batch in file.iter_batches(row_groups=[group])
    )
    return pa.RecordBatchReader.from_batches(files[0].schema_arrow, batches)
