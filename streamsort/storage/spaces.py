"""Inputs of records, each with the id space that the user gave it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from streamsort.base.errors import InputError
from streamsort.storage import held
from streamsort.storage.listing import listed
from streamsort.storage.sources import Source

MOST_SHOWN = 8


def listed_in_spaces(inputs: Any, spaces: Sequence[str] | None) -> list[Source]:
    """`listed`, for records. A dict of inputs has their spaces as its keys."""
    if not held.names_inputs(inputs):
        return in_spaces(listed(inputs), spaces) if spaces else listed(inputs)
    if spaces:
        raise InputError("The keys of a dict of inputs are their id spaces. Leave --spaces out.")
    return [replace(s, space=str(space)) for space, own in inputs.items() for s in listed(own)]


def in_spaces(sources: Sequence[Source], spaces: Sequence[str]) -> list[Source]:
    """There must be a space for each input that was named."""
    inputs = by_input(sources)
    if len(inputs) != len(spaces):
        names = [parts[0].found_by or parts[0].name for parts in inputs]
        raise InputError(
            f"--spaces has {_counted(spaces, 'name')} for {_counted(names, 'input')}. Give one "
            "name for each input, in order. A folder or a quoted glob is one input."
        )
    named = zip(inputs, spaces, strict=True)
    return [replace(source, space=space) for parts, space in named for source in parts]


def named_inputs(sources: Sequence[Source]) -> list[tuple[str, str | None]]:
    """Each input's name without its folders, and its space."""
    return [(parts[0].title, parts[0].space) for parts in by_input(sources)]


def by_input(sources: Sequence[Source]) -> list[list[Source]]:
    """The parts of each input that was named."""
    return [list(parts) for _, parts in groupby(sources, lambda source: source.search or source)]


def _counted(names: Sequence[str], noun: str) -> str:
    shown = ", ".join(names[:MOST_SHOWN]) + ", …" * (len(names) > MOST_SHOWN)
    return f"{len(names):,} {noun}{'s' * (len(names) != 1)} ({shown})"
