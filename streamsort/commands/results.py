"""What the library's functions give back."""

from pathlib import Path
from typing import Any

import pyarrow as pa

from streamsort.errors import InputError
from streamsort.report import Report
from streamsort.tables.output_format import Format


class Components:
    """A finished run. pyarrow, Polars and DuckDB take it as a table."""

    def __init__(
        self, report: Report, path: Path | None, format: Format, schema: pa.Schema
    ) -> None:
        self.report = report
        self.path = path
        self._format, self._schema = format, schema

    @property
    def labels(self) -> pa.RecordBatchReader:
        """A new reader of the output, which takes a batch from disk at a time."""
        if self.path is None:
            raise InputError("The labels are not in a local file. Read them from where they went.")
        return self._format.read(self.path, self._schema)

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        return self.labels.__arrow_c_stream__(requested_schema)

    def __repr__(self) -> str:
        report = self.report
        return (
            f"<Components: {report.components:,} of {report.vertices:,} vertices, in {self.path}>"
        )
