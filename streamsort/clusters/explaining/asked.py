"""The ids that a user asks about, in the type and the spaces of the input's own."""

import re
from uuid import UUID

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import from_bytes
from streamsort.base.errors import InputError
from streamsort.base.strings import text_array
from streamsort.graph.graph import Graph
from streamsort.graph.ids.id_values import sortable, sortable_words
from streamsort.graph.ids.types import family
from streamsort.graph.pairs import Ids

SHOWN_SPACES = 20


class Asked:
    """The id of one option. `labels` is the name of the table that must have it."""

    def __init__(self, option: str, given: object, labels: str) -> None:
        self._option, self._given, self._labels = option, given, labels

    def ids(self, graph: Graph) -> list[tuple[Ids]]:
        """As `Graph.encode` takes it. If the input could not have it, there is none."""
        space, value = self._parts(graph)
        values = _sortable(value, graph.kind)
        spaces = None if space is None else np.array([graph.source.spaces.index(space)], np.uint16)
        return [] if values is None else [(Ids(values, spaces),)]

    def unknown(self, example: str | None, are_whole: bool) -> InputError:
        made = f"Their ids are like {example}." if example else "They have no rows."
        made += "" if are_whole else " --min-size has left out their small components."
        return InputError(
            f"{self._labels}: {self._option} {self._given!r} is not among these labels. {made}"
        )

    def _parts(self, graph: Graph) -> tuple[str | None, object]:
        given, spaces, dataset = self._given, graph.source.spaces, graph.source.dataset
        if isinstance(given, str) and (spaces or pa.types.is_integer(graph.kind)) and ":" in given:
            prefixes = (space for space in spaces if str(given).startswith(f"{space}:"))
            space = min(prefixes, key=len, default=given.partition(":")[0])
            given = space, given[len(space) + 1 :]
        if isinstance(given, tuple) and given[0] in [*spaces, dataset]:
            return given[0] if spaces else None, given[1]
        if not spaces:
            return None, self._given
        shown = ", ".join(map(repr, spaces[:SHOWN_SPACES])) + ", …" * (len(spaces) > SHOWN_SPACES)
        raise InputError(
            f"{self._option} {self._given!r} names no id space of {self._labels}. Write it as "
            f"SPACE:ID. The spaces are {shown}."
        )


def _sortable(value: object, kind: pa.DataType) -> pa.Array | None:
    """An id is known by its value, or by how our outputs spell it."""
    if isinstance(value, UUID) and family(kind) == "binary":
        value = value.bytes
    if isinstance(value, bytes):
        return from_bytes([value]) if family(kind) in ("binary", "uuid") else None
    text = str(value)
    if pa.types.is_integer(kind):
        least = 0 if kind == pa.uint64() else -(2**63)
        if not re.fullmatch(r"0|-?[1-9][0-9]{0,19}", text) or not 0 <= int(text) - least < 2**64:
            return None
        return sortable_words(np.array([int(text) % 2**64], np.uint64), kind)
    try:
        return sortable(text_array([text]), kind, None, str)
    except (InputError, UnicodeError):
        return None
