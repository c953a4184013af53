"""Rows as JSON Lines, and such a file read back."""

import json
from collections.abc import Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streamsort.base.arrays import to_arrow, to_numpy
from streamsort.base.errors import InputError
from streamsort.base.sizing import Sizes
from streamsort.base.strings import all_bytes
from streamsort.tables.json.blocks import line_blocks
from streamsort.tables.text.writer import as_text

INCOMPLETE_KEY = b"streamsort.incomplete"  # marks a schema that leaves out some keys
# JSON has no such numbers. Python reads this spelling of infinity.
_NOT_FINITE = {"^-?nan$": "null", "inf$": "Infinity"}


def json_lines(batch: pa.RecordBatch) -> memoryview:
    objects = _objects(batch.schema.names, batch.columns, len(batch))
    return all_bytes(_joined(objects, "\n")).data


def read_json_lines(source: pa.NativeFile, schema: pa.Schema, name: str) -> pa.RecordBatchReader:
    """What JSON has no type for comes as the text that was written."""
    if INCOMPLETE_KEY in (schema.metadata or {}):
        raise InputError(
            f"{name}: its objects have too many keys to make a table. Read it by its lines."
        )
    sizes, stored = Sizes.current(), stored_schema(schema)
    blocks = line_blocks(name, iter(partial(source.read, sizes.batch_bytes), b""), limited=False)
    rows = max(1, sizes.batch_cells // (len(stored) + 1))
    pieces = (piece for lines in blocks for piece in lines.cut(rows))
    batches = (pa.RecordBatch.from_arrays(piece.columns(stored), schema=stored) for piece in pieces)
    return pa.RecordBatchReader.from_batches(stored, batches)


def stored_schema(schema: pa.Schema) -> pa.Schema:
    """The types in which such rows are read back."""
    return pa.schema([(field.name, _stored_type(field.type)) for field in schema], schema.metadata)


def _is_bare(kind: pa.DataType) -> bool:
    return any(is_a(kind) for is_a in (pa.types.is_integer, pa.types.is_boolean, pa.types.is_null))


def _stored_type(kind: pa.DataType) -> pa.DataType:
    kind = getattr(kind, "storage_type", kind)
    if pa.types.is_dictionary(kind):
        return _stored_type(kind.value_type)
    if pa.types.is_struct(kind):
        return pa.struct([(field.name, _stored_type(field.type)) for field in kind])
    if kind.num_fields:
        return pa.list_(_stored_type(kind.field(0).type))
    if pa.types.is_floating(kind):
        return pa.float64()
    return kind if _is_bare(kind) else pa.string()


def _objects(names: Sequence[str], columns: Sequence[pa.Array], length: int) -> pa.Array:
    if len(set(names)) < len(names):
        raise pa.ArrowInvalid("the keys of an object must differ")
    parts: list[str | pa.Array] = [pa.repeat("{", length)]
    for place, (name, column) in enumerate(zip(names, columns, strict=True)):
        key = json.dumps(name, ensure_ascii=False)
        parts += [f",{key}:" if place else f"{key}:", json_values(column)]
    return _joined(*parts, "}")


def json_values(column: pa.Array) -> pa.Array:
    """Each value as the text of JSON."""
    is_wrapped = isinstance(column.type, pa.BaseExtensionType) and column.type != pa.uuid()
    column = column.storage if is_wrapped else column
    kind = column.type
    if pa.types.is_dictionary(kind):
        return json_values(column.dictionary_decode())
    if pa.types.is_struct(kind):
        text = _objects([field.name for field in kind], column.flatten(), len(column))
    elif kind.num_fields:
        text = _lists(_entries(column) if pa.types.is_map(kind) else column)
    elif pa.types.is_floating(kind):
        text = pc.replace_substring_regex(column.cast(pa.string()), r"^(-?\d+)$", r"\1.0")
        for spelling, replacement in _NOT_FINITE.items():
            text = pc.replace_substring_regex(text, spelling, replacement)
    else:
        text = column.cast(pa.string()) if _is_bare(kind) else _strings(as_text(column))
    return pc.if_else(column.is_valid(), text, "null") if column.null_count else text


def _entries(maps: pa.Array) -> pa.Array:
    """Maps as lists of their keys and values. pyarrow's cast fails on extension types."""
    kind, buffers = pa.list_(maps.type.field(0)), maps.buffers()[:2]
    return pa.Array.from_buffers(kind, len(maps), buffers, -1, maps.offset, [maps.values])


def _lists(column: pa.Array) -> pa.Array:
    lengths = to_numpy(pc.list_value_length(column).fill_null(0))
    offsets = to_arrow(np.append(0, lengths).cumsum(dtype=np.int32))
    # With nothing to take, `flatten` fails on structs that have an extension type.
    elements = json_values(column.flatten() if lengths.any() else column.values[:0])
    return _joined("[", pc.binary_join(pa.ListArray.from_arrays(offsets, elements), ","), "]")


def _strings(text: pa.Array) -> pa.Array:
    counts = np.bincount(all_bytes(text), minlength=128)
    for character in '\\"' + "".join(map(chr, range(32))):  # the backslash first, as all add one
        if counts[ord(character)]:
            text = pc.replace_substring(text, character, json.dumps(character)[1:-1])
    return _joined('"', text, '"')


def _joined(*parts: str | pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(*parts, "")
