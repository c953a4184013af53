"""DataFrames of edges and vertices as one of pairs, by the rules for any other input."""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import ge, le

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as f

from streamsort.base.errors import InputError
from streamsort.base.progress import Warnings
from streamsort.graph.columns.selection import Selection, select_edges, select_vertices
from streamsort.graph.plan import InputPlan
from streamsort.graph.weights import bounds
from streamsort.options import InputOptions
from streamsort.spark.mapreduce import record
from streamsort.spark.storage import stored_metadata
from streamsort.spark.totals import Totals
from streamsort.storage.files import File
from streamsort.tables.label_names import has_output_columns
from streamsort.tables.table import Rows, Table

_TYPES = {
    "tinyint": pa.int8(),
    "smallint": pa.int16(),
    "int": pa.int32(),
    "bigint": pa.int64(),
    "float": pa.float32(),
    "double": pa.float64(),
    "string": pa.string(),
    "binary": pa.binary(),
    "void": pa.null(),
}
_EXACT_BELOW = {pa.float32(): 2.0**24, pa.float64(): 2.0**53}

Named = tuple[str, DataFrame]


class _Columns(Table):
    """A DataFrame's columns, for choosing among. Spark reads the rows."""

    kind = "DataFrame"
    rows = 1

    def __init__(self, name: str, frame: DataFrame) -> None:
        super().__init__(File(name, name, ""))
        self.names = frame.columns
        self.types = [_arrow_type(kind) for _, kind in frame.dtypes]
        if has_output_columns(frame.columns):
            self.metadata = stored_metadata(frame)
        # Named by position, so that none of the user's names is ever parsed.
        self.frame = frame.toDF(*(f"c{at}" for at in range(len(self.names))))

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        raise TypeError("only Spark reads a DataFrame")


class Frames(InputPlan):
    def __init__(
        self,
        edges: Sequence[Named],
        vertices: Sequence[Named],
        options: InputOptions,
        warn: Warnings,
        min_size: int = 1,
    ) -> None:
        selections = [select_edges(_Columns(*named), options, warn) for named in edges]
        selections += [
            select_vertices(_Columns(*named), options.vertex_column) for named in vertices
        ]
        super().__init__(selections, options, _space_names, warn, min_size)
        self.kind = self.id_types[0]
        self._totals: list[Totals] = []
        if self.spaces:
            raise InputError(
                f"{edges[0][0]}: the ids are of several spaces, which Spark does not tell apart "
                "here. Put each id's dataset into the id."
            )

    def pairs(self, counted_on_the_way: bool) -> DataFrame:
        """The columns v and u. Each end of an edge that is dropped becomes a loop."""
        self._totals = [
            Totals(_frame(given), self._counts(given), counted_on_the_way)
            for given in self.selections
        ]
        rows = (totals.rows for totals in self._totals)
        return reduce(DataFrame.union, map(self._pairs, self.selections, rows))

    def check(self) -> None:
        """Once the pairs are read: count them, and refuse what any other input is refused for."""
        for given, totals in zip(self.selections, self._totals, strict=True):
            table = given.table
            rows, nulls, light, *found = totals.get()
            for (column, problem), count in zip(dict(self._faults(given)), found, strict=True):
                if count:
                    place = f"{count:,} rows of column {table.names[column]!r}"
                    raise table.error(problem, place)
            self.counts.edges += 0 if given.lists_vertices else rows
            self.counts.null_rows += nulls
            self.counts.below_threshold += light

    def _pairs(self, given: Selection, rows: DataFrame) -> DataFrame:
        v, u = (self._id(end) for end in given.ends)
        kept = v.isNotNull() & u.isNotNull() & self._passes_threshold(given)
        if given.weight is None and not self.options.drop_nulls:  # `check` refuses the others
            return rows.where(kept).select(v.alias("v"), u.alias("u"))
        pairs = f.when(kept, f.array(record(v, u))).otherwise(f.array(record(v, v), record(u, u)))
        return rows.select(f.inline(pairs)).where(f.col("v").isNotNull())

    def _counts(self, given: Selection) -> list[Column]:
        v, u = (self._id(end) for end in given.ends)
        whole, faults = v.isNotNull() & u.isNotNull(), dict(self._faults(given)).values()
        kinds = [f.lit(True), ~whole, whole & ~self._passes_threshold(given), *faults]
        return [f.count_if(kind) for kind in kinds]

    def _faults(self, given: Selection) -> Iterator[tuple[tuple[int, str], Column]]:
        for end in given.ends:
            kind, value = given.table.types[end], _column(end)
            if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
                inexact = self._id(end).isNull() | (self._id(end) != value)
                inexact |= f.abs(value) >= _EXACT_BELOW.get(kind, 2.0**63)
                problem = "the id is not exactly a signed 64-bit integer. Store the ids as text."
                yield (end, problem), value.isNotNull() & ~f.isnan(value) & inexact
            if not self.options.drop_nulls:
                problem = "the id is missing. Fill it in, or drop such rows (--drop-nulls)."
                yield (end, problem), self._id(end).isNull()
        if given.weight is not None and not self.options.drop_nulls:
            weight = _column(given.weight)
            problem = "the weight is missing. Add --drop-nulls."
            yield (given.weight, problem), weight.isNull() | f.isnan(weight)

    def _id(self, column: int) -> Column:
        return _column(column).try_cast(next(n for n, t in _TYPES.items() if t == self.kind))

    def _passes_threshold(self, given: Selection) -> Column:
        table, column = given.table, given.weight
        if column is None:
            return f.lit(True)
        kind, weight = table.types[column], _column(column)
        if not (pa.types.is_primitive(kind) or pa.types.is_decimal(kind)):
            raise table.error(
                f"on Spark, the weights must be numbers. Cast {table.names[column]!r}."
            )
        passes = ~f.isnan(weight)
        limits = bounds(self.options.threshold, self.options.max_weight, pa.types.is_integer(kind))
        for bound, compare in zip(limits, (ge, le), strict=True):
            if bound is not None:
                is_exact = pa.types.is_integer(kind) and abs(bound) < 2**63
                as_float = f.lit(float(bound)).cast("float" if kind == pa.float32() else "double")
                passes &= compare(weight, f.lit(bound) if is_exact else as_float)
        return f.coalesce(passes, f.lit(False))


def _frame(given: Selection) -> DataFrame:
    assert isinstance(given.table, _Columns)
    return given.table.frame


def _column(at: int) -> Column:
    return f.col(f"c{at}")


def _space_names(given: Selection) -> set[str]:
    """Two are enough to tell that there are several."""
    names = {space for space in given.spaces if isinstance(space, str)}
    for column in {space for space in given.spaces if isinstance(space, int)}:
        distinct = _frame(given).select(_column(column)).distinct().dropna()
        names |= {str(row[0]) for row in distinct.take(2)}
    return names


def _arrow_type(name: str) -> pa.DataType:
    """A type that cannot be an id or a weight stands as a struct."""
    if name.startswith("decimal"):
        return pa.decimal128(38, 0)
    is_text = name.startswith(("string collate", "varchar", "char"))
    return _TYPES.get("string" if is_text else name, pa.struct([]))
