"""Formats that are refused by name, since a text reader would make nonsense of them."""

import re

from streamsort.base.errors import InputError
from streamsort.storage.files import File

EXPORT = "Export its edges or records as CSV or Parquet."
_UNPACK = "Unpack it first; gzip, zstd, bzip2 and xz are read as they are."
_OTHER_BINARY = [
    (rb"PK\x03\x04.*(\[Content_Types\]|xl/|_rels/|opendocument)", "a workbook", EXPORT),
    (rb"\xd0\xcf\x11\xe0", "an Excel 97 workbook", EXPORT),
    (rb"PK\x03\x04", "a zip archive or a workbook", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"\x04\x22\x4d\x18", "LZ4-compressed", _UNPACK),
    (rb"\x1f\x8b|\x28\xb5\x2f\xfd|\xfd7zXZ", "compressed twice", _UNPACK),
    (rb"SQLite format 3", "an SQLite database", EXPORT),
    (rb".{8}DUCK", "a DuckDB database", EXPORT),
    (rb"ORC[\x00-\x08\x0b-\x1f]|ORC\n[\x00-\x1f]", "an ORC file", EXPORT),
    (rb"Obj\x01", "an Avro file", EXPORT),
    (rb"\x93NUMPY", "a NumPy array", EXPORT),
    (rb"\x89HDF", "an HDF5 file", EXPORT),
    (rb"MATLAB \d", "a MATLAB file", EXPORT),
    (rb"FEA1", "a Feather version 1 file", EXPORT),
    (rb"%PDF-", "a PDF document", EXPORT),
]
_COMMENTS = rb"(?:\s*+(?:[#%]|//)[^\r\n]*+)*+\s*+"
_OTHER_TEXT = [
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the file with 'git lfs pull'."),
    (_COMMENTS + rb"\*(vertices|network|arcs|edges)\b", "a Pajek file", EXPORT),
    (rb"\s*<.{0,2000}?graphml", "a GraphML file", EXPORT),
    (rb"\s*<.{0,2000}?gexf", "a GEXF file", EXPORT),
    (rb"\s*<(\?xml|!doctype|html|!--)", "an XML or HTML file", EXPORT),
    (_COMMENTS + rb"((creator|version)\b[^\r\n]*\s+)*graph\s*\[", "a GML file", EXPORT),
    (_COMMENTS + rb"(/\*.*?\*/\s*)?(strict\s+)?(di)?graph\b[^\r\n,;]*\s*\{", "a DOT file", EXPORT),
    (rb'\s*(\{\s*"|\[\s*[\[{])', "a JSON document", f"{EXPORT} JSON Lines is read too."),
    (rb"\s*nodedef>", "a GDF file", EXPORT),
    (rb"\s*dl[\s,]+n\s*=", "a UCINET DL file", EXPORT),
    (rb"\s*\(tlp\b", "a Tulip file", EXPORT),
    (_COMMENTS + rb"LEDA\.GRAPH", "a LEDA file", EXPORT),
    (rb"\s*(Weighted)?AdjacencyGraph\s", "a Ligra adjacency file", EXPORT),
    (rb">>(graph|sparse|digraph)6<<", "a graph6 file", EXPORT),
    (_COMMENTS + rb"(@prefix\s|<[^\s>]+> <[^\s>]+> [^\r\n]+ \.\s)", "an RDF file", EXPORT),
]
_OTHER_SUFFIXES = {"adjlist": "an adjacency list", "tgf": "a TGF file"}


def refuse_binary(file: File, start: bytes) -> None:
    _refuse(file, start, _OTHER_BINARY, re.S)


def refuse_text(file: File, sample: bytes) -> None:
    _refuse(file, sample, _OTHER_TEXT, re.S | re.I)
    if is_binary(sample):
        raise InputError(f"{file.name}: this is binary, in no format that is known here. {EXPORT}")
    if kind := _OTHER_SUFFIXES.get(file.name.rpartition(".")[2].lower()):
        raise InputError(f"{file.name}: this is {kind}, which is not supported. {EXPORT}")


def is_binary(sample: bytes) -> bool:
    """A few stray NULs, or a run of them that a crash left, do not make a text binary."""
    controls = len(re.findall(rb"[\x00-\x08]+", sample)) if b"\0" in sample else 0
    return bool(controls) and (controls > 2 + len(sample) // 100 or not re.search(rb"\w", sample))


def _refuse(file: File, start: bytes, others: list[tuple[bytes, str, str]], flags: int) -> None:
    for pattern, kind, cure in others:
        if re.match(pattern, start, flags):
            raise InputError(f"{file.name}: this is {kind}, which is not supported. {cure}")
