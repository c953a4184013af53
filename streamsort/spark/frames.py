"""DataFrames of edges and vertices as one of pairs, by the rules for any other input."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as f

from streamsort.errors import InputError
from streamsort.graph.earlier_outputs import check_dataset, check_earlier
from streamsort.graph.id_types import IdColumn, candidate_types
from streamsort.graph.pairs import Counts
from streamsort.graph.provenance import has_output_columns
from streamsort.graph.selection import Selection, select_edges, select_vertices
from streamsort.options import InputOptions
from streamsort.progress import Warn
from streamsort.spark.mapreduce import record
from streamsort.spark.storage import stored_metadata
from streamsort.tables.table import File, Rows, Table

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

    rows = 1

    def __init__(self, name: str, frame: DataFrame) -> None:
        super().__init__(File(name, name, ""))
        if has_output_columns(frame.columns):
            self.metadata = stored_metadata(frame)
        self.names = frame.columns
        self.types = [_arrow_type(kind) for _, kind in frame.dtypes]

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        raise TypeError("only Spark reads a DataFrame")


@dataclass(frozen=True)
class _Input:
    frame: DataFrame  # with its columns named by position, so that no name is ever parsed
    selection: Selection

    def column(self, at: int) -> Column:
        return f.col(f"c{at}")


class Frames:
    def __init__(
        self,
        edges: Sequence[Named],
        vertices: Sequence[Named],
        options: InputOptions,
        warn: Warn,
        min_size: int = 1,
    ) -> None:
        self._options = options
        selections = [select_edges(_Columns(*named), options, warn) for named in edges]
        selections += [
            select_vertices(_Columns(*named), options.vertex_column) for named in vertices
        ]
        self._inputs = [
            _Input(frame.toDF(*(f"c{at}" for at in range(len(frame.columns)))), selection)
            for (_, frame), selection in zip([*edges, *vertices], selections, strict=True)
        ]
        columns = [IdColumn(s.table, end) for s in selections for end in s.ends]
        self.kind = candidate_types(columns)[0]
        self.counts = Counts()
        cut = check_earlier(selections, options, min_size, warn)
        dataset = self._only_space()
        if dataset is not None:
            check_dataset(selections, dataset, warn)
        self.provenance = options.provenance(str(self.kind), dataset, max(cut, min_size))

    def describe(self) -> list[dict[str, str]]:
        return [i.selection.describe() for i in self._inputs if not i.selection.lists_vertices]

    def pairs(self) -> DataFrame:
        """The columns v and u. Each end of an edge that is dropped becomes a loop."""
        parts = []
        for given in self._inputs:
            v, u = (self._id(given, end) for end in given.selection.ends)
            kept = v.isNotNull() & u.isNotNull() & self._heavy(given)
            pairs = f.when(kept, f.array(record(v, u))).otherwise(
                f.array(record(v, v), record(u, u))
            )
            parts.append(given.frame.select(f.inline(pairs)).where(f.col("v").isNotNull()))
        return reduce(DataFrame.union, parts)

    def check(self) -> None:
        """One pass that counts the rows, and refuses what any other input would be refused for."""
        for given in self._inputs:
            selection, table = given.selection, given.selection.table
            v, u = (self._id(given, end) for end in selection.ends)
            whole = v.isNotNull() & u.isNotNull()
            faults = dict(self._faults(given))
            totals = [f.lit(True), ~whole, whole & ~self._heavy(given), *faults.values()]
            rows, nulls, light, *found = given.frame.agg(*map(f.count_if, totals)).collect()[0]
            for (column, problem), count in zip(faults, found, strict=True):
                if count:
                    place = f"{count:,} rows of column {table.names[column]!r}"
                    raise table.error(problem, place)
            self.counts.edges += 0 if selection.lists_vertices else rows
            self.counts.null_rows += nulls
            self.counts.below_threshold += light

    def _faults(self, given: _Input) -> Iterator[tuple[tuple[int, str], Column]]:
        selection = given.selection
        for end in selection.ends:
            kind, value = selection.table.types[end], given.column(end)
            if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
                inexact = self._id(given, end).isNull() | (self._id(given, end) != value)
                inexact |= f.abs(value) >= _EXACT_BELOW.get(kind, 2.0**63)
                problem = "the id is not exactly a signed 64-bit integer. Store the ids as text."
                yield (end, problem), value.isNotNull() & ~f.isnan(value) & inexact
            if not self._options.drop_nulls:
                problem = "the id is missing. Fill it in, or drop such rows (--drop-nulls)."
                yield (end, problem), self._id(given, end).isNull()
        if selection.weight is not None and not self._options.drop_nulls:
            weight, problem = (
                given.column(selection.weight),
                "the weight is missing. Add --drop-nulls.",
            )
            yield (selection.weight, problem), weight.isNull() | f.isnan(weight)

    def _id(self, given: _Input, column: int) -> Column:
        return given.column(column).try_cast(next(n for n, t in _TYPES.items() if t == self.kind))

    def _heavy(self, given: _Input) -> Column:
        table, column = given.selection.table, given.selection.weight
        if column is None:
            return f.lit(True)
        kind, weight = table.types[column], given.column(column)
        if not (pa.types.is_primitive(kind) or pa.types.is_decimal(kind)):
            raise table.error(
                f"on Spark, the weights must be numbers. Cast {table.names[column]!r}."
            )
        bound = self._options.threshold or 0
        if pa.types.is_integer(kind) and abs(bound) < 2**63:
            least = f.lit(math.ceil(bound))
        else:
            least = f.lit(float(bound)).cast("float" if kind == pa.float32() else "double")
        return f.coalesce((weight >= least) & ~f.isnan(weight), f.lit(False))

    def _only_space(self) -> str | None:
        names: set[object] = set()
        for given in self._inputs:
            for space in set(given.selection.spaces) - {None}:
                if isinstance(space, int):
                    distinct = given.frame.select(given.column(space)).distinct().dropna()
                    names |= {row[0] for row in distinct.take(2)}
                else:
                    names.add(space)
            if len(names) > 1:
                raise InputError(
                    f"{given.selection.table.file.name}: the ids are of several spaces, which "
                    "Spark does not tell apart here. Put each id's dataset into the id."
                )
        return str(names.pop()) if names else None


def _arrow_type(name: str) -> pa.DataType:
    """A type that cannot be an id or a weight stands as a struct."""
    if name.startswith("decimal"):
        return pa.decimal128(38, 0)
    is_text = name.startswith(("string collate", "varchar", "char"))
    return _TYPES.get("string" if is_text else name, pa.struct([]))
