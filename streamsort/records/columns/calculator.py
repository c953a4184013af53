"""A DuckDB of its own for users' expressions. It can reach no file, address or extension."""

import json
import re
import threading
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import from_offsets, offsets_and_data
from streamsort.engine import Engine
from streamsort.engine.sorting.database import is_interrupt
from streamsort.tables.columnar.compact import compact

LEAST_MEMORY, MOST_MEMORY = 32_000_000, 512_000_000
_LOCKED: dict[str, Any] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "temp_directory": "",
    "threads": 1,
}
# A phone number that pandas has made a float ends in .0.
_SETUP = r"""
    CREATE MACRO digits(x) AS keep_digits(
        CASE WHEN typeof(x) = 'VARCHAR' THEN x::VARCHAR
        WHEN x::VARCHAR LIKE '%e+%' THEN TRY_CAST(x::VARCHAR AS HUGEINT)::VARCHAR
        ELSE regexp_replace(x::VARCHAR, '\.0+$', '') END);
    CREATE MACRO fold(x) AS trim(regexp_replace(
        CASE WHEN strlen(x::VARCHAR) = length(x::VARCHAR) THEN lower(x::VARCHAR)
        ELSE fold_letters(x::VARCHAR) END,
        '[\pP\pZ\t-\r`]+', ' ', 'g'));
    SET GLOBAL TimeZone = 'UTC';
    SET GLOBAL Calendar = 'gregorian';
    SET enable_progress_bar = false;
    SET lock_configuration = true;
"""
# The marks of other scripts are vowels, and tell words apart. Some that follow are invisible.
_ACCENTS = re.compile(
    "[\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff\ufe20-\ufe2f\xad\u200b\u200e\u200f\u2060\ufeff]"
)
_WITHOUT_STROKES = str.maketrans("øłđħŧ\u0131\u02bc", "oldhti'")  # Unicode splits none of these


class Failure(Exception):
    """It holds DuckDB's reason."""


class Overload(NamedTuple):
    """One form of a function."""

    kind: str  # scalar, aggregate, macro and so on
    stability: str | None
    parameters: list[str]
    body: str | None  # of a macro


class Calculator:
    def __init__(self, engine: Engine) -> None:
        import duckdb

        memory = min(max(LEAST_MEMORY, engine.memory.share // 8), MOST_MEMORY)
        engine.memory.set_aside("the expressions of --define", memory)
        self._errors = duckdb.Error, pa.ArrowException, OSError, RuntimeError
        self._turn = threading.Lock()
        self._connection = duckdb.connect(config={**_LOCKED, "memory_limit": f"{memory}B"})
        self._connection.create_function("fold_letters", _fold_letters)
        by_batch: Any = "arrow"  # its type has no one home in all versions of DuckDB
        self._connection.create_function("keep_digits", _keep_digits, [str], str, type=by_batch)
        self._connection.execute(_SETUP)
        self.functions: dict[str, list[Overload]] = {}
        columns = "function_name, function_type, stability, parameters, macro_definition"
        for name, *form in self._rows(f"SELECT {columns} FROM duckdb_functions()"):
            self.functions.setdefault(name.lower(), []).append(Overload(*form))

    def parsed(self, query: str) -> list[Any]:
        """The tree of each statement. Nothing is run."""
        found = json.loads(self._rows("SELECT json_serialize_sql(?)", query)[0][0])
        if found["error"]:
            raise Failure(found["error_message"].splitlines()[0])
        return [statement["node"] for statement in found["statements"]]

    def values(self, expression: str, columns: Mapping[str, pa.Array], rows: int) -> pa.Array:
        """Of an expression that has been checked. The columns' names never become SQL."""
        feed = _Feed(pa.table(columns or {"none": pa.nulls(rows)}))
        with self._turn:
            try:
                result = self._connection.from_arrow(feed).project(expression)
                return compact(pa.table(result)[0].combine_chunks())
            except self._errors as error:
                raise _failure(error) from None

    def _rows(self, query: str, *parameters: str) -> list[Any]:
        with self._turn:
            try:
                return self._connection.execute(query, parameters).fetchall()
            except self._errors as error:
                raise _failure(error) from None


class _Feed:
    """Given a table of pyarrow itself, DuckDB would import its datasets, and with them pandas."""

    def __init__(self, table: pa.Table) -> None:
        self._table = table

    def __arrow_c_schema__(self) -> object:
        return self._table.schema.__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._table.__arrow_c_stream__()


def _failure(error: Exception) -> BaseException:
    said = str(error).strip().splitlines()[0][:300]
    if is_interrupt(error):
        return KeyboardInterrupt()
    if "Out of Memory" in said:
        return Failure("its values need too much memory. Make them smaller, or raise --memory")
    return Failure(said.removesuffix(" You might need to add explicit type casts.").rstrip(".!"))


def _keep_digits(text: pa.ChunkedArray) -> pa.Array:
    """It is several times as quick as a regular expression. DuckDB passes it no null."""
    offsets, data = offsets_and_data(text.combine_chunks())
    places = np.flatnonzero(data - np.uint8(ord("0")) < 10)
    return from_offsets(places.searchsorted(offsets).astype(np.int32), data[places]).view(
        pa.string()
    )


def _fold_letters(text: str) -> str:
    split = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold())
    return unicodedata.normalize("NFC", _ACCENTS.sub("", split).translate(_WITHOUT_STROKES))
