"""Options for how records are written."""

import re
from collections.abc import Mapping
from functools import partial
from typing import TypedDict

from streamsort.base.errors import InputError
from streamsort.base.numeric import real_number, whole_number
from streamsort.options.groups import Group, assignments, option

MOST_SPLITS = 16


def _shares(flag: str, value: object) -> dict[str, float]:
    given = value.split(",") if isinstance(value, str) else value
    texts = assignments(flag, given, "train=0.9,test=0.1", str.rpartition)
    shares = {name: float(real_number(f"{flag} for {name!r}", texts[name])) for name in texts}
    for name in (name for name in shares if not re.fullmatch(r"[^\W_][\w.-]{0,49}", name)):
        raise InputError(f"{flag} {name!r} cannot name a folder. Use letters, digits, _ and -.")
    if len(shares) > MOST_SPLITS or len({name.casefold() for name in shares}) < len(shares):
        raise InputError(f"{flag} takes up to {MOST_SPLITS} splits, each with a name of its own.")
    for name in (name for name in shares if shares[name] <= 0):
        raise InputError(f"{flag} gives {name!r} no share. Give it one above 0, or leave it out.")
    if abs(sum(shares.values()) - 1) > 1e-6:
        raise InputError(
            f"The shares of {flag} add up to {sum(shares.values()):g}. Give shares that "
            "add up to 1, as in train=0.9,test=0.1."
        )
    return shares


class CopyOptions(Group):
    """How the records' columns are written."""

    panel = "Output"
    infer_types: bool = option(
        False, "Give columns of delimited text the type that all their values have."
    )
    split: str | Mapping[str, float] | None = option(
        None, "Put each component in one split: train=0.9,test=0.1.", "SHARES", _shares
    )
    seed: int | None = option(
        None,
        "Another choice of splits. By default, 0.",
        "N",
        partial(whole_number, least=0, most=2**32 - 1),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.seed is not None and self.split is None:
            raise InputError("--seed needs --split. Add that too.")

    @property
    def shares(self) -> dict[str, float]:
        return {} if self.split is None else _shares("--split", self.split)


class CopyKeywords(TypedDict, total=False):
    infer_types: bool
    split: str | Mapping[str, float] | None
    seed: int | None
