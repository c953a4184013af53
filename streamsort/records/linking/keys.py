"""What a --key means in the given tables, and the values that rows have for it."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import (
    Numbers,
    Words,
    elements,
    is_list,
    to_arrow,
    to_numpy,
    with_validity,
)
from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.base.sizing import Sizes
from streamsort.base.strings import text_array
from streamsort.graph.ids.null_tokens import find_nulls
from streamsort.graph.ids.reader import LOOKS_ROUNDED, first_rounded
from streamsort.options import KeySpec, ReadOptions, key_name
from streamsort.records.copying.columns import read_type
from streamsort.records.linking.irregular_keys import comparable, exact_number
from streamsort.records.linking.key_forms import Compound, Form, Incomparable, common_form, folded
from streamsort.records.linking.placeholders import Placeholders
from streamsort.tables.lookup import find
from streamsort.tables.table import Rows, Table, place_of
from streamsort.tables.text.spellings import NULL_MARKERS, Vocabulary

Alternatives = list[list[int]]  # each is the columns of one compound value
Encoded = tuple[pa.Array, Numbers | None]  # values and, where a row may have several, their rows


def possible_names(spec: KeySpec) -> list[str]:
    """All that could be the name of a column, before any table is open."""
    if isinstance(spec, str):
        return [spec, *spec.split(","), *re.split("[+,]", spec)]
    return [name for part in spec for name in possible_names(part)]


class Key:
    def __init__(
        self,
        spec: KeySpec,
        tables: Sequence[Table],
        ignore_case: bool,
        reading: ReadOptions,
        warn: Warn,
        option: str = "--key",
    ) -> None:
        self.name, self._warn = key_name(spec), warn
        self._named = f"{option} {self.name!r}"
        self._columns = {id(table): _alternatives(table, spec, option) for table in tables}
        self._ignore_case = ignore_case
        self._is_irregular = any(
            at in table.irregular for table in tables for at in self.columns(table)
        )
        self._nulls = Vocabulary(reading.null or ())
        self._text_nulls = Vocabulary(self._as_compared(reading.null or ()))
        self._checked: set[tuple[str, str]] = set()
        width = len(self.alternatives(tables[0])[0])
        for table in tables:
            self._check_shape(table, width)
        forms = [self._form(tables, part) for part in range(width)]
        self._form_of_all = forms[0] if width == 1 else Compound(tuple(forms))
        self.placeholders = Placeholders(self._form_of_all, warn, option)

    @property
    def has_words(self) -> bool:
        """Whether each value has eight bytes."""
        return self._form_of_all.width == 8

    def alternatives(self, table: Table) -> Alternatives:
        return self._columns[id(table)]

    def columns(self, table: Table) -> list[int]:
        return list(dict.fromkeys(at for columns in self.alternatives(table) for at in columns))

    def show(self, value: bytes) -> Any:
        return self._form_of_all.show(value)

    def values(
        self, table: Table, rows: Rows, arrays: Mapping[int, pa.Array], vertices: Words
    ) -> Iterator[tuple[pa.Array, Words]]:
        """Each value that links, with the vertex that holds it, in order of row."""
        alternatives = [own for own in self.alternatives(table) if table.absent.isdisjoint(own)]
        if self._is_irregular:
            arrays = {
                at: self._comparable(table, rows, at, arrays[at]) for at in self.columns(table)
            }
        found: Iterable[Encoded] = (
            (self._encoded(table, rows, columns, parts, owners), owners)
            for columns in alternatives
            for parts, owners in _spread([arrays[at] for at in columns])
        )
        if len(alternatives) > 1:
            found = _interleaved(list(found), len(vertices))
        for values, owners in found:
            holders = vertices if owners is None else vertices.take(owners)
            if values.null_count:
                values, holders = values.drop_null(), holders[to_numpy(values.is_valid())]
            if len(values):
                yield values, holders

    def _type(self, table: Table, column: int) -> pa.DataType:
        """The type in which a column is compared. Beside values of several kinds, that is text."""
        kind = read_type(table, column)
        if not (column in table.irregular or (self._is_irregular and _needs_respelling(kind))):
            return kind
        return pa.list_(pa.string()) if table.irregular.get(column, is_list(kind)) else pa.string()

    def _comparable(self, table: Table, rows: Rows, column: int, array: pa.Array) -> pa.Array:
        if column in table.irregular and rows.originals:
            values = rows.originals(column)
        elif _needs_respelling(array.type):
            values = array.to_pylist()
        else:
            return array
        try:
            as_lists = is_list(self._type(table, column))
            return comparable(values, as_lists, self._ignore_case, self._text_nulls.words)
        except (UnicodeError, RecursionError) as error:
            raise self._incomparable(table, rows, error) from error

    def _as_compared(self, tokens: Sequence[str]) -> list[str]:
        """What text must be, once it is folded, to match these."""
        tokens = [*tokens, *map(exact_number, tokens if self._is_irregular else ())]
        return folded(text_array(tokens)).to_pylist() if self._ignore_case else tokens

    def _incomparable(self, table: Table, rows: Rows, error: Exception) -> InputError:
        problem = f"the values of {self._named} cannot be compared ({error}). Mend them."
        return table.error(problem, f"{rows.place(0)} or soon after")

    def _encoded(
        self,
        table: Table,
        rows: Rows,
        columns: list[int],
        parts: list[pa.Array],
        owners: Numbers | None,
    ) -> pa.Array:
        form = self._form_of_all
        try:
            parts = [
                self._without_nulls(
                    table, at, part, parts[part], partial(_place, table, rows, at, owners)
                )
                for part, at in enumerate(columns)
            ]
            if isinstance(form, Compound) and len(parts) > 1:
                return form.encode_parts(parts)
            return form.encode(parts[0])
        except (pa.ArrowException, UnicodeError) as error:
            raise self._incomparable(table, rows, error) from error

    def _without_nulls(
        self, table: Table, column: int, part: int, values: pa.Array, where: Callable[[int], str]
    ) -> pa.Array:
        if pa.types.is_large_string(values.type):
            values = values.cast(pa.string())
        if self._nulls.words and (named := self._named_as_null(values)).any():
            if values.type.num_fields:
                values = values.take(to_arrow(np.arange(len(values)), ~named))
            else:
                values = with_validity(values, ~named)
        if values.type != pa.string() or not len(values):
            return values
        warn = partial(self._warn_once, table.names[column], values, where)
        if (rounded := first_rounded(values)) is not None:
            warn(rounded, LOOKS_ROUNDED)
        if (marked := NULL_MARKERS.find(values) & to_numpy(values.is_valid())).any():
            if table.is_spelt(column) and table.types[column] in (pa.int64(), pa.float64()):
                warn(int(marked.argmax()), "stands among numbers, and is taken as missing.")
                return with_validity(values, ~marked)
            self.placeholders.note(part, table.names[column], values, marked, where)
        if table.is_spelt(column) and re.fullmatch(r"\[.*[, ].*\]", values[0].as_py() or "", re.S):
            warn(0, "is compared as one text. For lists, give Parquet, Arrow or JSON Lines.")
        return values

    def _named_as_null(self, values: pa.Array) -> Numbers:
        """A struct or a list is missing if any part of it is."""
        if pa.types.is_struct(values.type) or is_list(values.type):
            named, rows = np.zeros(len(values), bool), np.arange(len(values))
            parts: Iterable[tuple[pa.Array, Numbers]]
            if is_list(values.type):
                parts = elements(values, Sizes.current().batch_records)
            else:
                parts = zip(values.flatten(), repeat(rows))
            for part, owners in parts:
                named[owners[self._named_as_null(part)]] = True
            return named
        if values.type not in (pa.string(), pa.large_string()):
            return find_nulls(values, self._nulls)
        values = values.cast(pa.string())
        return self._text_nulls.find(folded(values) if self._ignore_case else values)

    def _warn_once(
        self, column: str, values: pa.Array, where: Callable[[int], str], at: int, problem: str
    ) -> None:
        if (column, problem) not in self._checked:
            self._checked.add((column, problem))
            self._warn(f"{where(at)}: {values[at].as_py()[:40]!r} {problem}")

    def _check_shape(self, table: Table, width: int) -> None:
        for columns in self.alternatives(table):
            if len(columns) != width:
                raise table.error(
                    f"the alternatives of {self._named} have different numbers of columns. "
                    "Write each in full, as in surname+home,surname+work."
                )
            if len({at for at in columns if is_list(self._type(table, at))}) > 1:
                raise table.error(
                    f"{self._named} joins two columns of lists with +. Give each its own "
                    "--key, or separate them with a comma."
                )

    def _form(self, tables: Sequence[Table], part: int) -> Form:
        columns = {
            self._type(table, columns[part]): f"{table.names[columns[part]]!r} of {table.file.name}"
            for table in tables
            for columns in self.alternatives(table)
            if table.rows
        }
        try:
            kinds = [kind.value_type if is_list(kind) else kind for kind in columns]
            return common_form(kinds, self._ignore_case)
        except Incomparable:
            shown = " and ".join(f"column {name} ({kind})" for kind, name in columns.items())
            raise InputError(
                f"{self._named} cannot compare the values of {shown}. "
                + ("Cast them to one type." if len(columns) > 1 else "Cast them to text.")
            ) from None


def _place(table: Table, rows: Rows, column: int, owners: Numbers | None, at: int) -> str:
    return place_of(table, rows, column, at if owners is None else int(owners[at]))


def _needs_respelling(kind: pa.DataType) -> bool:
    """Whether values of this type could be spelt otherwise than equal ones of an irregular key."""
    kind = kind.value_type if is_list(kind) else kind
    return pa.types.is_floating(kind) or pa.types.is_decimal(kind) or pa.types.is_nested(kind)


def _spread(parts: list[pa.Array]) -> Iterator[tuple[list[pa.Array], Numbers | None]]:
    """Where one of the parts holds lists, a row for each element, and the row it was in."""
    lists = next((part for part in parts if is_list(part.type)), None)
    if lists is None:
        yield parts, None
        return
    for values, owners in elements(lists, Sizes.current().batch_records):
        yield [values if p is lists else p.take(to_arrow(owners)) for p in parts], owners


def _interleaved(found: list[Encoded], rows: int) -> Iterator[Encoded]:
    if found:
        owners = np.concatenate([np.arange(rows) if own is None else own for _, own in found])
        values, order = pa.concat_arrays([part for part, _ in found]), owners.argsort(kind="stable")
        step = Sizes.current().batch_records
        for at in range(0, len(order), step):
            piece = order[at : at + step]
            yield values.take(to_arrow(piece)), owners[piece]


def _alternatives(table: Table, spec: KeySpec, option: str) -> Alternatives:
    if isinstance(spec, str):
        return [_columns(table, part, option) for part in _split(table, spec, ",")]
    compounds = [spec] if isinstance(spec, tuple) else spec
    return [
        [find(table, name, option) for name in ([part] if isinstance(part, str) else part)]
        for part in compounds
    ]


def _columns(table: Table, compound: str, option: str) -> list[int]:
    return [find(table, name, option) for name in _split(table, compound, "+")]


def _split(table: Table, text: str, mark: str) -> list[str]:
    """A column whose name is the whole text wins."""
    with suppress(InputError):
        find(table, text, "--key")
        return [text]
    return text.split(mark)
