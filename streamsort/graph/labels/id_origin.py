"""What a run's ids are in the records, as far as its inputs say."""

import re
from collections.abc import Sequence
from typing import Any

from streamsort.base.progress import Warn
from streamsort.graph.columns.selection import Selection
from streamsort.graph.labels.provenance import Provenance
from streamsort.options import InputOptions

_OF_IDS = ("id_column", "numbered_rows", "numbered_spaces", "text_digests", "inputs", "define")
_SIDES = "l/r left/right 1/2 a/b ltable/rtable".split()


def id_origin(selections: Sequence[Selection], options: InputOptions) -> dict[str, Any]:
    """The fields of a `Provenance` that earlier outputs pass on, or that columns' names suggest."""
    # Empty JSON Lines have no columns to show that they are an output.
    earlier = [
        chosen.label_file
        for chosen in selections
        if chosen.earlier_output or (not chosen.table.rows and chosen.label_file.made)
    ]
    records = [made for file in earlier if (made := file.made)]
    linked = [made for made in records if _describe_ids(made)]
    if linked and all(_have_same_ids(linked[0], made) for made in linked):
        digests = {name: digest for m in linked for name, digest in (m.row_digests or {}).items()}
        known = {name: getattr(linked[0], name) for name in _OF_IDS}
        return {**known, "row_digests": digests or None}
    edges = next((s for s in selections if not (s.earlier_output or s.lists_vertices)), None)
    names = [options.vertex_column, edges and _common_name(edges)]
    names += [made.likely_id_column for made in records]
    return {
        "likely_id_column": next((name for name in names if name and not name.isdigit()), None),
        "ids_unknown": bool(linked) or any(file.ids_are_unknown for file in earlier),
    }


def warn_of_mixed_ids(selections: Sequence[Selection], rows_may_differ: bool, warn: Warn) -> None:
    """Outputs of link can be combined only if their ids mean the same."""
    found = ((s.table, s.label_file.made) for s in selections if s.earlier_output)
    linked = [(table, made) for table, made in found if made and _describe_ids(made)]
    for table, made in linked[1:]:
        first, first_made = linked[0]
        is_excused = rows_may_differ and made.id_column == first_made.id_column
        if not (is_excused or _have_same_ids(first_made, made)):
            warn(
                f"{table.file.name}: its ids are {_describe_ids(made)}, and those of "
                f"{first.file.name} are {_describe_ids(first_made)}. Equal ids are taken for one "
                "record. If they are not, run link on all the records with one --id."
            )


def _describe_ids(made: Provenance) -> str | None:
    if made.numbered_rows is not None:
        return f"the numbers of its own {made.numbered_rows:,} rows"
    return None if made.id_column is None else f"from the column {made.id_column!r}"


def _have_same_ids(one: Provenance, other: Provenance) -> bool:
    ours, theirs = _digests(one), _digests(other)
    are_alike = all(ours.get(column, digest) == digest for column, digest in theirs.items())
    texts = [made.text_digests for made in (one, other) if made.text_digests]
    are_alike &= all(own == texts[0] for own in texts if own["column"] == texts[0]["column"])
    return are_alike and _describe_ids(one) == _describe_ids(other)


def _digests(made: Provenance) -> dict[tuple[str | None, str], str]:
    digests = {space: own["digests"] or {} for space, own in made.numbered.items()}
    return {(space, name): own[name] for space, own in digests.items() for name in own}


def _common_name(edges: Selection) -> str | None:
    """`customer`, for the ends `customer_l` and `customer_r`, or `left_customer` and so on."""
    both = "\n".join(edges.table.names[end] for end in edges.ends)
    for left, right in (side.split("/") for side in _SIDES):
        for pattern in (rf"(.+?)_?{left}\n\1_?{right}", rf"{left}_(.+)\n{right}_\1"):
            if edges.table.has_names and (found := re.fullmatch(pattern, both, re.I)):
                return found[1]
    return None
