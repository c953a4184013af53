"""Tables that a program holds, such as DataFrames. Each is copied to the work folder."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, groupby
from types import SimpleNamespace
from typing import Any

import pyarrow as pa

from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.base.sizing import Sizes
from streamsort.engine import Engine
from streamsort.storage.files import File, work_copy
from streamsort.storage.held import kind_of, kind_of_table
from streamsort.storage.sources import Source
from streamsort.tables.columnar.compact import SPECIMEN_KEY, compact_field, pieces, specimen
from streamsort.tables.columnar.typed import MIXED_KEY
from streamsort.tables.json.blocks import CONVERSION_ERRORS
from streamsort.tables.python import python_values, sparse
from streamsort.tables.python.one_shot import OneShot
from streamsort.tables.table import Table


def copy_tables(source: Source, are_edges: bool, engine: Engine) -> Iterator[File]:
    """A copy for each run of rows that have the same types. They are then parts of one input."""
    name, item = source.name, source.value
    one_shot = OneShot(name, item)
    rows = 0
    _warn_of_zones(name, item, engine.warn)

    def batches(part: str, readers: Iterable[pa.RecordBatchReader]) -> Iterator[pa.RecordBatch]:
        nonlocal rows
        for reader in readers:
            with _reading(part):
                for batch in reader:
                    rows += len(batch)
                    yield batch

    readers = (_reader(name, table) for table in _tables(name, item, are_edges))
    has_columns = False
    for number, (schema, run) in enumerate(groupby(readers, lambda reader: reader.schema)):
        has_columns = True
        part = f"{name}, part {number + 1}" if number else name
        yield _copy(part, schema, batches(part, run), engine, source)
    if not rows:
        one_shot.check_empty(are_edges, has_columns, engine.warn)
    if not has_columns:
        ends = python_values.EDGE_COLUMNS[:2] if are_edges else ["column 1"]
        yield _copy(name, pa.schema(dict.fromkeys(ends, pa.null())), iter(()), engine, source)


def describe_copy(table: Table, are_edges: bool) -> None:
    """Take in what the copy's metadata says of the thing that was copied."""
    if are_edges and sparse.SHAPE_KEY in table.metadata:
        sparse.declare_shape(table)
    if not are_edges and python_values.UNNAMED_KEY in table.metadata:
        table.has_names = False


def _tables(name: str, item: Any, are_edges: bool) -> Iterator[Any]:
    """The item, as tables that export an Arrow stream. Only a few rows are made at a time."""
    kind = kind_of(item)
    if kind == "stream":
        yield item
    elif kind == "lazy frame":
        yield from _of_lazy_frame(name, item)
    elif kind == "dataset":
        yield from _of_dataset(name, item)
    elif kind == "sparse":
        yield from sparse.of_matrix(name, item)
    elif kind == "array":
        yield from python_values.of_array(name, item, are_edges)
    elif kind == "columns":
        yield from python_values.of_columns(name, item)
    elif kind == "column" and not are_edges and not isinstance(next(iter(item), None), dict):
        title = getattr(item, "name", None)
        yield from python_values.of_columns(name, {title or "column 1": item})
    else:
        values = iter(item)
        for first in values:
            if kind_of_table(first) not in (None, "column"):
                for table in chain([first], values):
                    yield from _tables(name, table, are_edges)
            else:
                yield from python_values.of_rows(name, chain([first], values), are_edges)


def _copied_rows() -> int:
    return max(1, Sizes.current().batch_records // 2)


def _of_lazy_frame(name: str, frame: Any) -> Iterator[Any]:
    try:
        yield frame.clear().collect()  # its columns, should it have no rows
        yield from frame.collect_batches(chunk_size=_copied_rows())
    except sys.modules["polars"].exceptions.PolarsError as error:
        raise InputError(f"{name}: its query failed ({str(error)[:300]}).") from error


def _of_dataset(name: str, dataset: Any) -> Iterator[Any]:
    from pyarrow.dataset import ParquetFileFormat, ParquetFragmentScanOptions

    # By default, a scan reads far ahead, and keeps all that it buffered (apache/arrow#39808).
    options = {"batch_size": _copied_rows(), "batch_readahead": 0, "fragment_readahead": 1}
    if isinstance(getattr(dataset, "format", None), ParquetFileFormat):
        options["fragment_scan_options"] = ParquetFragmentScanOptions(
            pre_buffer=False, use_buffered_stream=True, buffer_size=Sizes.current().batch_bytes
        )
    with _reading(name):
        reader = dataset.scanner(**options, use_threads=False).to_reader()
    yield reader


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, TypeError) as error:
        raise InputError(f"{name}: cannot be read as a table ({error}).") from error


def _reader(name: str, table: Any) -> pa.RecordBatchReader:
    with _reading(name):
        reader = pa.RecordBatchReader.from_stream(_from_pandas(_without_wide_integers(table)))
        return _with_ordered_enums(reader) if type(table).__name__ == "DuckDBPyRelation" else reader


def _with_ordered_enums(reader: pa.RecordBatchReader) -> pa.RecordBatchReader:
    """DuckDB exports an ENUM's values in their order, and does not say that they have one."""

    def ordered(array: pa.Array) -> pa.Array:
        if not pa.types.is_dictionary(array.type):
            return array
        return pa.DictionaryArray.from_arrays(array.indices, array.dictionary, ordered=True)

    if not any(map(pa.types.is_dictionary, reader.schema.types)):
        return reader
    schema = pa.schema(
        field.with_type(ordered(pa.nulls(0, field.type)).type) for field in reader.schema
    )
    batches = (pa.record_batch(list(map(ordered, b.columns)), schema=schema) for b in reader)
    return pa.RecordBatchReader.from_batches(schema, batches)


def _from_pandas(table: Any) -> Any:
    """A column that Arrow has no type for is left empty, and is refused only if it is read."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(table, pandas.DataFrame):
        return table
    frame = _with_exact_times(table)
    with suppress(*CONVERSION_ERRORS):
        return pa.Table.from_pandas(frame)
    frame, mixed = frame.copy(deep=False), {}
    for at, name in enumerate(frame.columns):
        try:
            pa.array(frame.iloc[:, at], from_pandas=True)
        except CONVERSION_ERRORS as error:
            mixed[str(name)] = str(error)[:200]
            frame.isetitem(at, pandas.array([None] * len(frame), "string"))
    converted = pa.Table.from_pandas(frame)
    metadata = converted.schema.metadata | {MIXED_KEY: json.dumps(mixed)}
    return converted.replace_schema_metadata(metadata)


def _with_exact_times(table: Any) -> Any:
    """pyarrow gives all the objects in a column of pandas the type of the first."""
    for at in (at for at, kind in enumerate(table.dtypes) if kind == "object"):
        values = table.iloc[:, at].to_numpy()
        if (times := python_values.exact_times(values, set(map(type, values)))) is not None:
            table = table.copy(deep=False)
            table.isetitem(at, times.to_pandas().array)
    return table


def _copy(
    name: str, given: pa.Schema, batches: Iterator[pa.RecordBatch], engine: Engine, source: Source
) -> File:
    def compacted() -> Iterator[pa.RecordBatch]:
        for batch in chain([first], batches):
            with _reading(name):
                for arrays in pieces(
                    batch.columns, 2 * Sizes.current().table_batch_bytes, _copied_rows()
                ):
                    yield pa.RecordBatch.from_arrays(arrays, schema=schema)
            engine.meter.check_memory()

    first = next(filter(len, batches), None) or specimen(given, lambda at: None)
    schema = pa.schema(map(compact_field, given), given.metadata)
    if schema.types != given.types:
        empty = specimen(first.schema, first.column)
        stored = b"".join(as_stream(empty.schema, [empty]))
        schema = schema.with_metadata({**(schema.metadata or {}), SPECIMEN_KEY: stored})
    return work_copy(name, as_stream(schema, compacted()), engine, source)


def _warn_of_zones(name: str, item: Any, warn: Warn) -> None:
    """DuckDB exports a time of day without its zone, since Arrow has no such type."""
    if type(item).__name__ == "DuckDBPyRelation":
        for column, kind in zip(item.columns, item.types, strict=True):
            if "TIME WITH TIME ZONE" in str(kind):
                warn(
                    f"{name}, {column!r}: its type TIME WITH TIME ZONE cannot be carried, so the "
                    "zone is left out. Cast it to text first, if you need it."
                )


def _without_wide_integers(table: Any) -> Any:
    """Arrow has no type for Polars' 128-bit integers, so they go as text."""
    polars = sys.modules.get("polars")
    if polars is None or not isinstance(table, polars.DataFrame):
        return table
    wide = [name for name, kind in table.schema.items() if str(kind) in ("Int128", "UInt128")]
    return table.cast(dict.fromkeys(wide, polars.String)) if wide else table


def as_stream(schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> Iterator[bytes]:
    """The bytes of an Arrow stream, as the batches come."""
    written: list[bytes] = []
    file = pa.PythonFile(SimpleNamespace(write=written.append, closed=False), "w")
    with pa.ipc.new_stream(file, schema) as writer:
        for batch in batches:
            writer.write(batch)
            yield from written
            written.clear()
    yield from written
