"""Telling the formats of text apart."""

import re
from dataclasses import replace
from typing import Any

from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.options import ReadOptions
from streamsort.storage.files import File
from streamsort.tables.compression import SUFFIXES
from streamsort.tables.graph_formats.dimacs import DimacsTable
from streamsort.tables.graph_formats.matrix_market import MatrixMarketTable
from streamsort.tables.graph_formats.metis import MetisTable, looks_like_metis
from streamsort.tables.graph_formats.sif import SifTable
from streamsort.tables.json.lines import JsonLinesTable, looks_like_json_lines
from streamsort.tables.opening.unsupported import EXPORT, refuse_binary, refuse_text
from streamsort.tables.table import Expected, Table
from streamsort.tables.text.decoding import TextFile, Undecodable, utf8_blocks
from streamsort.tables.text.delimited import DelimitedTable
from streamsort.tables.text.lines import LONGEST_LINE, line_start, place_in
from streamsort.tables.text.verbatim import VerbatimTable, exact_header

SAMPLE_BYTES = 1 << 16
SAMPLE_ROWS = 30
_READERS: dict[str | None, Any] = {
    "jsonl": JsonLinesTable,
    "sif": SifTable,
    "mtx": MatrixMarketTable,
    "dimacs": DimacsTable,
    "metis": MetisTable,
}
_CHECKSUMS = re.compile(
    rb"(?:(?:[0-9a-f]{32,128} [ *]\S*\.\w.*|\w+ \(.+\) = [0-9a-f]{32,128})\r?\n)+"
)


def open_text(
    file: File,
    start: bytes,
    options: ReadOptions,
    expected: Expected,
    warn: Warn,
    previous: Table | None,
) -> Table:
    if header := exact_header(start, expected):
        return VerbatimTable(file, header, warn)
    refuse_binary(file, start)
    source = TextFile(
        file, options.encoding, warn, expected.documents and replace(expected.documents)
    )
    # Among documents, a stray byte is no sign of another encoding, and the first line may be huge.
    if source.documents and not options.format and re.match(rb'\s*\{\s*"', start):
        source.encoding, options = source.encoding or "utf-8", replace(options, format="jsonl")
    sample, whole = _sample(source)
    sample = sample.decode(errors="replace").encode() if source.documents else sample
    if whole and not sample.strip():
        _check_empty(file, warn)
    kind = options.format
    if kind is None:
        kind = _graph_format(source, sample, whole, options) if expected.may_be_graph else None
        kind = kind or ("jsonl" if looks_like_json_lines(sample) else None)
    if kind == "jsonl" and expected.keeps_nesting:
        from streamsort.tables.json.records import JsonRecordsTable

        return JsonRecordsTable(source, sample, expected.start_only)
    if kind in _READERS:
        return _READERS[kind](source, sample)
    if kind is None and _CHECKSUMS.fullmatch(sample):
        raise InputError(f"{file.name}: this lists checksums. Leave it out, or pass --format text.")
    if isinstance(previous, DelimitedTable) and (
        sibling := previous.sibling(source, sample, expected)
    ):
        return sibling
    if kind is None:
        refuse_text(file, sample)
    return DelimitedTable(source, sample, options, expected)


def _check_empty(file: File, warn: Warn) -> None:
    if re.search(r"\.(parquet|arrow|feather|gz|zst|bz2|xz|mtx)$", file.name) and not file.size():
        raise InputError(f"{file.name}: the file is empty, with no bytes. Copy or write it again.")
    warn(f"{file.name}: the file is empty.")


def _graph_format(source: TextFile, sample: bytes, whole: bool, options: ReadOptions) -> str | None:
    if re.search(rf"\.sif{SUFFIXES}$", source.file.name, re.I):
        return "sif"
    if re.match(rb"\s*\S{0,16}%MatrixMarket", sample, re.I):
        return "mtx"
    if re.match(rb"(?:\s*+c[^\r\n]*+)*+" + DimacsTable.PROBLEM.pattern + rb"[\r\n]", sample):
        return "dimacs"
    described = options.delimiter is not None or options.header is not None
    return "metis" if not described and looks_like_metis(source, sample, whole) else None


def _sample(source: TextFile) -> tuple[bytes, bool]:
    """Whole lines from the start, some of them past any comments, and whether they are all."""
    text, rows = b"", 0
    try:
        for block in utf8_blocks(source, SAMPLE_BYTES):
            if rows >= SAMPLE_ROWS or len(text) > 2 * LONGEST_LINE:
                break
            text += block
            rows += len(re.findall(rb"[\r\n](?!c\s)[^\r\n#%]", block))
        else:
            return text if text.endswith((b"\n", b"\r")) else text + b"\n", True
    except Undecodable as problem:
        name = source.file.name
        if b"\0" in text:
            raise InputError(f"{name}: this is binary, in no known format. {EXPORT}") from None
        where = place_in(text, line_start(text))
        raise InputError(f"{name}, {where}: {problem} If the file is not text: {EXPORT}") from None
    lines = text[: line_start(text)]
    return lines or text[:SAMPLE_BYTES].decode(errors="ignore").encode() + b"\n", False
