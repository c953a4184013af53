"""Options for the outputs."""

from typing import TypedDict

from streamsort.base.numeric import whole_number
from streamsort.options.groups import Group, option


class WriteOptions(Group):
    """How a table becomes bytes."""

    panel = "Output"
    spreadsheet_safe: bool = option(False, "Put ' before ids and other text in CSV or TSV.")


class WriteKeywords(TypedDict, total=False):
    spreadsheet_safe: bool


class OutputOptions(WriteOptions):
    """Which rows and columns of labels are written."""

    sizes: bool = option(False, "Add each component's size.", on_cluster=True)
    min_size: int = option(
        1, "Label only components of N or more.", "N", whole_number, on_cluster=True
    )


class OutputKeywords(WriteKeywords, total=False):
    sizes: bool
    min_size: int
