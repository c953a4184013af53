"""Warnings of the types that an output's format has no way to state."""

import json
from collections.abc import Sequence
from contextlib import suppress

import pyarrow as pa

from streamsort.base.progress import Warn
from streamsort.tables.columnar.nested_types import fields_within
from streamsort.tables.table import Table
from streamsort.tables.writing.output_format import Format

_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_SPELT_OUT = ("arrow.uuid", "arrow.json")  # extension types whose text says all
_PARQUETS_OWN = ("arrow.parquet.variant", "geoarrow.wkb")  # readers look for Parquet's mark


def warn_of_losses(tables: Sequence[Table], format: Format, warn: Warn) -> None:
    # Parts that have the same types share them, and one stands for all.
    for table in {id(table.types): table for table in reversed(tables)}.values():
        schema = table.specimen().schema
        shapes = _geoparquet_columns(schema) if format.kind != "parquet" else []
        for field in schema:
            losses = [_loss(inner, format) for inner in fields_within(field)]
            if field.name in shapes:
                losses.append("its type GEOMETRY is written as plain bytes. Parquet would keep it.")
            if loss := next(filter(None, losses), None):
                warn(f"{table.file.name}, {field.name!r}: {loss}")


def extension_of(field: pa.Field) -> str | None:
    """The name of the field's extension type, whether or not this process has registered it."""
    name = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode(errors="replace")
    return getattr(field.type, "extension_name", name or None)


def _loss(field: pa.Field, format: Format) -> str | None:
    extension = extension_of(field)
    kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    if format.is_text and pa.types.is_duration(kind):
        return f"a duration is written as its number of {_UNITS[kind.unit]}. Parquet would keep it."
    if format.is_text:
        is_lost = extension and extension not in _SPELT_OUT
    else:
        is_lost = format.kind == "parquet" and extension in _PARQUETS_OWN
    if is_lost:
        storage = getattr(kind, "storage_type", kind)
        storage = "nested values" if storage.num_fields else storage
        return f"its type {extension} is written as plain {storage}. Arrow would keep it."
    return None


def _geoparquet_columns(schema: pa.Schema) -> list[str]:
    with suppress(ValueError, LookupError, TypeError):
        return list(json.loads(schema.metadata[b"geo"])["columns"])
    return []
