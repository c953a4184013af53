"""The columns of --define."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import groupby
from typing import Any

import pyarrow as pa

from streamsort.base.arrays import is_list, only
from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.base.sizing import Sizes
from streamsort.engine import Engine
from streamsort.options import RecordOptions
from streamsort.records.columns.calculator import Calculator, Failure
from streamsort.records.columns.computed import Computed
from streamsort.records.columns.expressions import (
    Expression,
    Path,
    changes_between_runs,
    check_unknown,
)
from streamsort.records.columns.missing import Missing
from streamsort.records.columns.named import Absent, all_names
from streamsort.records.copying.columns import read_type
from streamsort.records.linking.irregular_keys import exact_number
from streamsort.tables.json.values import Kind, as_list, as_text, is_absent, kind_of, to_array
from streamsort.tables.lookup import find, places_of
from streamsort.tables.table import Rows, Table

FIRST_ROWS, GROWTH = 16, 16  # of a batch, until it is known how large the values are
_CURE_OF_A_ROW = "Mend the row, or let TRY_CAST or TRY(...) make such a value missing."

Kinds = tuple[pa.DataType, ...]


class Definition:
    """Refuses at once an expression that is wrong whatever the input."""

    def __init__(self, name: str, text: str, calculator: Calculator, missing: Missing) -> None:
        self.name, self.text = name, text
        self._calculator, self.missing = calculator, missing
        with self._refusing():
            self._expression = Expression.checked(text, calculator)
        self._paths: list[Path] = []
        self._step = FIRST_ROWS

    @property
    def names(self) -> list[str]:
        """All that could be columns that it reads."""
        return [".".join(path) for path in (*self._expression.paths, *self._expression.doubtful)]

    def allowing_for(self, empty: Table, tables: Sequence[Table], warn: Warn) -> list[Table]:
        """The tables, with any column that none has. It may be one of an `empty` input."""
        for name in (".".join(path) for path in self._expression.paths):
            if not any(places_of(table.names, name) for table in tables):
                with self._refusing():
                    check_unknown(name)
                warn(
                    f"{empty.file.name}: it has no rows, and no other input has {name!r}, so that "
                    f"is NULL in --define {self.name!r}."
                )
                tables = [Absent(table, name) for table in tables]
        return list(tables)

    def added_to(self, tables: Sequence[Table]) -> list[Table]:
        """The tables must have their columns for its `names`."""
        filled = [table for table in tables if table.rows] or tables
        self._find_paths(filled)
        needs = {table: self._needs(table) for table in filled}
        kinds = {table: tuple(_own_type(table, at) for at in needs[table]) for table in filled}
        known = [
            next((kind for kind in alike if kind != pa.null()), pa.null())
            for alike in zip(*kinds.values(), strict=True)
        ]
        defined: dict[Table, Table] = {}
        for own, alike in groupby(filled, kinds.__getitem__):
            first, *others = alike
            fed, kind = self._typed(first, own, known)
            defined |= {t: Defined(t, self, kind, needs[t], fed) for t in (first, *others)}
        return [defined.get(t) or Defined(t, self, pa.null(), [], ()) for t in tables]

    def values(self, table: Table, rows: Rows, arrays: Sequence[pa.Array]) -> pa.Array:
        """Of as many of the first rows as make a batch."""
        count = min(len(rows.columns[0]), self._step)
        try:
            values = self._evaluated(arrays, count)
        except Failure as failure:
            if count > 1:  # in the end, the failing row is the first, and alone
                self._step = count // 2
                return self.values(table, rows, arrays)
            problem = f"--define {self.name!r} fails: {failure}. {_CURE_OF_A_ROW}"
            raise table.error(problem, rows.place(0)) from None
        fitting = Sizes.current().table_batch_bytes * count // max(1, values.nbytes)
        self._step = max(1, min(GROWTH * self._step, fitting))
        return values

    def _find_paths(self, tables: Sequence[Table]) -> None:
        def is_column(path: Path) -> bool:
            return any(places_of(table.names, ".".join(path)) for table in tables)

        expression = self._expression
        found = [*filter(is_column, [*expression.paths, *expression.doubtful])]
        self._paths = list(dict.fromkeys(found))
        unknown = [path for path in expression.paths if not is_column(path)]
        with self._refusing():
            for path in {*expression.paths, *expression.doubtful} - {*found}:
                check_unknown(path[0])
        if unknown:
            self._refuse_unknown(tables, ".".join(unknown[0]))

    def _refuse_unknown(self, tables: Sequence[Table], name: str) -> None:
        kinds = [read_type(tables[0], at) for at in self._needs(tables[0])]
        try:
            self._evaluated([pa.nulls(0, kind) for kind in kinds], 0)
        except Failure as failure:
            others = " and the other inputs" * (len(tables) > 1)
            raise InputError(
                f"{tables[0].file.name}{others}: --define {self.name!r} reads {name!r}, which is "
                f"no column ({failure}). {all_names(tables)} Name one of those, or put text in "
                "single quotes."
            ) from None
        with self._refusing():
            raise changes_between_runs(name)

    def _needs(self, table: Table) -> list[int]:
        needs = [find(table, ".".join(path), f"In --define {self.name!r},") for path in self._paths]
        taken: dict[str, int] = {}
        for path, column in zip(self._paths, needs, strict=True):
            if (other := taken.setdefault(".".join(path).lower(), column)) != column:
                raise table.error(
                    f"--define {self.name!r} cannot tell {table.names[other]!r} from "
                    f"{table.names[column]!r}, as DuckDB ignores case. Give one of them another "
                    "name, with a --define before this one."
                )
        return needs

    def _typed(
        self, table: Table, own: Kinds, known: Sequence[pa.DataType]
    ) -> tuple[Kinds, pa.DataType]:
        """The types in which the columns are fed, and that of the result.

        Some functions need a type even for NULL, and get the one that the other inputs have.
        """
        borrowed = tuple(k if o == pa.null() else o for o, k in zip(own, known, strict=True))
        failures = []
        for kinds in (own, borrowed):
            nulls = [pa.nulls(1, kind) for kind in kinds]
            try:
                kind = self._evaluated(nulls, 0).type
            except Failure as failure:
                failures.append(failure)
                continue
            with suppress(Failure):  # it fails again in the first row
                if set(own) == {pa.null()} and self._evaluated(nulls, 1).null_count:
                    return kinds, pa.null()
            return kinds, kind
        if set(own) == {pa.null()}:
            return own, pa.null()
        raise table.error(f"--define {self.name!r} fails: {failures[0]}. {_cure_of_types(table)}")

    def _evaluated(self, arrays: Sequence[pa.Array], count: int) -> pa.Array:
        pieces = zip(self._paths, (array[:count] for array in arrays), strict=True)
        return self._calculator.values(self.text, _nested(pieces), count)

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except RecursionError:
            raise InputError(f"--define {self.name!r} is nested too deeply. Split it.") from None
        except Failure as failure:
            raise InputError(f"--define {self.name!r} cannot be used: {failure}.") from None


class Defined(Computed):
    def __init__(
        self,
        source: Table,
        definition: Definition,
        kind: pa.DataType,
        needs: Sequence[int],
        fed: Kinds,
    ) -> None:
        super().__init__(source, definition.name, kind, needs)
        self.definition, self._fed = definition, fed
        if kind != pa.null():
            self.absent = source.absent

    def _made(self, rows: Rows, needed: list[pa.Array]) -> pa.Array:
        count = len(rows.columns[0])
        if self.types[self.column] == pa.null():
            return pa.nulls(count)
        arrays = list(map(partial(self._fed_column, rows), self.needs, needed, self._fed))
        return self.definition.values(self, rows, arrays)

    def _fed_column(self, rows: Rows, column: int, values: pa.Array, kind: pa.DataType) -> pa.Array:
        """What stands for a missing value is NULL in an expression."""
        if _own_type(self.source, column) == pa.null():
            return pa.nulls(len(values), kind)
        if column in self.source.irregular and rows.originals and values.type == pa.string():
            given = rows.originals(column)[: len(values)]
            texts = ([*map(_as_text, as_list(v))] if is_list(kind) else _as_text(v) for v in given)
            values = to_array(list(texts), kind)
        return only(values, self.definition.missing.are_there(values))


def needed_definitions(
    engine: Engine,
    options: RecordOptions,
    named: Sequence[str],
    recorded: Mapping[str, str],
    missing: Missing,
) -> list[Definition]:
    """Those of the user's and of the `recorded` ones that are `named`, or that such a one reads."""
    given, wanted, needed = options.definitions, list(named), list[Definition]()
    if not (given or any(places_of(wanted, name) for name in recorded)):
        return needed
    calculator = Calculator(engine)
    for name, text in reversed({**recorded, **given}.items()):
        if places_of(wanted, name):
            if name not in given:
                engine.progress.note(f"Taking --define {name}={text} from the labels.")
            needed.insert(0, Definition(name, text, calculator, missing))
            wanted += needed[0].names
        elif name in given:
            Definition(name, text, calculator, missing)  # it is checked all the same
            engine.warn(f"No option names --define {name!r}, and a definition is never written.")
    return needed


def defined_in(table: Table) -> dict[str, str]:
    """The expression of each of its definitions."""
    if not isinstance(table, Defined):
        return {}
    return defined_in(table.source) | {table.definition.name: table.definition.text}


def undefined(table: Table) -> Table:
    """The table without its definitions. Its other columns have the same numbers."""
    return undefined(table.source) if isinstance(table, Defined) else table


def columns_behind(table: Table, column: int) -> list[int]:
    """Those of the `undefined` table that a column is, or is made from."""
    if not isinstance(table, Defined):
        return [column]
    needs = table.needs if column == table.column else [column]
    return [at for need in needs for at in columns_behind(table.source, need)]


def _own_type(table: Table, column: int) -> pa.DataType:
    """In JSON, a single value among lists is a list of one."""
    kind = pa.null() if column in table.absent else read_type(table, column)
    return pa.list_(kind) if kind == pa.string() and table.irregular.get(column) else kind


def _as_text(value: Any) -> Any:
    """For JSON's values of several kinds. A number is spelt as it is in a key."""
    kind = kind_of(type(value))
    if is_absent(value) or (kind in (Kind.LIST, Kind.OBJECT) and not len(value)):
        return None
    return exact_number(as_text(value)) if kind in (Kind.FLOAT, Kind.SPELT) else as_text(value)


def _cure_of_types(table: Table) -> str:
    said = "Columns of delimited text are text, so cast" if table.delimiter else "Mend it, or cast"
    return f"{said} any column that needs another type, as in CAST(born AS DATE)."


def _nested(columns: Iterable[tuple[Path, pa.Array]]) -> dict[str, pa.Array]:
    """Columns with dots in their names as the structs in which DuckDB looks for them."""
    inner: dict[str, Any] = {}
    for (first, *rest), values in columns:
        inner.setdefault(first.lower(), []).append((tuple(rest), values))
    found = {}
    for name, parts in inner.items():
        if whole := [values for path, values in parts if not path]:
            found[name] = whole[0]
        else:
            fields = _nested(parts)
            found[name] = pa.StructArray.from_arrays([*fields.values()], [*fields])
    return found
