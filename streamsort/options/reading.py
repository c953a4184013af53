"""Options for reading any table."""

import codecs
import string
from collections.abc import Iterable, Sequence
from typing import Any, Protocol, TypedDict

from streamsort.base.errors import InputError
from streamsort.options.groups import Group, PathName, choice, one_of, option

FORMATS = ("parquet", "arrow", "text", "jsonl", "sif", "mtx", "dimacs", "metis")
_FORMAT_ALIASES = {"csv": "text", "tsv": "text", "ipc": "arrow", "feather": "arrow", "gr": "dimacs"}
_FORMAT_ALIASES |= {"ndjson": "jsonl"}
DELIMITER_NAMES = {
    "comma": ",",
    "\\t": "\t",
    "tab": "\t",
    "semicolon": ";",
    "pipe": "|",
    "space": " ",
}


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class SparseMatrix(Protocol):
    def tocoo(self) -> Any: ...


class LazyFrame(Protocol):
    def collect_schema(self) -> Any: ...


class Dataset(Protocol):
    def scanner(self) -> Any: ...


Input = PathName | ArrowStream | Iterable[Any] | SparseMatrix | LazyFrame | Dataset
Inputs = Input | Sequence[Input]  # as an iterable, also a dict of records' inputs by id space


def _format(flag: str, value: str) -> str:
    return one_of(FORMATS, flag, _FORMAT_ALIASES.get(value.lower(), value.lower()))


def _delimiter(flag: str, value: str) -> str:
    value = DELIMITER_NAMES.get(value.lower(), value)
    if len(value.encode()) != 1 or value in '"\r\n':
        raise InputError(
            f"{flag} {value!r} cannot be used. Give one ASCII character, "
            "or comma, tab, semicolon, pipe or space."
        )
    return value


def _mark(flag: str, value: str) -> str:
    value = {"none": "", "backslash": "\\"}.get(value.lower(), value)
    if value and (value not in string.punctuation or len(value) > 1):
        raise InputError(f"{flag} {value!r} cannot be used. Give one punctuation mark, or none.")
    return value


def _texts(flag: str, value: object) -> tuple[str, ...]:
    return tuple(map(str, value)) if isinstance(value, list | tuple | set) else (str(value),)


def _encoding(flag: str, value: str) -> str:
    try:
        "".encode(value)
        return codecs.lookup(value).name
    except (LookupError, ValueError):
        raise InputError(
            f"{flag} {value!r} is unknown. Try utf-8, utf-16 or windows-1252."
        ) from None


class ReadOptions(Group):
    """How bytes become a table. None leaves a choice to the file's content."""

    panel = "Reading text"
    format: str | None = option(
        None, f"One of {', '.join(FORMATS)}.", "NAME", _format, on_cluster="parquet"
    )
    delimiter: str | None = option(
        None, "A character, or comma, tab, semicolon, pipe or space.", "CHAR", _delimiter
    )
    header: bool | None = option(None, "Whether a text file names its columns.")
    comments: bool | None = option(None, "Whether lines that begin with # or % are skipped.")
    short_rows: bool = option(False, "Read a row's absent last fields as missing values.")
    encoding: str | None = option(None, "A text file's encoding.", "NAME", _encoding)
    quote: str | None = option(
        None, 'What a text file quotes with, or none. Usually ".', "CHAR", _mark
    )
    escape: str | None = option(
        None, "What stands before a quote or delimiter in a value, or none.", "CHAR", _mark
    )
    null: str | Sequence[str] | None = option(
        None, "A value that stands for a missing one. May be repeated.", "TOKEN", _texts, True
    )
    decimal: str | None = choice(
        None,
        "point or comma: the decimal mark of numbers. The other then groups thousands.",
        ("point", "comma"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.escape == (self.quote or '"'):  # which is how quotes are read anyway
            object.__setattr__(self, "escape", "")
        if self.delimiter and self.delimiter in (self.quote, self.escape):
            raise InputError("--delimiter must differ from --quote and --escape.")


class ReadKeywords(TypedDict, total=False):
    format: str | None
    delimiter: str | None
    header: bool | None
    comments: bool | None
    short_rows: bool
    encoding: str | None
    quote: str | None
    escape: str | None
    null: str | Sequence[str] | None
    decimal: str | None


class IdOptions(ReadOptions):
    """How a column becomes ids."""

    panel = "Columns and ids"
    id_type: str | None = choice(
        None, "text keeps every id as it is spelt; integer refuses any other.", ("text", "integer")
    )


class IdKeywords(ReadKeywords, total=False):
    id_type: str | None
