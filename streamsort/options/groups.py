"""What an option is made of, and how a group of them becomes a function's keywords."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import Field, dataclass, field, fields
from functools import partial, wraps
from typing import Any, Self, TypeVar, cast, dataclass_transform

from streamsort.base.errors import InputError
from streamsort.base.invocation import invoked_as
from streamsort.base.keywords import with_keywords

F = TypeVar("F", bound=Callable[..., Any])
PathName = str | os.PathLike[str]
Assignments = str | Sequence[str] | Mapping[str, str]  # as NAME=VALUE, several of those, or a dict


@dataclass(frozen=True)
class Spec:
    help: str
    metavar: str | None  # None for a switch
    check: Callable[[str, Any], Any] | None  # takes the flag and a value, gives the value to use
    repeatable: bool
    panel: str | None  # of the help, if it is not that of its group
    on_cluster: bool | str  # whether Spark's own reading and writing honour it, or its one value


def option(
    default: Any,
    help: str,
    metavar: str | None = None,
    check: Callable[[str, Any], Any] | None = None,
    repeatable: bool = False,
    panel: str | None = None,
    on_cluster: bool | str = False,
) -> Any:
    spec = Spec(help, metavar, check, repeatable, panel, on_cluster)
    return field(default=default, metadata={"spec": spec})


def column(help: str, **spec: Any) -> Any:
    return option(None, help, "COL", lambda flag, value: str(value), **spec)  # it may be a number


def choice(default: str | None, help: str, allowed: Sequence[str]) -> Any:
    return option(default, help, "NAME", partial(one_of, allowed))


def one_of(allowed: Sequence[str], flag: str, value: str) -> str:
    if value not in allowed:
        raise InputError(f"{flag} {value!r} is unknown. Use {', '.join(allowed)}.")
    return value


def assignments(
    flag: str, value: Any, example: str, split: Callable[[str, str], tuple[str, str, str]]
) -> dict[str, str]:
    """`split` is `str.partition` where a value may hold =, and `rpartition` where a name may."""
    texts = value if isinstance(value, list | tuple) else [value]
    pairs = (
        value.items() if isinstance(value, Mapping) else (split(str(t), "=")[::2] for t in texts)
    )
    found: dict[str, str] = {}
    for name, text in ((str(name).strip(), str(text).strip()) for name, text in pairs):
        if not (name and text):
            raise InputError(f"{flag} {name or text!r} cannot be used. Write it like {example}.")
        if name in found:
            raise InputError(f"{flag} names {name!r} twice. Give it once.")
        found[name] = text
    return found


def flag(name: str) -> str:
    return "--" + name.rstrip("_").replace("_", "-")  # `from_` is for a word that Python reserves


@dataclass_transform(frozen_default=True, kw_only_default=True)
@dataclass(frozen=True, kw_only=True)
class Group:
    """Each subclass is a frozen dataclass of options."""

    panel = "Options"  # where the help shows the options that this class adds

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    def __post_init__(self) -> None:
        for entry in fields(self):
            spec, value = entry.metadata.get("spec"), getattr(self, entry.name)
            if spec and spec.check and (value is not None or entry.default is not None):
                object.__setattr__(self, entry.name, spec.check(flag(entry.name), value))

    @classmethod
    def take(cls, keywords: Mapping[str, Any]) -> Self:
        return cls(**{f.name: keywords[f.name] for f in fields(cls) if f.name in keywords})

    @classmethod
    def panel_of(cls, entry: Field[Any]) -> str:
        owner: Any = next(c for c in cls.__mro__ if entry.name in vars(c))
        return entry.metadata["spec"].panel or owner.panel

    @classmethod
    def flag_of(cls, name: str) -> str:
        """An option that is on by default has a switch that turns it off."""
        return flag(f"no_{name}" if getattr(cls, name) is True else name)

    def given(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        values = ((f, getattr(self, f.name)) for f in fields(self))
        return {
            f.name: value
            for f, value in values
            if value is not None and (f.default is None or value != f.default)
        }

    def check_on_cluster(self) -> None:
        """Refuse an option that does not say that it works there, so that none is ever ignored."""
        honoured = {f.name: f.metadata["spec"].on_cluster for f in fields(self)}
        for name, value in self.given().items():
            if not honoured[name] or honoured[name] not in (True, value):
                raise InputError(
                    f"{flag(name)} does not apply where Spark reads and writes. Leave it out."
                )


def accepts(*groups: type[Group]) -> Callable[[F], F]:
    """Give a function that takes `**options` the keywords of these groups, and no others."""

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        entries = dict.fromkeys(f for group in groups for f in fields(group))
        # Their types would fill several screens of `help`. Type checkers read those in the source.
        own = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        added = [
            inspect.Parameter(f.name, inspect.Parameter.KEYWORD_ONLY, default=f.default)
            for f in entries
        ]
        signature = signature.replace(parameters=own[:-1] + added)

        @wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for name in keywords.keys() - signature.parameters.keys():
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {name!r}"
                )
            with invoked_as(f"streamsort.{function.__name__}"):
                return function(*arguments, **keywords)

        vars(checked)["__signature__"] = signature
        described = "\n".join(map(_described, entries))
        checked.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\nOptions:\n{described}"
        return cast(F, checked)

    return decorate


def _described(entry: Field[Any]) -> str:
    """An option's line in a docstring."""
    spec = entry.metadata.get("spec")
    meaning = with_keywords(spec.help) if spec else "A `Progress`, which is told how the run goes."
    if spec and spec.repeatable:
        meaning = meaning.replace("May be repeated", "May be a list")
    if spec and "=" in (spec.metavar or ""):
        meaning += f" Write it as {spec.metavar!r}, or as a dict."
    return f"    {entry.name}{'=False' * (entry.default is True)}: {meaning}"
