"""Values as the fields and lines of CSV or TSV, quoted only where a reader would change them."""

import codecs
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from streamsort.base import compute as pc
from streamsort.base.arrays import (
    from_offsets,
    is_binary,
    offsets_and_data,
    to_arrow,
    to_numpy,
    with_validity,
)
from streamsort.base.strings import all_bytes, lengths, text_array

SPELT_DAYS = 10_000_000  # either side of 1970, some 27,000 years
_IN_A_DAY = {"D": 1, "s": 86_400, "ms": 86_400_000, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}
_NEEDS_QUOTES = r'^(vertex)?$|^[\s\x{a0}\x{feff}#%]|[\s\x{a0}]$|[",;|\t\r\n]'
_HEX_DIGITS = np.frombuffer(bytes(range(256)).hex().encode(), np.uint16)


def header_line(
    fields: Sequence[str], delimiter: str, for_spreadsheets: bool, ending: str = "\n"
) -> bytes:
    # Without the mark, Excel takes the file for one in the machine's code page.
    mark = codecs.BOM_UTF8 if for_spreadsheets else b""
    return mark + (delimiter.join(fields) + ending).encode() if fields else mark


def as_fields(column: pa.Array, guarded: bool = False, all_quoted: bool = False) -> pa.Array:
    """If `guarded`, each value follows an apostrophe, which makes a spreadsheet see text."""
    text = as_text(column)
    if guarded:
        text = pc.binary_join_element_wise("'", text, "")
    if not pa.types.is_primitive(column.type):
        needy = pc.match_substring_regex(text, "" if all_quoted else _NEEDS_QUOTES)
        text = quoted_where(text, needy)
    return text.fill_null("")


def header_fields(names: Sequence[str], guarded: bool = False) -> list[str]:
    shown = ("'" + name if guarded and name[:1] in tuple("=+-@\t\r") else name for name in names)
    return [
        '"' + name.replace('"', '""') + '"' if re.search(r'^[\s#%]|[",;|\t\r\n]', name) else name
        for name in shown
    ]


def quoted_where(text: pa.Array, needy: pa.Array) -> pa.Array:
    if not pc.any(needy).as_py():
        return text
    doubled = pc.replace_substring(text, '"', '""')
    return pc.if_else(needy, pc.binary_join_element_wise('"', doubled, '"', ""), text)


def lines(fields: Sequence[pa.Array], delimiter: str, ending: str = "\n") -> memoryview:
    ended = pc.binary_join_element_wise(fields[-1], ending, "")
    text = pc.binary_join_element_wise(*fields[:-1], ended, delimiter)
    # A line of nothing but delimiters would be read as no row.
    if (is_empty := lengths(text) == len(fields) - 1 + len(ending)).any():
        text = pc.if_else(to_arrow(is_empty), '""' + delimiter * (len(fields) - 1) + ending, text)
    return all_bytes(text).data


def as_text(column: pa.Array) -> pa.Array:
    """Binary ids as hexadecimal, and UUIDs in their usual form."""
    if column.type == pa.uuid():
        text = as_text(column.storage)
        for at in (8, 13, 18, 23):
            text = pc.binary_replace_slice(text, at, at, "-")
        return text
    if isinstance(column.type, pa.BaseExtensionType):
        return as_text(column.storage)
    if pa.types.is_date(column.type) or pa.types.is_timestamp(column.type):
        return _dates_as_text(column)
    if not is_binary(column.type):
        return column.cast(pa.string())
    offsets, data = offsets_and_data(column.cast(pa.binary()))
    digits = _HEX_DIGITS[data[offsets[0] : offsets[-1]]].view(np.uint8)
    text = from_offsets(2 * (offsets - offsets[0]), digits).view(pa.string())
    return with_validity(text, to_numpy(column.is_valid()))


def _dates_as_text(column: pa.Array) -> pa.Array:
    """pyarrow cannot spell the most distant years, nor DuckDB's and PostgreSQL's infinity."""
    kind = column.type
    unit = "D" if kind == pa.date32() else getattr(kind, "unit", "ms")
    numbers = to_numpy(column.view(pa.int32() if unit == "D" else pa.int64()))
    limit = SPELT_DAYS * _IN_A_DAY[unit]
    greatest = np.iinfo(numbers.dtype).max
    if limit > greatest or -limit <= numbers.min(initial=0) <= numbers.max(initial=0) <= limit:
        return column.cast(pa.string())
    is_far = (numbers < -limit) | (numbers > limit)
    far = numbers[is_far].astype(np.int64)
    spelt = np.char.replace(np.datetime_as_string(far.view(f"M8[{unit}]")), "T", " ")
    spelt = np.char.add(spelt, "Z" if getattr(kind, "tz", None) else "")
    spelt = np.where(far == greatest, "infinity", np.where(far <= -greatest, "-infinity", spelt))
    replacements = text_array(spelt.tolist())
    near = with_validity(column, ~is_far).cast(pa.string())
    text = pc.replace_with_mask(near, to_arrow(is_far), replacements)
    return with_validity(text, to_numpy(column.is_valid()))
