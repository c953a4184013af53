"""Options for rules, and for the tables that tell what they did."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypedDict

from streamsort.base.errors import InputError
from streamsort.base.numeric import whole_number
from streamsort.options.groups import Group, PathName, assignments, option
from streamsort.options.reading import Inputs


def _spaces(flag: str, value: object) -> str | list[str]:
    """Text stays whole, since only the input shows whether a comma is a part of a name."""
    if isinstance(value, str) and value:
        return value
    if isinstance(value, Iterable) and (names := sorted(map(str, value))):
        return names
    raise InputError(f"{flag} {value!r} names no id space. Give all, or names such as crm,shop.")


def _limits(flag: str, value: Any) -> dict[str, int]:
    limits = assignments(flag, value, "passport=1", str.rpartition)
    return {name: whole_number(f"{flag} for {name!r}", most) for name, most in limits.items()}


class RuleOptions(Group):
    """What no component may have, and which vertices are together whatever their edges."""

    panel = "Rules"
    one_per_space: str | Sequence[str] | None = option(
        None,
        "No component has two vertices of one id space. Give all, or some spaces: crm,shop.",
        "SPACES",
        _spaces,
    )
    max_size: int | None = option(None, "No component has more than N vertices.", "N", whole_number)
    limit: str | Sequence[str] | Mapping[str, int] | None = option(
        None,
        "No component has more than N distinct values of a column. May be repeated.",
        "COL=N",
        _limits,
        repeatable=True,
    )
    cannot_link: Inputs | None = option(
        None, "Pairs of ids that stay apart. May be repeated.", "FILE", repeatable=True
    )
    must_link: Inputs | None = option(
        None, "Pairs of ids that are joined first. May be repeated.", "FILE", repeatable=True
    )

    @property
    def limits(self) -> dict[str, int]:
        return _limits("--limit", self.limit or {})

    @property
    def record(self) -> dict[str, Any]:
        """As the labels keep them. Of a file of pairs, that is only that there was one."""
        given = {name: value for name, value in self.given().items() if name != "limit" or value}
        return {name: name.endswith("_link") or value for name, value in given.items()}


class RuleKeywords(TypedDict, total=False):
    one_per_space: str | Sequence[str] | None
    max_size: int | None
    limit: str | Sequence[str] | Mapping[str, int] | None
    cannot_link: Inputs | None
    must_link: Inputs | None


class RefusalOptions(Group):
    """A table beside the labels."""

    panel = "Rules"
    refused: PathName | None = option(None, "Write the links that a rule refused here.", "FILE")


class RefusalKeywords(TypedDict, total=False):
    refused: PathName | None


class ForestOptions(RefusalOptions):
    """Another, where the links are edges."""

    forest: PathName | None = option(
        None, "Write the edges that joined two components here, the best first.", "FILE"
    )


class ForestKeywords(RefusalKeywords, total=False):
    forest: PathName | None


def with_any_weight(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """For a use of --weight that needs no bound. Without one, every edge is kept."""
    bounds = (keywords.get(name) for name in ("threshold", "thresholds", "max_weight"))
    is_unbounded = keywords.get("weight") is not None and all(bound is None for bound in bounds)
    return {**keywords, "threshold": -math.inf} if is_unbounded else {**keywords}
