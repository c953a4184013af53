"""Signs that labels were not made from the records that they come with."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.base.errors import InputError
from streamsort.engine import Engine, Stream
from streamsort.graph.graph import Graph
from streamsort.graph.ids.id_values import SIGN
from streamsort.graph.labels.label_tables import LabelTables
from streamsort.graph.labels.sizes import SizeSummary
from streamsort.records.columns.defined import undefined
from streamsort.records.matching.id_choice import IdChoice, rival_column
from streamsort.records.matching.labels import Labels, first_id
from streamsort.records.matching.row_digests import read_digests
from streamsort.records.matching.shared_ids import distinct_ids, warn_of_shared_ids
from streamsort.records.opening import by_space
from streamsort.records.similar.texts import read_text_digests
from streamsort.tables.lookup import find_or_none
from streamsort.tables.table import Table

_THEIR_LABELS = "Give the labels that were made from these records"
_SAME_ORDER = "They are right only if the rows are in the order that link read them in."


@dataclass(frozen=True)
class Fit:
    engine: Engine
    graph: Graph
    tables: Sequence[Table]  # of the records
    choice: IdChoice
    given: Labels
    ids: Stream  # of each row
    labels: Stream

    def check_ids(self, sizes: SizeSummary) -> None:
        """Whether the ids that were chosen are those of the labels."""
        if self.choice.no_id_column:
            self._check_guessed_row_numbers(self.choice.no_id_column)
        elif self.choice.by_row_number:
            check_rows(self.engine, self.tables, self.given, self.ids.records)
        elif self.choice.is_guess and self.labels.records and self.ids.records:
            self._check_guessed_column(sizes)

    def check_matches(self, unlabelled: int, expects_all: bool) -> None:
        """If it `expects_all`, a vertex that has no record is worth a warning."""
        engine = self.engine
        if self.labels.records and unlabelled == self.ids.records > 0:
            raise self._none_found()
        if self.choice.by_row_number or not (expects_all or len(self.tables) > 1):
            return
        with engine.scope():
            distinct = distinct_ids(engine, self.ids)
            warn_of_shared_ids(engine, self.graph, self.ids, distinct)
            if expects_all and (unlabelled or distinct.records < self.labels.records):
                self._warn_of_absent(distinct)

    def _none_found(self) -> InputError:
        chosen, given = self.graph.source.selections[0], self.given.pairs[0]
        kinds = [str(s.table.types[s.ends[0]]) for s in (chosen, given)]
        differ = (
            self.graph.codec.needs_ranks and "int" in kinds[0] + kinds[1] and kinds[0] != kinds[1]
        )
        conflict = f"The id types differ: {kinds[1]} and {kinds[0]}. " if differ else ""
        theirs = first_id(self.engine, self.graph, self.labels)
        own = first_id(self.engine, self.graph, self.ids, "source")
        return InputError(
            f"{self.given.name}: no record is among these labels: its first vertex is {theirs!r}, "
            f"and the first id in column {self.choice.column!r} of {chosen.table.file.name} is "
            f"{own!r}. {conflict}{_THEIR_LABELS}, or name another column with --id."
        )

    def _check_guessed_row_numbers(self, no_id_column: InputError) -> None:
        if not self.labels.records:
            return
        if not self._are_row_numbers():
            raise no_id_column
        self.engine.warn(
            f"{self.given.name}: it has no record of how it was made, so its vertices are "
            f"taken for row numbers. {_SAME_ORDER} If they are ids, pass --id."
        )

    def _check_guessed_column(self, sizes: SizeSummary) -> None:
        given, column = self.given, self.choice.column
        is_text = given.pairs[0].table.is_text
        could_be_rows = given.could_number_rows and self._are_row_numbers()
        if could_be_rows and not self._count_up(self.ids, "source"):
            problem = (
                f"{given.name}: its vertices could be row numbers or the ids of column {column!r}, "
                f"and it has no record of how it was made. If they are ids, pass --id {column!r}. "
                "If not, use the output of link as it is, in Parquet, which keeps that record."
            )
            if is_text or given.made or not self._ids_are_below(self.ids.records):
                raise InputError(problem)
            self.engine.warn(f"{problem} They are taken for ids.")
            return
        doubt = (
            f"{given.name}: it has no record of the ids that it was made with, so they are taken "
            f"to be those of column {column!r}."
        )
        # Labels that --min-size has cut may lack any record, so nothing can be told from them.
        was_lost = given.made.ids_unknown if given.made else is_text
        may_be_cut = given.files[0].min_size > 1 or (was_lost and not sizes.counts[0])
        table, own = next(
            (table, chosen.ends[0])
            for table, chosen in zip(self.tables, self.choice.selections, strict=True)
            if table.rows
        )
        if may_be_cut:
            self.engine.warn(
                f"{doubt} Pass --id to say so, or to name another. Row numbers need link's Parquet."
            )
        elif rival := rival_column(self.engine, table, own, given):
            self.engine.warn(f"{doubt} They could be those of {rival!r}. Say which with --id.")

    def _warn_of_absent(self, distinct: Stream) -> None:
        engine = self.engine
        count, example = (
            engine.flow(self.labels, "find the records")
            .select("vertex")
            .merge_join(distinct, "vertex", {}, found="has_record")
            .filter(lambda vertices: ~vertices["has_record"])
            .tally()
        )
        if count:
            (name,) = self.graph.codec.shown([example["vertex"]])
            engine.warn(
                f"{self.given.name}: {count:,} of its {self.labels.records:,} vertices "
                f"{'has' if count == 1 else 'have'} no record, such as "
                f"{name!r}. One record of each component is kept among "
                "those given, so if the others are in further files, name all files in one run."
            )

    def _are_row_numbers(self) -> bool:
        return self.labels.records == self.ids.records and self._count_up(self.labels, "vertex")

    def _ids_are_below(self, limit: int) -> bool:
        """And not below 0."""
        ids = self.engine.flow(self.ids, "check the ids")
        return ids.filter(lambda rows: rows["source"] - self._zero >= limit).first() is None

    @property
    def _zero(self) -> np.uint64:
        """The word of the id 0."""
        return np.uint64(0) if self.graph.kind == pa.uint64() else SIGN

    def _count_up(self, stream: Stream, column: str) -> bool:
        """Whether the ids in the column are 0, 1, 2 and so on."""
        numbered = self.engine.flow(stream, "check the ids").enumerate("row")
        others = numbered.filter(lambda rows: rows[column] != rows["row"] + self._zero)
        return not self.graph.codec.needs_ranks and others.first() is None


def check_rows(engine: Engine, tables: Sequence[Table], given: LabelTables, rows: int) -> None:
    """That labels by row number were made from these tables, which have so many `rows`."""
    name, made = given.name, given.made
    assert made
    spaces = by_space(tables)
    if len(made.numbered) == 1 and None in spaces:
        expected = dict.fromkeys(spaces, *made.numbered.values())
    else:
        expected = {space: made.numbered[space] for space in spaces if space in made.numbered}
    if len(spaces) == 1:
        for space, own in expected.items():
            _check_count(name, space, own["rows"], rows)
    if texts := made.text_digests:
        _check_texts(engine, tables, name, texts)
    elif any(own["digests"] is None for own in expected.values()):
        engine.warn(
            f"{name}: these labels by row number do not record their rows. {_SAME_ORDER} Run "
            "link again to have that checked."
        )
        return
    names = {space: list(own["digests"] or ()) for space, own in expected.items()}
    if not any(names.values()):
        return
    for table in (table for table in tables if table.rows):
        for column in names.get(table.file.space, ()):
            if find_or_none(undefined(table), column) is None:
                raise _other_rows(name, f"{table.file.name} lacks their key {column!r}")
    for space, found in read_digests(engine, tables, names).items():
        _check_count(name, space, expected[space]["rows"], found["rows"])
        for column, digest in found["digests"].items():
            if found["rows"] and digest != expected[space]["digests"][column]:
                raise _other_rows(name, f"the values of {column!r} differ{_within(space)}")


def _check_texts(
    engine: Engine, tables: Sequence[Table], labels: str, expected: dict[str, Any]
) -> None:
    column, spaces = expected["column"], expected["spaces"]
    for table in (t for t in tables if t.rows and find_or_none(t, column) is None):
        raise _other_rows(labels, f"{table.file.name} lacks their texts {column!r}")
    for space, digest in read_text_digests(engine, tables, column).items():
        if digest not in ([spaces.get(space)] if space else spaces.values()):
            raise _other_rows(labels, f"the texts of {column!r} differ{_within(space or None)}")


def _check_count(labels: str, space: str | None, expected: int, rows: int) -> None:
    if expected != rows:
        raise InputError(
            f"{labels}: these labels were made by row number from {expected:,} rows"
            f"{_within(space)}, and the records have {rows:,}. {_THEIR_LABELS}, or name the same "
            "inputs."
        )


def _other_rows(labels: str, problem: str) -> InputError:
    return InputError(
        f"{labels}: these labels were made by row number from other rows, or from the same "
        f"in another order: {problem}. Name the inputs as they were given to link, with "
        "the same options for reading them, or run link again. With --id, labels fit rows "
        "in any order."
    )


def _within(space: str | None) -> str:
    return "" if space is None else f" in the space {space!r}"
