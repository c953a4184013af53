"""Options for records and entities."""

from collections.abc import Sequence
from typing import Any, TypedDict

from streamsort.base.errors import InputError
from streamsort.base.numeric import whole_number
from streamsort.options.groups import Group, PathName, column, option
from streamsort.options.reading import IdKeywords, IdOptions, Inputs

# A tuple of columns is one compound value, and a list holds alternatives.
KeySpec = str | tuple[str, ...] | list[str | tuple[str, ...]]


def key_name(spec: KeySpec | Sequence[tuple[str, ...]]) -> str:
    """As the command line spells it."""
    if isinstance(spec, str):
        return spec
    return ("+" if isinstance(spec, tuple) else ",").join(map(key_name, spec))


def _keys(flag: str, value: object) -> list[Any]:
    def checked(spec: object, may_be: tuple[type, ...]) -> Any:
        if isinstance(spec, str | int):
            return str(spec)
        if not (isinstance(spec, list | tuple) and spec and isinstance(spec, may_be)):
            raise InputError(
                f"{flag} {value!r} cannot be used. A key is a column's name, a tuple of names "
                "that must all agree, or a list of such alternatives."
            )
        parts = [checked(part, (tuple,) if isinstance(spec, list) else ()) for part in spec]
        return parts if isinstance(spec, list) else tuple(parts)

    return [checked(spec, (list, tuple)) for spec in (value if type(value) is list else [value])]


class RecordOptions(IdOptions):
    """How tables become records."""

    panel = "Records"
    id: str | None = column("The records' column of ids.")


class RecordKeywords(IdKeywords, total=False):
    id: str | None


class KeyOptions(Group):
    """Which records are linked."""

    panel = "Records"
    key: KeySpec | list[KeySpec] | None = option(
        None,
        "A column whose values link records: a+b for both of two, a,b for either. May be repeated.",
        "SPEC",
        _keys,
        repeatable=True,
    )
    max_group: int | None = option(
        None, "A value that more than N ids hold links nothing.", "N", whole_number
    )
    ignore_case: bool = option(False, "Fold the case of text, and trim it.")

    @property
    def specs(self) -> list[KeySpec]:
        return _keys("--key", self.key)


class KeyKeywords(TypedDict, total=False):
    key: KeySpec | list[KeySpec] | None
    max_group: int | None
    ignore_case: bool


class SurvivorOptions(Group):
    """Which row of a component is kept."""

    panel = "Records"
    greatest: str | None = column("Keep the row with the greatest value.")
    least: str | None = column("Keep the row with the least value.")
    dropped: PathName | None = option(None, "Write the other rows here, with kept_id.", "FILE")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.greatest is not None and self.least is not None:
            raise InputError("--greatest and --least exclude each other. Give one of them.")

    @property
    def column(self) -> str | None:
        return self.least if self.greatest is None else self.greatest


class SurvivorKeywords(TypedDict, total=False):
    greatest: str | None
    least: str | None
    dropped: PathName | None


class TrackOptions(Group):
    """Where the entities come from, and where their changes go."""

    previous: Inputs | None = option(None, "The last output of track.", "TRACKED")
    changes: PathName | None = option(None, "Write what became of each entity here.", "FILE")


class TrackKeywords(TypedDict, total=False):
    previous: Inputs | None
    changes: PathName | None
