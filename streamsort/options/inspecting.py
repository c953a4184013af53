"""Options for the commands that describe, explain and judge labels."""

from typing import Any, TypedDict
from uuid import UUID

from streamsort.base.errors import InputError
from streamsort.options.groups import Group, PathName, column, option

Id = str | int | bytes | UUID
SpacedId = Id | tuple[str, Id]


def _id(flag: str, value: object) -> object:
    if isinstance(value, tuple | list) and len(value) != 2:
        raise InputError(f"{flag} {value!r} cannot be used. Give an id, or its space and itself.")
    return tuple(value) if isinstance(value, list) else value


def _picture(what: str) -> Any:
    return option(None, f"Also plot {what}: .png, .svg or .pdf.", "PICTURE", panel="Output")


class StatsOptions(Group):
    """What `stats` writes beside its table."""

    panel = "Output"
    bridges: PathName | None = option(
        None, "Write the edges that alone hold a component together here.", "FILE"
    )
    plot: PathName | None = _picture("the sizes")


class StatsKeywords(TypedDict, total=False):
    bridges: PathName | None
    plot: PathName | None


class ChainOptions(Group):
    """The two ids that `why` explains."""

    from_: SpacedId | None = option(None, "One id; with id spaces, SPACE:ID. Required.", "ID", _id)
    to: SpacedId | None = option(None, "The other id. Required.", "ID", _id)
    plot: PathName | None = _picture("the chain among its neighbours")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.from_ is None or self.to is None:
            raise InputError("--from or --to is missing. Give the two ids to explain.")


class ChainKeywords(TypedDict, total=False):
    from_: SpacedId | None
    to: SpacedId | None
    plot: PathName | None


class TruthOptions(Group):
    """What `score` compares the labels with."""

    panel = "Records"
    truth_column: str | None = column("The column of true clusters in --truth.")
    plot: PathName | None = _picture("precision and recall")


class TruthKeywords(TypedDict, total=False):
    truth_column: str | None
    plot: PathName | None
