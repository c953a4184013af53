"""Options for records and entities."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypedDict

from streamsort.base.errors import InputError
from streamsort.options.groups import (
    Assignments,
    Group,
    PathName,
    assignments,
    column,
    one_of,
    option,
)
from streamsort.options.reading import IdKeywords, IdOptions, Inputs

MERGE_RULES = ("greatest", "least", "longest", "commonest", "sum", "list")


def _id_columns(flag: str, value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _input_spaces(flag: str, value: Any) -> tuple[str, ...]:
    given = value if isinstance(value, list | tuple) else str(value).split(",")
    names = tuple(str(name).strip() for name in given)
    if not (names and all(names)):
        raise InputError(f"{flag} {value!r} has an empty name. Name each input, as in crm,shop.")
    return names


def _definitions(flag: str, value: object) -> dict[str, str]:
    return assignments(flag, value, "mail=lower(email)", str.partition)


class RecordOptions(IdOptions):
    """How tables become records."""

    panel = "Records"
    id: str | Sequence[str] | None = option(
        None,
        "The records' column of ids. With a,b,c, the first of these that each input has.",
        "COL",
        _id_columns,
    )
    spaces: str | Sequence[str] | None = option(
        None, "The id space of each input, in order: crm,shop.", "NAMES", _input_spaces
    )
    define: Assignments | None = option(
        None,
        "A column for the other options, as one of DuckDB's expressions. May be repeated.",
        "NAME=SQL",
        _definitions,
        repeatable=True,
    )

    @property
    def id_column(self) -> str | None:
        return None if self.id is None else _id_columns("--id", self.id)

    @property
    def definitions(self) -> dict[str, str]:
        return _definitions("--define", self.define or {})


class RecordKeywords(IdKeywords, total=False):
    id: str | Sequence[str] | None
    spaces: str | Sequence[str] | None
    define: Assignments | None


class Preference(NamedTuple):
    kind: str  # greatest, least or space
    name: str  # of a column or a space
    option: str  # as messages name it


def _preferences(flag: str, value: object) -> list[str]:
    texts = list(map(str, value if isinstance(value, list | tuple) else [value]))
    for text in texts:
        kind, _, name = text.partition(":")
        if not (name and kind in ("greatest", "least", "space")):
            raise InputError(
                f"{flag} {text!r} cannot be used. Write greatest:COL, least:COL or space:NAME."
            )
    return texts


class SurvivorOptions(Group):
    """Which row of a component is kept."""

    panel = "The kept row"
    prefer: str | Sequence[str] | None = option(
        None,
        "greatest:COL, least:COL or space:NAME. May be repeated, and the first decides first.",
        "RULE",
        _preferences,
        repeatable=True,
    )
    greatest: str | None = column("Keep the row with the greatest value.")
    least: str | None = column("Keep the row with the least value.")
    protect: str | None = option(
        None, "Keep all rows of this id space, and drop all that are linked to one.", "SPACE"
    )
    dropped: PathName | None = option(None, "Write the other rows here, with kept_id.", "FILE")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.greatest is not None and self.least is not None:
            raise InputError("--greatest and --least exclude each other. Give one of them.")

    @property
    def preferences(self) -> list[Preference]:
        """All that orders the rows of a component."""
        parts = (text.partition(":") for text in self.prefer or ())
        last = {"greatest": self.greatest, "least": self.least}
        found = (
            [] if self.protect is None else [Preference("space", str(self.protect), "--protect")]
        )
        found += [Preference(kind, name, "--prefer") for kind, _, name in parts]
        return found + [
            Preference(kind, name, f"--{kind}") for kind, name in last.items() if name is not None
        ]


class SurvivorKeywords(TypedDict, total=False):
    prefer: str | Sequence[str] | None
    greatest: str | None
    least: str | None
    protect: str | None
    dropped: PathName | None


def _merges(flag: str, value: object) -> dict[str, str]:
    rules = assignments(flag, value, "spent=sum", str.rpartition)
    return {name: one_of(MERGE_RULES, f"The rule of {flag}", rule) for name, rule in rules.items()}


class GoldenOptions(Group):
    """What the kept row takes from the others."""

    panel = "The kept row"
    fill: bool = option(False, "Fill each missing cell from the best row that has a value.")
    merge: Assignments | None = option(
        None,
        f"Make a cell of all the rows' values, by {', '.join(MERGE_RULES)}. May be repeated.",
        "COL=RULE",
        _merges,
        repeatable=True,
    )
    add_labels: bool = option(False, "Add the columns that join adds.")

    @property
    def merges(self) -> dict[str, str]:
        return _merges("--merge", self.merge or {})


class GoldenKeywords(TypedDict, total=False):
    fill: bool
    merge: Assignments | None
    add_labels: bool


class TrackOptions(Group):
    """Where the entities come from, and where their changes go."""

    previous: Inputs | None = option(None, "The last output of track.", "TRACKED")
    state: PathName | None = option(
        None, "Take this as --previous if it exists, and replace it with the output.", "FILE"
    )
    changes: PathName | None = option(None, "Write what became of each entity here.", "FILE")


class TrackKeywords(TypedDict, total=False):
    previous: Inputs | None
    state: PathName | None
    changes: PathName | None
