"""Finding a column that the user named."""

from collections.abc import Sequence

from streamsort.base.errors import InputError
from streamsort.tables.table import Table


def find(table: Table, name: str, option: str) -> int:
    """A column by its name; failing that, whatever its case and spaces; failing that, by number.

    A computed column hides any other of its name.
    """
    found = places_of(table.names, name)
    if len(found) > 1 and found[-1] < len(table.own_names):
        raise table.error(
            f"columns {found[0] + 1} and {found[1] + 1} are both called {name!r}. "
            "Give the one that you mean by its number."
        )
    if found:
        return found[-1]
    if name.isascii() and name.isdigit() and 1 <= int(name[:9]) <= len(table.own_names):
        return int(name) - 1
    if not (table.rows or table.has_names):
        raise table.error(f"the file is empty, so it has no column {name!r}. Give one with rows.")
    raise table.error(
        f"{option} {name!r} is not a column. {listing(table)} "
        "Give a column's name, or its number counting from 1."
    )


def find_or_none(table: Table, name: str) -> int | None:
    try:
        return find(table, name, "")
    except InputError:
        return None


def find_present(table: Table, name: str) -> int | None:
    """None also for a column that only other inputs have."""
    column = find_or_none(table, name)
    return None if column in table.absent else column


def places_of(names: Sequence[str], name: str) -> list[int]:
    """The columns of just this name, or else those that differ from it in case and spaces."""
    for same in (str, _folded, lambda text: _folded(text).lstrip("#% ")):
        if found := [at for at, column in enumerate(names) if same(column) == same(name)]:
            return found
    return []


def _folded(name: str) -> str:
    return name.strip().casefold()


def lasting_name(columns: Sequence[tuple[Table, int]]) -> str:
    """What `find` takes for these columns, one in each table: their name, or else their number."""
    table, column = columns[0]
    name = table.names[column]
    is_found = table.has_names and name and all(find_or_none(t, name) == at for t, at in columns)
    return name if is_found else str(column + 1)


def listing(table: Table) -> str:
    return listed_names([name for at, name in enumerate(table.own_names) if at not in table.absent])


def listed_names(names: Sequence[str]) -> str:
    shown = ", ".join(repr(name[:60]) for name in names[:60])
    more = ", …" if len(names) > 60 else ""
    return f"The columns are {shown or 'none'}{more}."
