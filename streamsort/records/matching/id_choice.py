"""Which ids of the records some labels refer to: a column, or the numbers of the rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import pyarrow as pa

from streamsort.base import compute as pc
from streamsort.base.arrays import from_bytes
from streamsort.base.errors import InputError
from streamsort.engine import Engine
from streamsort.graph.columns.selection import SPACE_COLUMNS, Selection
from streamsort.graph.ids.types import family
from streamsort.graph.labels.label_tables import LabelTables
from streamsort.records.ids import DATASET_COLUMNS, id_name, select_ids, select_row_numbers
from streamsort.records.matching.labels import Labels
from streamsort.tables.lookup import find
from streamsort.tables.table import Table
from streamsort.tables.text.writer import as_text

SAMPLED_COLUMNS, SAMPLED_ROWS = 64, 200


@dataclass(frozen=True)
class IdChoice:
    selections: list[Selection]
    by_row_number: bool = False
    is_guess: bool = False  # neither the user nor the labels have said it
    no_id_column: InputError | None = None  # why row numbers are guessed

    @property
    def column(self) -> str:
        return self.selections[0].describe()["source"]


def choose_ids(
    engine: Engine, tables: Sequence[Table], labels: LabelTables, asked: str | None
) -> IdChoice:
    """`asked` is the user's --id. Without it, the labels' record decides, and then usual names."""
    made = labels.made
    if made and made.numbered_rows is not None:
        if asked is not None:
            raise InputError(
                f"{labels.name}: these labels were made by row number, and not by {asked!r}. "
                "Leave --id out here, or give it to link too."
            )
        return IdChoice(select_row_numbers(tables), by_row_number=True)
    linked_by = made.id_column if made else None
    own = linked_by if linked_by is not None and _all_have(tables, linked_by) else None
    if asked is None and own is None and made and made.inputs and linked_by is not None:
        own = linked_by  # so an input that lacks it is named, where no guess could suit them all
    likely = made.likely_id_column if made else None
    usual = likely if likely is not None and _all_have(tables, likely) else own
    is_guess = asked is None and labels.files[0].ids_are_unknown
    spaces = SPACE_COLUMNS if labels.have_spaces else DATASET_COLUMNS
    try:
        selections = select_ids(engine, tables, usual if asked is None else asked, spaces)
    except InputError as error:
        if not (is_guess and labels.could_number_rows):
            raise
        return IdChoice(select_row_numbers(tables), True, is_guess, error)
    choice = IdChoice(selections, is_guess=is_guess)
    if own is not None and any(map(partial(_is_other_column, own), tables, selections)):
        engine.warn(
            f"{labels.name}: these labels were made with --id {own!r}, and are matched to the "
            f"column {choice.column!r}. Leave --id out, unless that holds the same ids."
        )
    elif linked_by is not None and own is None and asked is None:
        engine.warn(
            f"{labels.name}: these labels were made with --id {linked_by!r}, which the records "
            f"lack. They are matched to the column {choice.column!r}. --id can name it, or another."
        )
    return choice


def rival_column(engine: Engine, table: Table, own: int, labels: Labels) -> str | None:
    """Another column whose first values are all among the vertices, as those of link's are."""
    columns = [at for at, kind in enumerate(table.types) if at != own and family(kind)]
    samples = {at: _first_values(table, at) for at in columns[:SAMPLED_COLUMNS]}
    least = max(1, len(_first_values(table, own)) // 2)  # a few small numbers are no ids
    unseen = {at: values for at, values in samples.items() if len(values) >= least}
    if not unseen:
        return None
    wanted = from_bytes(list(set[bytes]().union(*unseen.values())))
    arrays = (rows.columns[0] for s in labels.pairs for rows in s.table.read(s.ends[:1]))
    for vertices in engine.read_input(map(_spelt, arrays), "check the column of ids", len):
        found = vertices.filter(pc.is_in(vertices, wanted)).to_pylist()
        for values in unseen.values():
            values.difference_update(found)
    return next((table.names[at] for at, values in unseen.items() if not values), None)


def _first_values(table: Table, column: int) -> set[bytes]:
    """Nothing, if any is missing or cannot be read. Such a column can still be copied."""
    try:
        first = next((r.columns[0] for r in table.read([column]) if len(r.columns[0])), None)
    except InputError:
        return set()
    if first is None or first[:SAMPLED_ROWS].null_count:
        return set()
    values = _spelt(first[:SAMPLED_ROWS])
    is_long = pc.max(pc.binary_length(values)).as_py() > 1000
    return set() if is_long else set(values.to_pylist())


def _spelt(ids: pa.Array) -> pa.Array:
    return as_text(ids).view(pa.binary())  # a column that is only copied need not be valid UTF-8


def _is_other_column(asked: str, table: Table, chosen: Selection) -> bool:
    name = id_name(table, asked)
    return name is not None and find(table, name, "--id") != chosen.ends[0]


def _all_have(tables: Sequence[Table], asked: str) -> bool:
    """A column's number says nothing of another table that has names."""
    for table in tables:
        name = id_name(table, asked)
        if name is None:
            return False
        if name.isdigit() and table.has_names and table.names[find(table, name, "")] != name:
            return False
    return True
