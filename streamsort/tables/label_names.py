"""The names of the columns in our own tables of labels."""

import re
from collections.abc import Sequence

OUTPUT_COLUMNS = ("vertex", "component", "space", "component_space", "size")
TRACKED_COLUMNS = ("entity", "last_entity")
THRESHOLD = r"-?(?:inf|\d+(?:\.\d+)?(?:e[-+]\d+)?)"  # as `number_text` spells it
_AT_THRESHOLD = re.compile(rf"(component|component_space|size)_({THRESHOLD})")


def has_output_columns(names: Sequence[str]) -> bool:
    kinds = {split_name(name)[0] for name in names}
    return {"vertex", "component"} <= kinds <= {*OUTPUT_COLUMNS, *TRACKED_COLUMNS}


def split_name(column: str) -> tuple[str, str | None]:
    """What an output's column holds, and at which threshold if it is one of several."""
    found = _AT_THRESHOLD.fullmatch(column.lower())
    return (found[1], found[2]) if found else (column.lower(), None)
