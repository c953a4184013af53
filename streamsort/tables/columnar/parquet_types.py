"""The types of a Parquet file that pyarrow reads otherwise than their writer meant them."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import count

import pyarrow as pa
import pyarrow.parquet as pq

from streamsort.tables.columnar.nested_types import with_children

SPARK_VERSION = b"org.apache.spark.version"
SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"
_OLD_CALENDAR = (b"org.apache.spark.legacyDateTime", b"org.apache.spark.legacyINT96")
_LOST = {
    "VARIANT": r"\(Variant\(",
    "INTERVAL": r"\(Interval\)",
    "GEOMETRY": r"\(Geometry\(",
    "GEOGRAPHY": r"\(Geography\(",
    "TIME WITH TIME ZONE": r"\(Time\(isAdjustedToUTC=true",
    "BSON": r"\(BSON\)",
}
_LOST_OF_SPARK = re.compile(r'"(?:type|\w+Type)": "(variant|interval|geometry|geography)\b')


def int96_leaves(footer: pq.FileMetaData) -> list[int]:
    """The leaves that hold timestamps as a day and its nanoseconds, as Spark and Hive write."""
    schema = pq.ParquetSchema(footer)  # `footer.schema` makes a cycle, which keeps it in memory
    return [at for at in range(footer.num_columns) if schema.column(at).physical_type == "INT96"]


def is_from_spark(footer: pq.FileMetaData) -> bool:
    """Other writers may have copied Spark's metadata."""
    is_java = (footer.created_by or "").startswith("parquet-mr")
    return is_java and not {SPARK_VERSION, SPARK_SCHEMA}.isdisjoint(footer.metadata or ())


def has_old_calendar(footer: pq.FileMetaData) -> bool:
    """Whether Spark counted early days by the Julian calendar, as it did before version 3."""
    metadata = footer.metadata or {}
    is_old = metadata.get(SPARK_VERSION, b"").startswith((b"1.", b"2."))
    return is_old or any(key in metadata for key in _OLD_CALENDAR)


def in_utc(schema: pa.Schema, leaves: list[int]) -> pa.Schema:
    """The schema, with the timestamps of these leaves marked as instants."""
    if not leaves:
        return schema
    is_wanted = (leaf in leaves for leaf in count())

    def marked(kind: pa.DataType) -> pa.DataType:
        if kind.num_fields:
            return with_children(kind, marked)
        return pa.timestamp(kind.unit, "UTC") if next(is_wanted) else kind

    return pa.schema([field.with_type(marked(field.type)) for field in schema], schema.metadata)


def lost_types(footer: pq.FileMetaData, names: list[str]) -> Iterator[tuple[int, str]]:
    """Each column that has a type of which pyarrow reads only the storage, and that type's name."""
    yield from _lost_in_schema(str(pq.ParquetSchema(footer)).partition("\n")[2])
    with suppress(ValueError, LookupError, TypeError):
        for field in json.loads((footer.metadata or {})[SPARK_SCHEMA])["fields"]:
            if (found := _LOST_OF_SPARK.search(json.dumps(field))) and is_from_spark(footer):
                yield names.index(field["name"]), found[1].upper()


@lru_cache(4)  # the parts of a folder have the same
def _lost_in_schema(printed: str) -> list[tuple[int, str]]:
    """Only the printed schema shows the type of a group. It indents each column by two spaces."""
    columns = enumerate(re.split(r"\n  (?=required|optional|repeated)", printed)[1:])
    return [(at, lost) for at, text in columns for lost in _LOST if re.search(_LOST[lost], text)]
