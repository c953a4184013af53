"""Writing a table in the format that its name asks for, and reading it again."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from streamsort.errors import InputError
from streamsort.storage.destination import STANDARD_OUTPUT
from streamsort.tables.sinks import arrow_sink, parquet_sink
from streamsort.tables.text.fields import LONGEST_LINE
from streamsort.tables.text.writer import write_text

ROW_GROUP_BYTES = 4 << 20
_KINDS = {"": "parquet", ".parquet": "parquet", ".pq": "parquet", ".csv": ",", ".tsv": "\t"}
_KINDS |= dict.fromkeys((".arrow", ".feather", ".ipc"), "arrow")


@dataclass(frozen=True)
class Format:
    kind: str  # parquet, arrow, or the delimiter of a text file
    for_spreadsheets: bool = False

    @classmethod
    def of(cls, name: str, for_spreadsheets: bool = False) -> "Format":
        suffix = ".csv" if name == STANDARD_OUTPUT else Path(name).suffix.lower()
        if suffix not in _KINDS:
            raise InputError(
                f"{name}: the output's format is told by its ending. "
                "End the name with .parquet, .arrow, .csv or .tsv."
            )
        if for_spreadsheets and suffix not in (".csv", ".tsv"):
            raise InputError("--spreadsheet-safe is for text. End the output with .csv or .tsv.")
        return cls(_KINDS[suffix], for_spreadsheets)

    @property
    def is_text(self) -> bool:
        return self.kind not in ("parquet", "arrow")

    def write(self, file: BinaryIO, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
        if self.is_text:
            write_text(file, schema, filter(len, batches), self.kind, self.for_spreadsheets)
            return
        # Ids hardly repeat, so dictionary encoding would only cost time.
        repeating = [name for name in schema.names if "space" in name or name == "change"]
        # Components come in no order, so their bounds would help no reader, and text's are slow.
        bounded = [name for name in schema.names if not name.startswith("component")]
        with (
            parquet_sink(file, schema, ROW_GROUP_BYTES, repeating, bounded)
            if self.kind == "parquet"
            else arrow_sink(file, schema)
        ) as write:
            for batch in batches:
                write(batch)

    def read(self, path: Path, schema: pa.Schema, has_header: bool = True) -> pa.RecordBatchReader:
        """From a text file, ids other than plain integers come as the text that was written."""
        if self.kind == "parquet":
            return read_parts(path)
        if self.kind == "arrow":
            file = pa.ipc.open_file(pa.OSFile(bytes(path)))
            return pa.RecordBatchReader.from_batches(
                file.schema, map(file.get_batch, range(file.num_record_batches))
            )
        from pyarrow import csv

        numeric = [f for f in schema if pa.types.is_primitive(f.type) and not self.for_spreadsheets]
        types = dict.fromkeys(schema.names, pa.string()) | {f.name: f.type for f in numeric}
        reader = csv.open_csv(
            pa.OSFile(bytes(path)),
            csv.ReadOptions(
                column_names=None if has_header else schema.names, block_size=LONGEST_LINE
            ),
            csv.ParseOptions(delimiter=self.kind, newlines_in_values=True),
            csv.ConvertOptions(column_types=types),
        )
        return pa.RecordBatchReader.from_batches(
            reader.schema.with_metadata(schema.metadata or {}), reader
        )


def read_parts(path: Path) -> pa.RecordBatchReader:
    """A Parquet file or a folder of Spark's parts, in order and a row group at a time."""
    parts = sorted(path.glob("part-*")) if path.is_dir() else [path]
    files = [pq.ParquetFile(pa.OSFile(bytes(part)), pre_buffer=False) for part in parts]
    batches = (
        batch
        for file in files
        for group in range(file.num_row_groups)
        for batch in file.iter_batches(row_groups=[group])
    )
    return pa.RecordBatchReader.from_batches(files[0].schema_arrow, batches)
