"""What a release offered keeps working: its names, their arguments and defaults, and its flags."""

import inspect
import json
from importlib import import_module
from pkgutil import resolve_name

import pytest
from helpers import ROOT

from streamsort.cli import app

SURFACES = sorted((ROOT / "tests" / "stored").glob("surface-*.json"))


def released(kind):
    return [
        pytest.param(name, offered, id=f"{file.stem} {name}")
        for file in SURFACES
        for name, offered in json.loads(file.read_text())[kind].items()
    ]


def arguments(function):
    """As they are stored: a keyword-only one begins with *, and a default follows =."""
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + f"={p.default!r}" * (p.default is not p.empty)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


@pytest.mark.parametrize(("name", "offered"), released("names"))
def test_a_name_and_its_arguments(name, offered):
    found = resolve_name(name)
    owner, _, last = name.rpartition(".")
    assert last in getattr(resolve_name(owner), "__all__", [last])
    if offered is not None:
        old, new = offered.split(), arguments(found)
        positional = [argument for argument in old if not argument.startswith("*")]
        # An argument may gain a default.
        new = [name if (name := each.partition("=")[0]) in old else each for each in new]
        assert new[: len(positional)] == positional
        assert set(old) <= set(new)
        assert all("=" in argument for argument in set(new) - set(old))


@pytest.mark.parametrize(("command", "offered"), released("flags"))
def test_a_commands_flags(command, offered):
    flags = {flag for p in app.command(command).params for flag in p.opts + p.secondary_opts}
    assert set(offered.split()) <= flags


@pytest.mark.parametrize("name", ["errors.InputError", "progress.Progress", "report.Report"])
def test_a_class_is_found_in_the_module_that_it_was_released_in(name):
    module, _, last = name.partition(".")
    assert getattr(import_module(f"streamsort.{module}"), last) is resolve_name(
        f"streamsort.{last}"
    )
