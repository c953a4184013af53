"""Recognising a file by its content."""

import re
from collections.abc import Sequence
from dataclasses import replace

from streamsort.engine import Engine
from streamsort.errors import InputError
from streamsort.options import InputOptions
from streamsort.progress import Warn
from streamsort.storage.listing import spool
from streamsort.tables.arrow import ARROW_FILE_MAGIC, ArrowTable
from streamsort.tables.declared import DimacsTable, MatrixMarketTable
from streamsort.tables.metis import MetisTable, looks_like_metis
from streamsort.tables.parquet import ParquetTable
from streamsort.tables.table import File, Table
from streamsort.tables.text.decoding import Undecodable, compression_of, raw_blocks, utf8_blocks
from streamsort.tables.text.delimited import DelimitedTable
from streamsort.tables.text.fields import LONGEST_LINE, count_lines, place
from streamsort.tables.text.verbatim import LabelTextTable, is_label_text

SAMPLE_BYTES = 1 << 16
SAMPLE_ROWS = 30
_EXPORT = "Export its edges as CSV or Parquet."
_UNPACK = "Unpack it first; gzip, zstd and bzip2 are read as they are."
_OTHER_BINARY = [
    (rb"PK\x03\x04.*(\[Content_Types\]|xl/|_rels/|opendocument)", "a workbook", _EXPORT),
    (rb"\xd0\xcf\x11\xe0", "an Excel 97 workbook", _EXPORT),
    (rb"PK\x03\x04", "a zip archive or a workbook", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"\xfd7zXZ", "xz-compressed", _UNPACK),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"\x04\x22\x4d\x18", "LZ4-compressed", _UNPACK),
    (rb"\x1f\x8b|\x28\xb5\x2f\xfd", "compressed twice", _UNPACK),
    (rb"SQLite format 3", "an SQLite database", _EXPORT),
    (rb".{8}DUCK", "a DuckDB database", _EXPORT),
    (rb"ORC[\x00-\x08\x0b-\x1f]|ORC\n[\x00-\x1f]", "an ORC file", _EXPORT),
    (rb"Obj\x01", "an Avro file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb"\x89HDF", "an HDF5 file", _EXPORT),
    (rb"MATLAB \d", "a MATLAB file", _EXPORT),
    (rb"FEA1", "a Feather version 1 file", _EXPORT),
    (rb"%PDF-", "a PDF document", _EXPORT),
]
_COMMENTS = rb"(?:\s*+(?:[#%]|//)[^\r\n]*+)*+\s*+"
_OTHER_TEXT = [
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the file with 'git lfs pull'."),
    (_COMMENTS + rb"\*(vertices|network|arcs|edges)\b", "a Pajek file", _EXPORT),
    (rb"\s*<.{0,2000}?graphml", "a GraphML file", _EXPORT),
    (rb"\s*<.{0,2000}?gexf", "a GEXF file", _EXPORT),
    (rb"\s*<(\?xml|!doctype|html|!--)", "an XML or HTML file", _EXPORT),
    (_COMMENTS + rb"((creator|version)\b[^\r\n]*\s+)*graph\s*\[", "a GML file", _EXPORT),
    (_COMMENTS + rb"(/\*.*?\*/\s*)?(strict\s+)?(di)?graph\b[^\r\n,;]*\s*\{", "a DOT file", _EXPORT),
    (rb'\s*(\{\s*"|\[\s*[\[{])', "a JSON file", _EXPORT),
    (rb"\s*nodedef>", "a GDF file", _EXPORT),
    (rb"\s*dl[\s,]+n\s*=", "a UCINET DL file", _EXPORT),
    (rb"\s*\(tlp\b", "a Tulip file", _EXPORT),
    (_COMMENTS + rb"LEDA\.GRAPH", "a LEDA file", _EXPORT),
    (rb"\s*(Weighted)?AdjacencyGraph\s", "a Ligra adjacency file", _EXPORT),
    (rb">>(graph|sparse|digraph)6<<", "a graph6 file", _EXPORT),
    (_COMMENTS + rb"(@prefix\s|<[^\s>]+> <[^\s>]+> [^\r\n]+ \.\s)", "an RDF file", _EXPORT),
    (rb"[^\x00]*\x00", "binary, in no format that is known here", _EXPORT),
]
_OTHER_SUFFIXES = {"adjlist": "an adjacency list", "tgf": "a TGF file", "sif": "a SIF file"}


def open_table(
    file: File,
    options: InputOptions,
    engine: Engine,
    warn: Warn,
    wanted: Sequence[str],
    lists: bool = False,
    lone: bool = False,
    previous: Table | None = None,
) -> Table:
    """`wanted` are columns that the user named, and `previous` is the part before this one.

    A file that `lists` vertices is not a graph, and may have a `lone` column.
    """
    start = next(raw_blocks(file, 4096), b"")
    kind = _columnar_kind(start) or options.format
    if kind in ("parquet", "arrow"):
        if compression_of(file):  # these are read by seeking
            file = replace(spool(file.name, raw_blocks(file), engine), found_by=file.found_by)
        return ParquetTable(file, engine.threads) if kind == "parquet" else ArrowTable(file)
    if is_label_text(start) and not options.names_output_columns:
        return LabelTextTable(file, start, warn)
    _refuse_others(file, start, _OTHER_BINARY)
    never_empty = re.search(r"\.(parquet|arrow|feather|gz|zst|bz2|mtx)$", file.name)
    if never_empty and not file.path.stat().st_size:
        raise InputError(f"{file.name}: the file has no bytes. Copy or write it again.")
    if not start:
        warn(f"{file.name}: there is nothing in it.")
    sample, whole = _sample(file, options.encoding, warn)
    if isinstance(previous, DelimitedTable) and (sibling := previous.sibling(file, sample)):
        return sibling
    if kind is None:
        _refuse_others(file, sample, _OTHER_TEXT)
        if other := _OTHER_SUFFIXES.get(file.name.rpartition(".")[2].lower()):
            raise InputError(f"{file.name}: this is {other}, which is not supported. {_EXPORT}")
        kind = "text" if lists else _text_kind(file, sample, whole, options, warn)
    if kind == "text":
        return DelimitedTable(file, sample, options, wanted, lone, warn)
    reader = MatrixMarketTable if kind == "mtx" else DimacsTable if kind == "dimacs" else MetisTable
    return reader(file, sample, options.encoding, warn)


def _columnar_kind(start: bytes) -> str | None:
    if re.match(rb"PAR[1E][^ -~\t\r\n]", start):
        return "parquet"
    return "arrow" if start.startswith((ARROW_FILE_MAGIC + b"\0", b"\xff\xff\xff\xff")) else None


def _text_kind(file: File, sample: bytes, whole: bool, options: InputOptions, warn: Warn) -> str:
    if re.match(rb"\s*\S{0,16}%MatrixMarket", sample, re.I):
        return "mtx"
    if re.match(rb"(?:\s*+c[^\r\n]*+)*+" + DimacsTable.PROBLEM.pattern + rb"[\r\n]", sample):
        return "dimacs"
    described = options.delimiter is not None or options.header is not None
    return "metis" if not described and looks_like_metis(file, sample, whole, warn) else "text"


def _refuse_others(file: File, start: bytes, others: list[tuple[bytes, str, str]]) -> None:
    for pattern, kind, cure in others:
        if re.match(pattern, start, re.S | (re.I if others is _OTHER_TEXT else 0)):
            raise InputError(f"{file.name}: this is {kind}, which is not supported. {cure}")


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
            cure = f"{problem} If the file is not text: {_EXPORT}"
            raise InputError(f"{file.name}, {where}: {cure}") from None
    cut = 1 + max(text.rfind(b"\n"), text.rfind(b"\r"))
    return text[:cut] or text[:SAMPLE_BYTES].decode(errors="ignore").encode() + b"\n", False
