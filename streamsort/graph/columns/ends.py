"""Telling which two columns are the ends of an edge, where the user has not said."""

import pyarrow as pa

from streamsort.base.progress import Warn
from streamsort.graph.columns import column_names as naming
from streamsort.graph.ids.types import family
from streamsort.tables.lookup import listing
from streamsort.tables.table import Table

BY_NAME, BY_POSITION = "by their names", "by their position"
_BY_NUMBER = "If they are not, give --source and --target by number."
_PARTITION_WORDS = {"part", "partition", "shard", "bucket", "batch", "run", "hour", "dt", "version"}

Ends = tuple[int, int]


def guess_ends(table: Table, warn: Warn) -> tuple[Ends, str]:
    """The ends, and how they were found."""
    if len(table.names) < 2:
        raise table.error(
            f"an edge needs two columns. {listing(table)} "
            + ("Name the delimiter with --delimiter." if table.is_text else "Check the file.")
        )
    names, stored = tuple(table.names), len(table.names) - table.added
    pairs = naming.endpoint_pairs(names[:stored]) or naming.endpoint_pairs(names)
    if len(pairs) == 1:
        return pairs[0], BY_NAME
    if not pairs:
        pairs = [p for p in _index_pair(table) or naming.pairs_by_form(names) if _fit(table, p)]
        if first_two := _by_position(table, warn):
            if not pairs or first_two in pairs:
                return first_two, BY_POSITION
            if not _index_pair(table):
                warn(
                    f"{table.file.name}: {_shown(table, [first_two])} are taken as the ends, and "
                    f"not {_shown(table, pairs)}. --source and --target can name others."
                )
                return first_two, BY_POSITION
            pairs.insert(0, first_two)
        elif len(pairs) == 1 and (_index_pair(table) or _ids_before(table, min(pairs[0])) < 2):
            return pairs[0], BY_NAME
    candidates = f"They could be {_shown(table, pairs)}. " if pairs else ""
    raise table.error(
        f"cannot tell which columns are the ends of an edge. {candidates}{listing(table)} "
        "Name them with --source and --target."
    )


def _shown(table: Table, pairs: list[Ends]) -> str:
    def name(at: int) -> str:
        own = table.names[at]
        return f"{own!r} (column {at + 1})" if table.names.count(own) > 1 else repr(own)

    return ", or ".join(f"{name(source)} and {name(target)}" for source, target in pairs[:12])


def _kind(table: Table, column: int) -> str | None:
    return None if pa.types.is_floating(table.types[column]) else family(table.types[column])


def _fit(table: Table, pair: Ends) -> bool:
    """pandas makes floats of integers that have a gap, so one of a pair may be such."""
    kinds = [family(table.types[at]) for at in pair]
    return None not in kinds and any(_kind(table, at) for at in pair)


def _index_pair(table: Table) -> list[Ends]:
    levels = table.index_columns
    return [(levels[0], levels[1])] if len(levels) == 2 else []


def _ids_before(table: Table, column: int) -> int:
    names = ((at, table.names[at]) for at in range(column) if _kind(table, at))
    return sum(not (naming.is_attribute(name) or naming.is_row_number(name)) for _, name in names)


def _by_position(table: Table, warn: Warn) -> Ends | None:
    """The first two columns, unless another could be one of the ends."""
    stored = len(table.names) - table.added
    columns = [at for at in range(stored) if not naming.is_row_number(table.names[at])]
    added = range(stored, len(table.names))
    partitions = [
        at for at in added if at not in table.index_columns and not _is_incidental(table, at)
    ]
    if len(columns) < 2 or not _are_first(table, columns, warn):
        return _with_outside_end(table, columns, partitions, warn)
    kinds = [family(table.types[at]) for at in columns[:2]]
    for name in (table.names[at] for at in partitions if family(table.types[at]) in kinds):
        if naming.is_end(name):
            return None
        warn(
            f"{table.file.name}: the first two columns are taken as the ends, and not {name!r}. "
            "--source and --target can name it."
        )
    return columns[0], columns[1]


def _with_outside_end(
    table: Table, columns: list[int], partitions: list[int], warn: Warn
) -> Ends | None:
    """One end may be in a pandas index, or in the name of the file's folder."""
    outside = [*table.index_columns, *partitions]
    order = [*outside, *(at for at in columns if at not in outside)]
    if len(outside) != 1 or len(order) < 2 or not _are_clear(table, order):
        return None
    is_unnamed = naming.is_row_number(table.names[order[0]])
    if is_unnamed and (len(order) > 2 or order[0] >= len(table.names) - table.added):
        return None  # it may only number the rows
    if is_unnamed or partitions:
        ends = _shown(table, [(order[0], order[1])])
        warn(f"{table.file.name}: {ends} are taken as the ends. {_BY_NUMBER}")
    return order[0], order[1]


def _are_first(table: Table, columns: list[int], warn: Warn) -> bool:
    if not table.has_names:
        _check_unnamed(table, warn)
        return True
    if len(columns) == 2 and not any(_is_measure(table, at) for at in columns):
        return True
    if _are_clear(table, columns):
        return True
    # Names in a comment are often only a description, so the first two columns stay the default.
    names = tuple(table.names[at] for at in columns)
    has_other_ids = any(map(naming.is_id, [names[0], *names[2:]])) or naming.pairs_by_form(names)
    are_ids = all(_kind(table, at) for at in columns[:2])
    if table.names_in_comment and are_ids and not has_other_ids:
        warn(f"{table.file.name}: the first two columns are taken as the ends. {_BY_NUMBER}")
        return True
    return False


def _check_unnamed(table: Table, warn: Warn) -> None:
    """Without a header, the first column may number the rows, and the first row may hold counts."""
    name, rows, kinds = table.file.name, table.first_rows, table.types
    numbers = [row[0] for row in rows]
    start = next((n for n in (0, 1) if numbers == [str(n + at) for at in range(len(rows))]), None)
    steps = sum(row[1:2] == [then] for row, then in zip(rows, numbers[1:], strict=False))
    is_walk = 2 * steps >= len(rows)
    has_pair_after = len(kinds) > 2 and kinds[1] == kinds[2]
    if start is not None and has_pair_after and len(rows) > 1 and not is_walk:
        is_like_csv = len(rows) > 4 and table.delimiter in (",", "\t", ";")
        if start == 0 and (kinds[1] == pa.string() or is_like_csv):
            raise table.error(
                "the first column only counts the rows, as a pandas index does. If so, pass "
                "--source 2 --target 3. If it is an end, pass --source 1 --target 2."
            )
        warn(
            f"{name}: the first two columns are taken as the ends, though the first counts the "
            f"rows. {_BY_NUMBER}"
        )
    elif pa.string() in kinds[2:3] and not rows[0][-1].startswith("{"):
        warn(f"{name}: the first two columns are taken as the ends. {_BY_NUMBER}")
    elif len(rows) > 3 and list(rows[0][1:]) == [str(table.rows - 1)] and kinds[0] == pa.int64():
        warn(f"{name}: the first row is taken as an edge. If it holds counts, pass --header.")


def _is_incidental(table: Table, column: int) -> bool:
    name = table.names[column]
    is_usual = bool({*naming.words(name)} & _PARTITION_WORDS)
    return is_usual or naming.is_attribute(name) or naming.is_row_number(name)


def _is_measure(table: Table, column: int) -> bool:
    return naming.is_attribute(table.names[column]) and family(table.types[column]) == "integer"


def _are_clear(table: Table, columns: list[int]) -> bool:
    """Whether the first two of `columns` could be ids, and no other could pair with either."""
    kinds, names = [_kind(table, at) for at in columns], [table.names[at] for at in columns]
    if None in kinds[:2] or any(map(naming.is_attribute, names[:2])):
        return False
    if all(map(naming.is_generic, names)):
        return kinds[0] == kinds[1]
    return not any(
        kind in kinds[:2] and not naming.is_attribute(name)
        for kind, name in zip(kinds[2:], names[2:], strict=True)
    )
