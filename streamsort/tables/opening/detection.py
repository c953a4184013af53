"""Opening one input as a table, in the format that its content shows."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from streamsort.engine import Engine
from streamsort.options import ReadOptions
from streamsort.storage.files import File, open_file, work_copy
from streamsort.storage.object_files import Start, open_object
from streamsort.storage.sources import Kind, Source
from streamsort.tables.compression import compression_of, raw_blocks
from streamsort.tables.table import Expected, Table

START_CHUNKS = 8


def open_input(
    source: Source, start: Start | None, expected: Expected, engine: Engine
) -> Iterator[File]:
    """An object comes with its `start`. What a program holds may make several files."""
    part = _enough_for_a_start if expected.start_only else iter
    if source.kind is Kind.HELD:
        from streamsort.tables.python.in_memory import copy_tables

        yield from copy_tables(source, expected.may_be_graph, engine)
    elif start is not None:
        yield open_object(source, start, engine, part)
    else:
        yield open_file(source, engine, part)


def open_table(
    file: File, options: ReadOptions, expected: Expected, engine: Engine, previous: Table | None
) -> Table:
    """`previous` is the part before this one. A reader is imported only when it is needed."""
    start = next(raw_blocks(file, 4096), b"")
    kind = _typed_kind(start) or options.format
    if kind in ("parquet", "arrow") and compression_of(file):  # these are read by seeking
        file = work_copy(file.name, raw_blocks(file), engine, file.source)
    if kind == "parquet":
        from streamsort.tables.columnar.parquet import ParquetTable

        return ParquetTable(file, engine.threads)
    if kind == "arrow":
        from streamsort.tables.columnar.arrow import ArrowTable

        return ArrowTable(file)
    from streamsort.tables.opening.text_detection import open_text

    return open_text(file, start, options, expected, engine.warn, previous)


def _typed_kind(start: bytes) -> str | None:
    if re.match(rb"PAR[1E][^ -~\t\r\n]", start):
        return "parquet"
    return "arrow" if start.startswith((b"ARROW1\0", b"\xff\xff\xff\xff")) else None


def _enough_for_a_start(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Parquet and Arrow can be opened only when their end is there."""
    first = next(chunks, b"")
    return chain([first], chunks if _typed_kind(first) else islice(chunks, START_CHUNKS))
