"""What the library's functions give back."""

import warnings
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import pyarrow as pa

from streamsort.base import compute as pc
from streamsort.base.errors import InputError, StreamsortError
from streamsort.base.keywords import with_keywords
from streamsort.base.printing import printable
from streamsort.base.report import Report
from streamsort.storage.objects import is_object
from streamsort.tables.writing.output_format import Format

SHOWN_ROWS, SHOWN_COLUMNS, SHOWN_WIDTH = 5, 8, 38


class Result:
    """A report, and the table that goes with it."""

    def __init__(
        self,
        report: Report,
        path: Path | None,
        format: Format | None,
        schema: pa.Schema,
        has_header: bool = True,
    ) -> None:
        self.report = report
        self.path = path
        self._format, self._schema, self._has_header = format, schema, has_header

    def to_arrow(self) -> pa.Table:
        """The whole output, in memory."""
        return self._reader().read_all()

    def to_pandas(self) -> Any:
        """The whole output, as a pandas DataFrame."""
        pandas, table = _imported("pandas"), self.to_arrow()
        frame = table.to_pandas()
        exact = {pa.int64(): pandas.Int64Dtype(), pa.uint64(): pandas.UInt64Dtype()}
        for name in (name for name in table.column_names if table.column_names.count(name) == 1):
            # Beside a gap, pandas would make floats of long ids, and round them.
            if name in frame and _has_gaps_and_long_integers(table[name]):
                frame[name] = table[name].to_pandas(types_mapper=exact.get).array
        return frame

    def to_polars(self) -> Any:
        """The whole output, as a Polars DataFrame."""
        return _imported("polars").from_arrow(self.to_arrow())

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        return self._reader().__arrow_c_stream__(requested_schema)

    def _reader(self) -> pa.RecordBatchReader:
        is_ours = is_object(self.report.output) and self._schema is not None  # and not Spark's
        place = self.report.output if is_ours else self.path
        if self._format is None:
            raise InputError(f"{self.report.output}: this is a folder. Read the files in it.")
        if place is None:
            raise InputError("The output is not in a local file. Read it from where it went.")
        return self._format.read(place, self._schema, self._has_header)

    def _shown(self, counts: str) -> str:
        """A title, and the first rows of a local output that is still there."""
        place = f", in {self.report.output}" if self.report.output else ""
        lines = [f"<{type(self).__name__}: {counts}{place}>"]
        with suppress(OSError, StreamsortError, pa.ArrowException):
            first = next(iter(self._reader()), None) if self.path else None
            if first is not None:
                lines += _aligned(first.slice(0, SHOWN_ROWS))
                if (more := self.report.rows_written - min(len(first), SHOWN_ROWS)) > 0:
                    lines.append(f"... and {more:,} more")
        return "\n".join(lines)


class Components(Result):
    """A finished run. pyarrow, Polars and DuckDB take it as a table."""

    @property
    def labels(self) -> pa.RecordBatchReader:
        """A new reader of the output, which takes a batch from disk at a time."""
        return self._reader()

    def __repr__(self) -> str:
        report = self.report
        noun = "component" if report.components == 1 else "components"
        counts = f"{report.vertices:,} vertices in {report.components:,} {noun}"
        return self._shown(f"{counts}, the largest of {report.largest:,}")


class Records(Result):
    """What `join` or `dedupe` wrote. pyarrow, Polars and DuckDB take it as a table."""

    _dropped: "Records | None" = None
    _dropped_warning: str | None = None  # which matters only to a caller who reads them

    @property
    def dropped(self) -> pa.RecordBatchReader:
        """A new reader of the rows that `dedupe` left out, each with its `kept_id`."""
        if self._dropped is None:
            raise InputError(
                "No dropped rows were written. Give dedupe a file for them as --dropped, or no "
                "output. The records must have no column 'kept_id'."
            )
        if self._dropped_warning:
            warnings.warn(with_keywords(self._dropped_warning), stacklevel=2)
        return self._dropped.records

    @property
    def records(self) -> pa.RecordBatchReader:
        """A new reader of the output, which takes a batch from disk at a time."""
        return self._reader()

    def __repr__(self) -> str:
        return self._shown(f"{self.report.rows_written:,} of {self.report.records:,} rows")


class Statistics(Result):
    """What `stats` wrote. pyarrow, Polars and DuckDB take it as a table."""

    @property
    def rows(self) -> pa.RecordBatchReader:
        """A new reader of the output, which takes a batch from disk at a time."""
        return self._reader()

    def __repr__(self) -> str:
        return self._shown(f"{self.report.components:,} components")


class Chain(Result):
    """What `why` found, with a row for each link. It is true if the two ids are connected."""

    @property
    def links(self) -> pa.RecordBatchReader:
        """A new reader of the output, which takes a batch from disk at a time."""
        return self._reader()

    @property
    def connected(self) -> bool:
        """Whether the two ids are in one component."""
        return bool(self.report.chain and self.report.chain["connected"])

    def __bool__(self) -> bool:
        return self.connected

    def __repr__(self) -> str:
        return self._shown(f"{self.report.rows_written:,} links" if self.connected else "apart")


class Scores(Result):
    """What `score` wrote. pyarrow, Polars and DuckDB take it as a table."""

    @property
    def rows(self) -> pa.RecordBatchReader:
        """A new reader of the output."""
        return self._reader()

    def __repr__(self) -> str:
        return self._shown(f"over {self.report.vertices:,} ids")


def _has_gaps_and_long_integers(values: pa.ChunkedArray) -> bool:
    if not (values.null_count and pa.types.is_integer(values.type)):
        return False
    return any(abs(end or 0) > 2**53 for end in pc.min_max(values).as_py().values())


def _imported(library: str) -> Any:
    try:
        return import_module(library)
    except ModuleNotFoundError:
        raise ModuleNotFoundError(f"This needs {library}: pip install {library}") from None


def _aligned(rows: pa.RecordBatch) -> list[str]:
    def cell(value: object) -> str:
        text = printable(str(value)[:200])
        return text if len(text) <= SHOWN_WIDTH else text[: SHOWN_WIDTH - 3] + "..."

    columns = [
        [cell(name), *map(cell, values)]
        for name, values in list(zip(rows.schema.names, rows.columns, strict=True))[:SHOWN_COLUMNS]
    ]
    if rows.num_columns > SHOWN_COLUMNS:
        columns.append(["..."] * (len(rows) + 1))
    widths = [max(map(len, column)) for column in columns]
    return ["  ".join(map(str.rjust, line, widths)) for line in zip(*columns, strict=True)]
