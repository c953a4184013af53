"""Options for edges and labels."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypedDict, cast

from streamsort.base.errors import InputError
from streamsort.base.numeric import real_number, whole_number
from streamsort.options.groups import Group, column, option
from streamsort.options.reading import IdKeywords, IdOptions, Inputs

MOST_THRESHOLDS = 32
_CUTS = "Weights and hubs"  # a panel of the help


def _thresholds(flag: str, value: object) -> tuple[float, ...]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    parts = cast(Iterable[object], value) if is_list else str(value).split(",")
    numbers = tuple(real_number(flag, part) + 0 for part in parts)  # which makes -0 into 0
    if not 1 <= len(numbers) <= MOST_THRESHOLDS:
        raise InputError(f"{flag} takes from 1 to {MOST_THRESHOLDS} numbers, not {len(numbers)}.")
    if len(set(numbers)) < len(numbers):
        raise InputError(
            f"{flag} {value!r} has a number twice. Give each once, with a decimal point: 0.5,0.9."
        )
    return numbers


class InputOptions(IdOptions):
    """How tables become a graph."""

    source: str | None = column("The column of one end, by name or number.", on_cluster=True)
    target: str | None = column("The column of the other end.", on_cluster=True)
    members: str | None = column(
        "In place of the ends: a column of lists of ids that belong together."
    )
    bipartite: bool = option(False, "The two columns hold ids of different spaces.")
    vertices: Inputs | None = option(
        None,
        "Vertices to include even without an edge. May be repeated.",
        "FILE",
        repeatable=True,
        on_cluster=True,
    )
    vertex_column: str | None = column("The column of ids in --vertices.", on_cluster=True)
    weight: str | None = column("The column of scores or distances.", panel=_CUTS, on_cluster=True)
    threshold: float | None = option(
        None, "Keep edges of weight X or more.", "X", real_number, panel=_CUTS, on_cluster=True
    )
    max_weight: float | None = option(
        None, "Keep edges of weight X or less.", "X", real_number, panel=_CUTS, on_cluster=True
    )
    max_degree: int | None = option(
        None,
        "A vertex with more than N neighbours loses its edges.",
        "N",
        whole_number,
        panel=_CUTS,
    )
    drop_nulls: bool = option(
        False, "Skip edges with a missing end or weight; keep their ids.", on_cluster=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.source is None) != (self.target is None):
            raise InputError("--source and --target go together: name both columns.")
        if self.members is not None and (self.source is not None or self.bipartite):
            raise InputError(
                "--members takes the place of --source, --target and --bipartite. Leave them out."
            )
        if self.members is not None and self.max_degree is not None:
            raise InputError(
                "--max-degree does not apply to the lists of --members. Leave it out, or put each "
                "id on a row with its list's name, and use streamsort link --max-group."
            )
        bounds = [bound for bound in (self.threshold, self.max_weight) if bound is not None]
        if (self.weight is None) != (not bounds):
            raise InputError(
                "--weight and --threshold go together, as do --weight and --max-weight: "
                "give a column and a number."
            )
        if bounds != sorted(bounds):
            raise InputError("--threshold is above --max-weight, so no edge could be kept.")


class InputKeywords(IdKeywords, total=False):
    source: str | None
    target: str | None
    members: str | None
    bipartite: bool
    vertices: Inputs | None
    vertex_column: str | None
    weight: str | None
    threshold: float | None
    max_weight: float | None
    max_degree: int | None
    drop_nulls: bool


class ThresholdOptions(Group):
    """Several runs in one."""

    panel = _CUTS
    thresholds: str | Sequence[float] | None = option(
        None, "In place of --threshold: several, with a column for each.", "X,Y", _thresholds
    )

    @property
    def numbers(self) -> tuple[float, ...]:
        return () if self.thresholds is None else _thresholds("--thresholds", self.thresholds)

    def reading(self, keywords: Mapping[str, Any]) -> InputOptions:
        """The options with which to read every edge that passes any of the thresholds."""
        if not self.numbers:
            return InputOptions.take(keywords)
        if keywords.get("weight") is None or keywords.get("threshold") is not None:
            raise InputError(
                "--thresholds takes the place of --threshold. Give it with --weight and a column."
            )
        InputOptions.take({**keywords, "threshold": max(self.numbers)})  # against --max-weight
        return InputOptions.take({**keywords, "threshold": min(self.numbers)})


class ThresholdKeywords(TypedDict, total=False):
    thresholds: str | Sequence[float] | None


class LabelOptions(Group):
    """Where the labels are in a table that any tool wrote."""

    panel = "Columns and ids"
    label_vertex: str | None = column("The column of vertices in LABELS.")
    label_column: str | None = column("The column of labels in LABELS.")


class LabelKeywords(TypedDict, total=False):
    label_vertex: str | None
    label_column: str | None
