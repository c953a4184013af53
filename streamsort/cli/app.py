"""The commands, gathered."""

import shlex
import sys
from collections import Counter
from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any, get_args, get_type_hints

import typer
from typer.core import TyperCommand, TyperGroup

from streamsort.base.invocation import VERSION, invoked_as
from streamsort.cli.help import GROUPS, write_help, write_overview

# Each command, in the order of the help, with the module that has it.
_MODULES = {name: name for name in "peek verify generate experiment search trace".split()}
COMMANDS = {name: _MODULES.get(name, "table_commands") for own in GROUPS.values() for name in own}
_SETTINGS = {"help_option_names": ["-h", "--help"]}


def invoke(arguments: list[str]) -> None:
    """Only the module of the command that is named gets loaded."""
    name = arguments[0] if arguments else None
    # The parameters of a Spark Connect URL may hold a token.
    line = shlex.join(word.split(";")[0] if "sc://" in word else word for word in arguments)
    if name in COMMANDS:
        cli, title, arguments = command(str(name)), f"streamsort {name}", arguments[1:]
    else:
        cli, title, arguments = command(), "streamsort", arguments or ["--help"]
    with invoked_as(f"streamsort {line}"), cli.make_context(title, arguments) as context:
        cli.invoke(context)


def command(only: str | None = None) -> Any:
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    if only is None:
        app.callback(cls=_Overview, context_settings=_SETTINGS)(_root)
    for name in [only] if only else COMMANDS:
        function = _function(name)
        title = str(function.__doc__).partition("\n")[0]  # which typer would cut off
        app.command(cls=QuickCommand, context_settings=_SETTINGS, short_help=title)(function)
    return typer.main.get_command(app)


class _Overview(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        write_overview(self, ctx, formatter)


class QuickCommand(TyperCommand):
    """Takes well-formed values as typer's parser finds them, and leaves all else to typer.

    Typer checks values with pydantic, whose import takes a third as long as a small run.
    """

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(argument.metavar for argument in self._arguments())]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        hints = get_type_hints(_function(str(self.name)), include_extras=True)
        # An older typer beside a newer click loses the help of arguments.
        arguments = (get_args(hints[p.name])[1] for p in self._arguments() if p.name)
        write_help(self, [(a.metavar, a.help) for a in arguments], ctx, formatter)

    def _arguments(self) -> list[Any]:
        return [param for param in self.params if param.param_type_name == "argument"]

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        found, extra, given = self.make_parser(ctx).parse_args(list(args))
        _warn_of_repeats(given)
        hints = get_type_hints(_function(str(self.name)))
        values: dict[str | None, Any] = {}
        for param in self.params:
            value: Any = found.get(param.name)
            if type(value) not in (str, bool, list, tuple) or value == ():  # it was not given
                if param.required:
                    break
                value = () if param.multiple or param.nargs < 0 else param.default
            elif int in (hint := hints[str(param.name)], *get_args(hint)):
                if not (value.isascii() and value.isdigit() and len(value) < 20):
                    break
                value = int(value)
            values[param.name] = list(value) if isinstance(value, tuple) else value
        else:
            if not extra and found.keys() <= values.keys():  # any other is the help's
                ctx.params = values
                return []
        return super().parse_args(ctx, args)


def _warn_of_repeats(given: list[Any]) -> None:
    for option, count in Counter(given).items():
        is_switch = getattr(option, "is_flag", False) and not option.secondary_opts
        if count > 1 and not (option.multiple or is_switch):
            name = "/".join([max(option.opts, key=len), *option.secondary_opts])
            print(f"warning: {name} is given {count} times. The last one counts.", file=sys.stderr)


def _function(name: str) -> Callable[..., None]:
    return getattr(import_module(f"streamsort.cli.{COMMANDS[name]}"), name)


def _show_version(asked: bool) -> None:
    if asked:
        print("streamsort", VERSION)
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Cluster pairs, link records and deduplicate text, within the memory that you allow.

    What does not fit is kept on disk. The answer is the same on every run and every machine.
    """
