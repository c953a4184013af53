"""Id spaces: user 5 and item 5 are different vertices."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from streamsort.base import compute as pc
from streamsort.base.arrays import Numbers, to_numpy
from streamsort.base.errors import InputError
from streamsort.base.progress import Warn
from streamsort.engine import Engine
from streamsort.graph.columns.selection import BIPARTITE, Selection
from streamsort.graph.ids.id_values import plain

MOST_SPACES, MOST_SHOWN = 1 << 16, 20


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
                f"the other input has the id spaces {listed_spaces(names)}, and "
                "this file does not say which its ids are in. "
                + (
                    "Add a column 'source_dataset' to it, or name each input's space with --spaces."
                    if selection.of_records
                    else "Add a column 'space' to it."
                    if selection.lists_vertices
                    else "Declare them in this file too, or leave it out."
                )
            )
    return settled, sorted(names, key=str.encode)


def check_given_spaces(
    records: Sequence[Selection],
    labels: Sequence[Selection],
    names_of: Callable[[Selection], set[str]],
    warn: Warn,
) -> None:
    """Records in another space than for their labels would get those of strangers, or none."""
    if not any(chosen.table.rows for chosen in labels):
        return
    made, file = labels[0].label_file.made, labels[0].table.file
    name, recorded = file.found_by or file.name, (made.inputs if made else None) or []
    known = {space for _, space in recorded}.union(*map(names_of, labels))
    for chosen in (chosen for chosen in records if chosen.of_records):
        table, space = chosen.table, chosen.table.file.space
        source = table.file.source
        usual = [own for n, own in recorded if source and source.is_stored and n == source.title]
        if space is None and recorded and len(known) > 1 and None in chosen.spaces and table.rows:
            inputs = ", ".join(f"{space!r} for {title}" for title, space in recorded[:MOST_SHOWN])
            raise table.error(
                f"{name} has several id spaces, so name each input's space with --spaces. It was "
                f"made with {inputs}."
            )
        if space is not None and space not in known:
            cure = (
                f"Theirs are {listed_spaces(known)}." if known else "It has none: leave that out."
            )
            raise table.error(f"--spaces {space!r} is not an id space of {name}. {cure}")
        if space is not None and usual and space not in usual:
            warn(
                f"{table.file.found_by or table.file.name}: {name} was made with an input of this "
                f"name in the space {usual[0]!r}, and not in {space!r}. Check --spaces."
            )


def listed_spaces(spaces: Iterable[str]) -> str:
    names = sorted(spaces)
    return ", ".join(map(repr, names[:MOST_SHOWN])) + ", …" * (len(names) > MOST_SHOWN)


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
