"""What the library's functions give back."""

from pathlib import Path
from typing import Any

import pyarrow as pa

from streamsort.errors import InputError
from streamsort.report import Report
from streamsort.tables.output_format import Format


class _Result:
    def __init__(
        self,
        report: Report,
        path: Path | None,
        format: Format,
        schema: pa.Schema,
        has_header: bool = True,
    ) -> None:
        self.report = report
        self.path = path
        self._format, self._schema, self._has_header = format, schema, has_header

    def _reader(self) -> pa.RecordBatchReader:
        if self.path is None:
            raise InputError("The output is not in a local file. Read it from where it went.")
        return self._format.read(self.path, self._schema, self._has_header)

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        return self._reader().__arrow_c_stream__(requested_schema)


class Components(_Result):
    """A finished run. pyarrow, Polars and DuckDB take it as a table."""

    @property
    def labels(self) -> pa.RecordBatchReader:
        """A new reader of the output, which takes a batch from disk at a time."""
        return self._reader()

    def __repr__(self) -> str:
        report = self.report
        return (
            f"<Components: {report.components:,} of {report.vertices:,} vertices, in {self.path}>"
        )


class Records(_Result):
    """What `join` or `dedupe` wrote. pyarrow, Polars and DuckDB take it as a table."""

    @property
    def records(self) -> pa.RecordBatchReader:
        """A new reader of the output, which takes a batch from disk at a time."""
        return self._reader()

    def __repr__(self) -> str:
        report = self.report
        return f"<Records: {report.rows_written:,} of {report.records:,} rows, in {self.path}>"


class Statistics(_Result):
    """What `stats` wrote. pyarrow, Polars and DuckDB take it as a table."""

    @property
    def rows(self) -> pa.RecordBatchReader:
        """A new reader of the output, which takes a batch from disk at a time."""
        return self._reader()

    def __repr__(self) -> str:
        return f"<Statistics: {self.report.components:,} components, in {self.path}>"
