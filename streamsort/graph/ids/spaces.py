"""Id spaces: user 5 and item 5 are different vertices."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from streamsort.base import compute as pc
from streamsort.base.arrays import Numbers, to_numpy
from streamsort.base.errors import InputError
from streamsort.engine import Engine
from streamsort.graph.columns.selection import BIPARTITE, Selection
from streamsort.graph.ids.id_values import plain

MOST_SPACES = 1 << 16


def resolve_spaces(
    selections: Sequence[Selection], bipartite: bool, names_of: Callable[[Selection], set[str]]
) -> tuple[list[Selection], list[str]]:
    """The selections as they are to be read, and the spaces in order. One needs no marking."""
    settled, names = [], set[str]()
    for selection in selections:
        own = names_of(selection)
        is_edges = not (selection.earlier_output or selection.lists_vertices)
        if bipartite and is_edges and len(own) < 2:
            selection, own = replace(selection, spaces=BIPARTITE), set(BIPARTITE)
        settled.append(selection)
        names |= own
    if len(names) < 2:
        return [replace(selection, spaces=(None, None)) for selection in settled], [*names]
    for selection in settled:
        if None in selection.spaces and selection.table.rows:
            raise selection.table.error(
                f"the other input has the id spaces {', '.join(map(repr, sorted(names)[:5]))}, and "
                "this file does not say which its ids are in. "
                + (
                    f"Add a column {'source_dataset' if selection.of_records else 'space'!r} to it."
                    if selection.lists_vertices
                    else "Declare them in this file too, or leave it out."
                )
            )
    return settled, sorted(names, key=str.encode)


def space_codes(
    values: pa.Array, names: list[str], valid: Numbers | None, where: Callable[[int], str]
) -> Numbers:
    """Each value's place in `names`. Only an id that is missing may lack its space."""
    codes = pc.index_in(plain(values).cast(pa.string()), value_set=pa.array(names))
    if codes.null_count:
        lacking = to_numpy(codes.is_null()) & (True if valid is None else valid)
        if lacking.any():
            raise InputError(
                f"{where(int(lacking.argmax()))}: the id's dataset is missing. Fill it in."
            )
    return to_numpy(codes).astype(np.uint16)


def space_names(engine: Engine, selection: Selection) -> set[str]:
    names = {space for space in selection.spaces if isinstance(space, str)}
    columns = sorted({space for space in selection.spaces if isinstance(space, int)})
    if columns:
        table, activity = selection.table, "find the id spaces"
        batches = (rows.columns for rows in table.read(columns))
        total = table.rows if table.rows_exact else None
        for arrays in engine.read_input(
            batches, activity, lambda a: len(a[0]), total, prefetch=False
        ):
            for column in arrays:
                names.update(plain(column).unique().drop_null().cast(pa.string()).to_pylist())
            if len(names) > MOST_SPACES:
                raise table.error(
                    f"column {table.names[columns[0]]!r} names more than the limit of "
                    f"{MOST_SPACES:,} id spaces. Rename it if it does not hold datasets."
                )
    return names
