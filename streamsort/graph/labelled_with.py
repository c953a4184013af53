"""The options with which to read the edges that some labels were made from."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from streamsort.errors import InputError
from streamsort.graph.provenance import is_earlier_output, made_by, thresholds_of
from streamsort.graph.selection import weight_column
from streamsort.option_groups import flag
from streamsort.options import InputOptions
from streamsort.progress import Progress
from streamsort.tables.label_names import split_name
from streamsort.tables.table import Table

FILTERS = ("weight", "threshold", "max_weight", "max_degree")


def without_filters(keywords: Mapping[str, Any]) -> InputOptions:
    """For opening the edges. A weight's name is kept, since it helps to find a header."""
    is_weighted = keywords.get("weight") is not None
    bounds = {"threshold": "-inf" if is_weighted else None, "max_weight": None}
    return InputOptions.take({**keywords, **bounds})


def as_labelled(
    keywords: Mapping[str, Any],
    labels: Table,
    column: int,
    edges: Sequence[Table],
    progress: Progress,
) -> dict[str, Any]:
    """The user's `keywords`, and any filter that they lack and the labels were made with."""
    made = made_by(labels, column)
    if made and made.keys and all(_all_have(edges, name) for name in made.columns):
        progress.warn(
            f"{edges[0].file.name}: these look like the records that link made {labels.file.name} "
            "from. This command takes edges, and reads two of their columns as the ends."
        )
    known: dict[str, Any] = {name: getattr(made, name, None) for name in FILTERS}
    if thresholds_of(labels):
        known["threshold"] = split_name(labels.names[column])[1]
    given = {name: keywords[name] for name in FILTERS if keywords.get(name) is not None}
    weight = given.get("weight", known["weight"])
    is_same = str(weight).casefold() == str(known["weight"] or weight).casefold()
    if not (weight is not None and is_same and _all_have(edges, str(weight))):
        known = {"max_degree": known["max_degree"]}
    taken = {
        name: value for name, value in known.items() if value is not None and name not in given
    }
    if taken:
        options = " ".join(f"{flag(name)} {value}" for name, value in taken.items())
        progress.note(f"Taking {options} from {labels.file.name}.")
    return {**keywords, **taken}


def _all_have(edges: Sequence[Table], weight: str) -> bool:
    """Edges that were filtered beforehand may have lost the column."""
    with suppress(InputError):
        for table in edges:
            if table.rows and not is_earlier_output(table, InputOptions()):
                weight_column(table, weight)
        return True
    return False
