"""Recognising a table of labels, and what its columns and its record say."""

from collections.abc import Sequence
from dataclasses import dataclass

from streamsort.graph.provenance import Provenance, provenance_of
from streamsort.tables.label_names import has_output_columns
from streamsort.tables.table import Table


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
        return provenance_of(self.table)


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
