"""Our own tables as CSV or TSV, quoted only where a reader would otherwise change an id."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import pyarrow as pa

from streamsort.tables.text.spellings import NULL_MARKERS
from streamsort.tables.text.writer import as_fields, as_text, header_line, lines
from streamsort.tables.writing.sinks import Sink

SAMPLED_ROWS = 1000
_IDS = re.compile(r"vertex|hub|source|target|component(?!_space).*")
_OTHER_TEXT = re.compile(r"(\w+_)?space(_.*)?|key|value")
_NUMBER = re.compile(r"-?(0|[1-9]\d*)([.,]\d*)?([eE][-+]?\d+)?")


@contextmanager
def delimited_sink(
    file: BinaryIO, schema: pa.Schema, delimiter: str, for_spreadsheets: bool
) -> Iterator[Sink]:
    """The first rows are held back, since they decide whether all ids are quoted."""
    held: list[pa.RecordBatch] = []
    is_quoted: bool | None = None

    def write(batch: pa.RecordBatch) -> None:
        held.append(batch)
        if is_quoted is not None or sum(map(len, held)) >= SAMPLED_ROWS:
            write_held()

    def write_held() -> None:
        nonlocal is_quoted
        if is_quoted is None:
            is_quoted = _would_pass_for_integers(held)
        for batch in held:
            file.write(lines(_fields(batch, for_spreadsheets, is_quoted), delimiter))
        held.clear()

    file.write(header_line(schema.names, delimiter, for_spreadsheets))
    yield write
    if held:
        write_held()


def _would_pass_for_integers(first: list[pa.RecordBatch]) -> bool:
    ids = pa.Table.from_batches(first)[:SAMPLED_ROWS].columns[0]
    if first[0].schema.names[0] not in ("vertex", "source") or pa.types.is_integer(ids.type):
        return False
    values = (value for part in ids.chunks for value in as_text(part).to_pylist())
    return all(value in NULL_MARKERS or _NUMBER.fullmatch(value) for value in values)


def _fields(batch: pa.RecordBatch, is_guarded: bool, is_quoted: bool) -> list[pa.Array]:
    return [
        as_fields(
            column,
            is_guarded and bool(_IDS.fullmatch(name) or _OTHER_TEXT.fullmatch(name)),
            is_quoted and bool(_IDS.fullmatch(name)),
        )
        for name, column in zip(batch.schema.names, batch.columns, strict=True)
    ]
