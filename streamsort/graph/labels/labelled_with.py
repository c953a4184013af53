"""The options with which to read the edges or records that some labels were made from."""

from collections.abc import Mapping, Sequence
from typing import Any

from streamsort.base.errors import InputError
from streamsort.base.progress import Progress
from streamsort.graph.columns.selection import Selection, is_third_column
from streamsort.graph.labels.label_file import LabelFile
from streamsort.graph.labels.provenance import Provenance
from streamsort.options import (
    InputOptions,
    KeyOptions,
    RecordOptions,
    flag,
    key_name,
    with_any_weight,
)
from streamsort.tables.lookup import find_or_none
from streamsort.tables.table import Table

FILTERS = ("weight", "threshold", "max_weight", "max_degree")


def without_filters(keywords: Mapping[str, Any]) -> InputOptions:
    """For opening the edges. A weight's name is kept, since it helps to find a header."""
    is_weighted = keywords.get("weight") is not None
    bounds = {"threshold": "-inf" if is_weighted else None, "max_weight": None}
    return InputOptions.take({**keywords, **bounds})


def options_by_input(keywords: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """Those given that are only for records, and those only for edges. One list is empty."""
    shared = vars(RecordOptions())
    of_edges = [name for name in without_filters(keywords).given() if name not in shared]
    of_records = [name for name in ("id", "spaces", "define") if keywords.get(name)]
    of_records += [name for name, value in KeyOptions.take(keywords).given().items() if value]
    if of_edges and of_records:
        raise InputError(
            f"{flag(of_records[0])} is for records, and {flag(of_edges[0])} is for edges. "
            "Leave one of them out."
        )
    return of_records, of_edges


def as_labelled(
    keywords: Mapping[str, Any], chosen: Selection, edges: Sequence[Table], progress: Progress
) -> dict[str, Any]:
    """The user's `keywords`, and any other filter that the `chosen` labels were made with."""
    file, labels = chosen.label_file, chosen.table.file.name
    made = file.column_made(chosen.ends[1])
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
        progress.note(taking(taken, labels))
    found = {**keywords, **taken}
    return with_any_weight(found) if known.get("weight") is not None else found


def as_linked(
    keywords: Mapping[str, Any], made: Provenance | None, labels: str
) -> tuple[dict[str, Any], str | None]:
    """The user's `keywords`, and any other option that `link` had; and a note that names those."""
    if not (made and made.is_linked):
        return {**keywords}, None
    keys = [[tuple(columns) for columns in key] for key in made.keys or ()]
    known: dict[str, Any] = {"id": made.id_column, "key": keys, "max_group": made.max_group}
    known |= {"ignore_case": made.ignore_case, "null": made.null}
    similar = made.similar or {}
    known |= {"similar": similar.get("column")}
    known |= {name: similar.get(name) for name in ("similarity", "shingle")}
    taken = {name: value for name, value in known.items() if value and not keywords.get(name)}
    taken |= {} if similar.get("chains", True) else {"chains": False}
    shown = taken | ({"key": [*map(key_name, keys)]} if "key" in taken else {})
    if made.id_type == "string" and not keywords.get("id_type"):
        taken["id_type"] = "text"
    return {**keywords, **taken}, taking(shown, labels) if shown else None


def taking(taken: Mapping[str, Any], labels: str) -> str:
    words = [
        flag(name if each else f"no_{name}") if type(each) is bool else f"{flag(name)} {each}"
        for name, value in taken.items()
        for each in (value if isinstance(value, list) else [value])
    ]
    return f"Taking {' '.join(words)} from {labels}."


def _all_have(edges: Sequence[Table], name: str) -> bool:
    """Edges that were filtered beforehand may have lost the column."""
    tables = (table for table in edges if table.rows and not LabelFile(table).is_output)
    return all(is_third_column(t, name) or find_or_none(t, name) is not None for t in tables)
