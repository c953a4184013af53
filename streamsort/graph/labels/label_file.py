"""Recognising a table of labels, and what its columns and its record say."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from streamsort.graph.columns.column_names import index_of
from streamsort.graph.labels.provenance import MIN_SIZE_KEY, Provenance, column_name
from streamsort.options import InputOptions
from streamsort.tables.label_names import OUTPUT_COLUMNS, has_output_columns, split_name
from streamsort.tables.table import Table

Space = str | int | None  # an id space's name, or the column that holds it


@dataclass(frozen=True, slots=True)
class LabelFile:
    """A table that may hold labels: an output of ours, or what any other tool wrote."""

    table: Table

    @property
    def is_output(self) -> bool:
        """Whether it has the columns of our outputs, and no others."""
        return has_output_columns(self.table.names)

    @property
    def made(self) -> Provenance | None:
        """Its record of how it was made."""
        return Provenance.of(self.table)

    @property
    def thresholds(self) -> list[str]:
        """Those for which an output has a column."""
        kinds = map(split_name, self.table.names if self.is_output else ())
        return [threshold for kind, threshold in kinds if kind == "component" and threshold]

    @property
    def min_size(self) -> int:
        if made := self.made:
            return made.min_size
        written = self.table.metadata.get(MIN_SIZE_KEY.encode(), b"")
        return int(written) if written.isdigit() else 1

    @property
    def ids_are_unknown(self) -> bool:
        """Whether it could be link's, with no record or one that does not say what its ids are."""
        made = self.made
        if made is None:
            return self.is_output or not self.table.rows
        if made.format_version == 1:
            return all(fact is None for fact in (made.weight, made.max_degree, made.numbered_rows))
        return made.ids_unknown

    @property
    def is_exact(self) -> bool:
        """Whether its ids are as we wrote them. Text with no record may have been saved again."""
        return self.is_output and bool(not self.table.is_text or self.table.holds_text or self.made)

    def threshold_of(self, column: int) -> str | None:
        return split_name(self.table.names[column])[1]

    def column_made(self, column: int) -> Provenance | None:
        """How one column of components was made."""
        made = self.made
        if made and made.thresholds:
            return replace(made, threshold=self.threshold_of(column), thresholds=None)
        return made

    def column_beside(self, column: int, kind: str) -> int | None:
        """An output's column of this kind that goes with the given column of components."""
        wanted, names = (kind, self.threshold_of(column)), self.table.names
        return next((at for at, name in enumerate(names) if split_name(name) == wanted), None)

    def spaces(self, threshold: str | None = None) -> tuple[Space, Space]:
        """The id spaces of an output's vertices, and of its components."""
        names = self.table.names
        if (own := index_of(names, "space")) is not None:
            return own, index_of(names, column_name("component_space", threshold))
        made = self.made
        return (made.dataset, made.dataset) if made else (None, None)


def names_output_columns(options: InputOptions) -> bool:
    """Whether the user names an output's columns as the ends, so that they may hold edges."""
    return {str(options.source).lower(), str(options.target).lower()} == {*OUTPUT_COLUMNS[:2]}


def stray_outputs(tables: Sequence[Table], may_be_edges: bool = False) -> list[Table]:
    """The outputs that only lie among other files, in a folder or under a glob.

    If a table with an output's columns `may_be_edges`, it takes a record to make it an output.
    """
    outputs, mixed = [], set()
    for file in map(LabelFile, tables):
        if file.is_output and (not may_be_edges or file.made):
            outputs.append(file.table)
        elif file.table.file.found_by is not None:
            mixed.add(file.table.file.found_by)
    return [table for table in outputs if table.file.found_by in mixed]
