"""The options with which to read the edges that some labels were made from."""

from collections.abc import Mapping, Sequence
from typing import Any

from streamsort.base.progress import Progress
from streamsort.graph.columns.selection import Selection, is_third_column
from streamsort.graph.labels.label_file import LabelFile
from streamsort.options import InputOptions, Inputs, flag, with_any_weight
from streamsort.storage.listing import listed, without_labels
from streamsort.storage.sources import Source
from streamsort.tables.lookup import find_or_none
from streamsort.tables.table import Table

FILTERS = ("weight", "threshold", "max_weight", "max_degree")


def without_filters(keywords: Mapping[str, Any]) -> InputOptions:
    """For opening the edges. A weight's name is kept, since it helps to find a header."""
    is_weighted = keywords.get("weight") is not None
    bounds = {"threshold": "-inf" if is_weighted else None, "max_weight": None}
    return InputOptions.take({**keywords, **bounds})


def listed_apart(edges: Inputs, labels: Inputs, keywords: Mapping[str, Any]) -> list[list[Source]]:
    """The files of edges, of vertices and of labels. Labels read as edges would prove nothing."""
    label_items = listed(labels)
    edge_items = without_labels(listed(edges), label_items, "edges")
    vertex_items = listed(without_filters(keywords).vertices, optional=True)
    return [edge_items, without_labels(vertex_items, label_items), label_items]


def as_labelled(
    keywords: Mapping[str, Any], chosen: Selection, edges: Sequence[Table], progress: Progress
) -> dict[str, Any]:
    """The user's `keywords`, and any other filter that the `chosen` labels were made with."""
    file, labels = chosen.label_file, chosen.table.file.name
    made = file.column_made(chosen.ends[1])
    if made and made.keys and all(_all_have(edges, name) for name in made.columns):
        progress.warn(
            f"{edges[0].file.name}: these look like the records that link made {labels} "
            "from. This command takes edges, and reads two of their columns as the ends."
        )
    known: dict[str, Any] = {name: getattr(made, name, None) for name in FILTERS}
    if file.thresholds:
        known["threshold"] = file.threshold_of(chosen.ends[1])
    given = {name: keywords[name] for name in FILTERS if keywords.get(name) is not None}
    weight = given.get("weight", known["weight"])
    is_same = str(weight).casefold() == str(known["weight"] or weight).casefold()
    if not (weight is not None and is_same and _all_have(edges, str(weight))):
        known = {"max_degree": known["max_degree"]}
    if made and made.rules and keywords.get("null") is None:
        known["null"] = made.null
    taken = {
        name: value for name, value in known.items() if value is not None and name not in given
    }
    if taken:
        values = ((n, v if isinstance(v, list) else [v]) for n, v in taken.items())
        options = " ".join(f"{flag(name)} {value}" for name, each in values for value in each)
        progress.note(f"Taking {options} from {labels}.")
    found = {**keywords, **taken}
    return with_any_weight(found) if known.get("weight") is not None else found


def _all_have(edges: Sequence[Table], name: str) -> bool:
    """Edges that were filtered beforehand may have lost the column."""
    tables = (table for table in edges if table.rows and not LabelFile(table).is_output)
    return all(is_third_column(t, name) or find_or_none(t, name) is not None for t in tables)
