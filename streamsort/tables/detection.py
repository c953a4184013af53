"""Opening an input as a table, in the format that its content shows."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from streamsort.engine import Engine
from streamsort.errors import InputError
from streamsort.options import ReadOptions
from streamsort.progress import Warn
from streamsort.storage.files import File, open_file, work_copy
from streamsort.tables.arrow import ARROW_FILE_MAGIC, ArrowTable
from streamsort.tables.dimacs import DimacsTable
from streamsort.tables.in_memory import copy_table
from streamsort.tables.matrix_market import MatrixMarketTable
from streamsort.tables.metis import MetisTable, looks_like_metis
from streamsort.tables.parquet import ParquetTable
from streamsort.tables.table import Expected, Table
from streamsort.tables.text.decoding import Undecodable, compression_of, raw_blocks, utf8_blocks
from streamsort.tables.text.delimited import DelimitedTable
from streamsort.tables.text.fields import LONGEST_LINE, count_lines, place
from streamsort.tables.text.verbatim import VerbatimTable, exact_header
from streamsort.tables.unsupported import EXPORT, refuse_binary, refuse_text

SAMPLE_BYTES = 1 << 16
SAMPLE_ROWS = 30
FEW_PARTS, BYTES_PER_PART = 1000, 1500
_GRAPH_FORMATS: dict[str, Any] = {
    "mtx": MatrixMarketTable,
    "dimacs": DimacsTable,
    "metis": MetisTable,
}


def open_tables(
    items: Sequence[Any], options: ReadOptions, expected: Expected, engine: Engine
) -> Iterator[Table]:
    """Each item is a path or a table in memory."""
    if len(items) > FEW_PARTS:
        engine.reserve(len(items) * BYTES_PER_PART)
    table = None
    for item in items:
        table = _open_table(item, options, expected, engine, table)
        yield table


def _open_table(
    item: Any,
    options: ReadOptions,
    expected: Expected,
    engine: Engine,
    previous: Table | None,
) -> Table:
    file = open_file(item, engine) if isinstance(item, str) else copy_table(item, engine)
    start = next(raw_blocks(file, 4096), b"")
    kind = _columnar_kind(start) or options.format
    if kind in ("parquet", "arrow"):
        if compression_of(file):  # these are read by seeking
            file = work_copy(file.name, raw_blocks(file), engine, file.found_by)
        return ParquetTable(file, engine.threads) if kind == "parquet" else ArrowTable(file)
    if header := exact_header(start, expected):
        return VerbatimTable(file, header, engine.warn)
    refuse_binary(file, start)
    if not start:
        _check_empty(file, engine.warn)
    sample, whole = _sample(file, options.encoding, engine.warn)
    if isinstance(previous, DelimitedTable) and (sibling := previous.sibling(file, sample)):
        return sibling
    if kind is None:
        refuse_text(file, sample)
        kind = (
            _text_kind(file, sample, whole, options, engine.warn) if expected.may_be_graph else None
        )
    if kind in _GRAPH_FORMATS:
        return _GRAPH_FORMATS[kind](file, sample, options.encoding, engine.warn)
    return DelimitedTable(file, sample, options, expected, engine.warn)


def _check_empty(file: File, warn: Warn) -> None:
    if re.search(r"\.(parquet|arrow|feather|gz|zst|bz2|mtx)$", file.name) and not file.size():
        raise InputError(f"{file.name}: the file has no bytes. Copy or write it again.")
    warn(f"{file.name}: there is nothing in it.")


def _columnar_kind(start: bytes) -> str | None:
    if re.match(rb"PAR[1E][^ -~\t\r\n]", start):
        return "parquet"
    return "arrow" if start.startswith((ARROW_FILE_MAGIC + b"\0", b"\xff\xff\xff\xff")) else None


def _text_kind(file: File, sample: bytes, whole: bool, options: ReadOptions, warn: Warn) -> str:
    if re.match(rb"\s*\S{0,16}%MatrixMarket", sample, re.I):
        return "mtx"
    if re.match(rb"(?:\s*+c[^\r\n]*+)*+" + DimacsTable.PROBLEM.pattern + rb"[\r\n]", sample):
        return "dimacs"
    described = options.delimiter is not None or options.header is not None
    return "metis" if not described and looks_like_metis(file, sample, whole, warn) else "text"


def _sample(file: File, encoding: str | None, warn: Warn) -> tuple[bytes, bool]:
    """Whole lines from the start, some of them past any comments, and whether they are all."""
    text, rows = b"", 0
    try:
        for block in utf8_blocks(file, encoding, warn, SAMPLE_BYTES):
            if rows >= SAMPLE_ROWS or len(text) > 2 * LONGEST_LINE:
                break
            text += block
            rows += len(re.findall(rb"[\r\n](?!c\s)[^\r\n#%]", block))
        else:
            return text if text.endswith((b"\n", b"\r")) else text + b"\n", True
    except Undecodable as problem:
        if b"\0" not in text:
            last = 1 + max(text.rfind(b"\n"), text.rfind(b"\r"))
            where = place(text, last, 1 + count_lines(text))
            cure = f"{problem} If the file is not text: {EXPORT}"
            raise InputError(f"{file.name}, {where}: {cure}") from None
    cut = 1 + max(text.rfind(b"\n"), text.rfind(b"\r"))
    return text[:cut] or text[:SAMPLE_BYTES].decode(errors="ignore").encode() + b"\n", False
