"""The library's options as flags."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import Field, fields
from functools import cache, wraps
from typing import Annotated, Any

from typer import Argument, Option

from streamsort.options import (
    Group,
    Spec,
    flag,
)

Command = Callable[..., None]


def text(metavar: str, help: str, *names: str, panel: str | None = None) -> Any:
    return Option(*names, metavar=metavar, help=help, show_default=False, rich_help_panel=panel)


def valued(default: object, metavar: str, help: str) -> Any:
    """As a parameter's default, it makes that a flag of the same name."""
    return Option(default, metavar=metavar, help=help, show_default=False)


def output_flag(metavar: str, help: str, panel: str | None = None) -> Any:
    return text(metavar, help, "--output", "-o", panel=panel)


def argument(metavar: str, help: str) -> Any:
    return Argument(metavar=metavar, help=help)


Quiet = Annotated[bool, Option("--quiet", "-q", help="Show only warnings and errors.")]
Verbose = Annotated[bool, Option("--verbose", "-v", help="Also show the passes, memory and disk.")]
EdgeFiles = Annotated[list[str], argument("EDGES...", "The input, as for cc.")]
LabelledFiles = Annotated[
    list[str], argument("INPUT...", "The edges or the records that LABELS were made from.")
]


def with_flags(
    *groups: type[Group], only: Iterable[str] = (), passed_to: Command | None = None
) -> Callable[[Command], Command]:
    """Give a command that takes `**options` a flag for each option of these groups.

    It gets those that were given, as they were typed: the groups parse and check them. If they
    are `passed_to` a function, the keyword-only parameters of that are flags too.
    """
    entries = {f: g.panel_of(f) for g in groups for f in fields(g) if "spec" in f.metadata}
    defaults = {f.name: f.default for f in entries if not only or f.name in only}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_options(**values: Any) -> None:
            typed = {name: values.pop(name) for name in defaults}
            given = {name: value for name, value in typed.items() if value not in (None, [])}
            # An option that is on by default has a switch that turns it off.
            command(**values, **{n: not v if defaults[n] is True else v for n, v in given.items()})

        own = inspect.signature(command).parameters.values()
        last = inspect.signature(passed_to or command).parameters.values()
        parameters = [p for p in own if p.kind is p.POSITIONAL_OR_KEYWORD]
        parameters += [_parameter(f, panel) for f, panel in entries.items() if f.name in defaults]
        parameters += [p for p in last if p.kind is p.KEYWORD_ONLY]
        vars(with_options)["__signature__"] = inspect.Signature(parameters)
        with_options.__annotations__ = {p.name: p.annotation for p in parameters}
        return with_options

    return decorate


@cache
def _parameter(entry: Field[Any], panel: str) -> inspect.Parameter:
    spec: Spec = entry.metadata["spec"]
    on, off = flag(entry.name), flag(f"no_{entry.name}")
    if spec.metavar:
        kind: Any = list[str] if spec.repeatable else str
        annotation: Any = Annotated[kind | None, text(spec.metavar, spec.help, on, panel=panel)]
    else:
        name = f"{on}/{off}" if entry.default is None else off if entry.default else on
        annotation = Annotated[bool | None, Option(name, help=spec.help, rich_help_panel=panel)]
    return inspect.Parameter(
        entry.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
