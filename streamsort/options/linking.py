"""Options for what links records: equal keys, and similar texts."""

from collections.abc import Sequence
from functools import partial
from typing import Any, TypedDict

from streamsort.base.errors import InputError
from streamsort.base.numeric import real_number, whole_number
from streamsort.options.groups import Group, PathName, column, flag, option

# A tuple of columns is one compound value, and a list holds alternatives.
KeySpec = str | tuple[str, ...] | list[str | tuple[str, ...]]
SIMILARITY, SHINGLE, LONGEST_SHINGLE = 0.8, 5, 100
_TEXT = "Similar texts"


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


def _similarity(flag: str, value: object) -> float:
    if not 0.5 <= (share := float(real_number(flag, value))) <= 1:
        raise InputError(f"{flag} {value} cannot be used. Give from 0.5 to 1, as in {SIMILARITY}.")
    return share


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
    similar: str | None = column("Link records whose texts in this column are alike.", panel=_TEXT)
    similarity: float | None = option(
        None,
        f"The share of shingles that such texts have in common: 0.5 to 1, by default {SIMILARITY}.",
        "S",
        _similarity,
        panel=_TEXT,
    )
    shingle: int | None = option(
        None,
        f"The words in a shingle. By default, {SHINGLE}.",
        "N",
        partial(whole_number, most=LONGEST_SHINGLE),
        panel=_TEXT,
    )
    chains: bool = option(True, "Join each text only to a centre that it is like.", panel=_TEXT)

    @property
    def links(self) -> bool:
        return bool(self.key) or self.similar is not None

    def check_whole(self) -> None:
        """For when no labels can add to these options."""
        needs = dict.fromkeys(("similarity", "shingle", "chains"), "similar") | {"max_group": "key"}
        if not self.links:
            raise InputError(
                "--key is missing. Name a column whose values link the records, or one of texts "
                "with --similar."
            )
        for name in (name for name in self.given() if name in needs):
            if getattr(self, needs[name]) in (None, []):
                raise InputError(f"{self.flag_of(name)} needs {flag(needs[name])}. Add that too.")
        if self.key and not self.chains:
            raise InputError("--no-chains does not mix with --key. Deduplicate by the keys first.")

    @property
    def specs(self) -> list[KeySpec]:
        return _keys("--key", self.key or [])


class KeyKeywords(TypedDict, total=False):
    key: KeySpec | list[KeySpec] | None
    max_group: int | None
    ignore_case: bool
    similar: str | None
    similarity: float | None
    shingle: int | None
    chains: bool


class PairOptions(Group):
    """A table beside the labels of similar texts."""

    panel = _TEXT
    pairs: PathName | None = option(None, "Write the links here, with their similarity.", "FILE")


class PairKeywords(TypedDict, total=False):
    pairs: PathName | None
