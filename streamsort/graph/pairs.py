"""One table's rows as pairs of ids. A vertex with no edge is a pair of itself."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np
import pyarrow as pa

from streamsort.arrays import Numbers, to_arrow
from streamsort.errors import InputError
from streamsort.graph import id_values
from streamsort.graph.id_types import family
from streamsort.graph.selection import Selection
from streamsort.graph.spaces import space_codes
from streamsort.graph.weights import Threshold
from streamsort.options import InputOptions
from streamsort.tables.table import Rows, Table

DECLARED_AT_ONCE = 1 << 17
SMALL_BYTES, ARRAY_OVERHEAD = 1 << 18, 1000


@dataclass(frozen=True)
class Ids:
    values: pa.Array  # as `id_values.sortable` gives them
    spaces: Numbers | None

    def slice(self, start: int, count: int) -> "Ids":
        spaces = None if self.spaces is None else self.spaces[start : start + count]
        return Ids(self.values.slice(start, count), spaces)

    def take(self, rows: Numbers) -> "Ids":
        spaces = None if self.spaces is None else self.spaces[rows]
        return Ids(self.values.take(to_arrow(rows)), spaces)


Pairs = tuple[Ids, Ids]


def concatenated(parts: Sequence[Ids]) -> Ids:
    if len(parts) == 1:
        return parts[0]
    spaces = [ids.spaces for ids in parts if ids.spaces is not None]
    values = pa.concat_arrays([ids.values for ids in parts])
    return Ids(values, np.concatenate(spaces) if spaces else None)


def joined(pairs: Iterable[Pairs]) -> Iterator[Pairs]:
    """The few rows of small parts in larger batches, since each batch has a fixed cost."""
    held: list[Pairs] = []
    size = 0
    for pair in chain(pairs, [None]):
        added = SMALL_BYTES if pair is None else sum(ids.values.nbytes for ids in pair)
        if held and size + added >= SMALL_BYTES:
            sources, targets = zip(*held, strict=True)
            yield concatenated(sources), concatenated(targets)
            held, size = [], 0
        if pair is not None:
            held.append(pair)
            size += added + ARRAY_OVERHEAD


@dataclass
class Counts:
    edges: int = 0
    below_threshold: int = 0
    null_rows: int = 0


class PairReader:
    def __init__(self, options: InputOptions, kind: pa.DataType, spaces: list[str]) -> None:
        self.counts = Counts()
        self._options, self._kind, self._spaces = options, kind, spaces

    def pairs(self, selection: Selection) -> Iterator[Pairs]:
        table, options = selection.table, self._options
        columns = selection.columns
        threshold = Threshold(options.threshold or 0, options.drop_nulls)
        # Where a row begins with an integer, a line that begins with # cannot be one.
        comments_are_plain = pa.types.is_integer(self._kind) and 0 in selection.ends
        for rows in table.read(columns):
            if rows.doubtful_comment and not comments_are_plain:
                raise table.error(
                    "this line could be a comment or a row. Pass --comments to skip lines that "
                    "begin with # or %, or --no-comments to read them.",
                    rows.doubtful_comment,
                )
            if len(rows.columns[0]):
                arrays = dict(zip(columns, rows.columns, strict=True))
                pair = self._of_rows(selection, rows, arrays, threshold)
                if len(pair[0].values):
                    yield pair
        for side, count in enumerate(selection.declared):
            for first in range(1, count + 1, DECLARED_AT_ONCE):
                numbers = np.arange(first, min(first + DECLARED_AT_ONCE, count + 1))
                values = id_values.sortable(to_arrow(numbers), self._kind, None, str)
                ids = Ids(values, self._constant_space(selection, side, len(numbers)))
                yield ids, ids
        if table.file.has_changed():
            raise table.error("the file changed while it was read. Run again when it is complete.")

    def _of_rows(
        self, selection: Selection, rows: Rows, arrays: dict[int, pa.Array], threshold: Threshold
    ) -> Pairs:
        table, size = selection.table, len(rows.columns[0])
        sides, valid = [], []
        for side, end in enumerate(selection.ends):
            where = partial(_where, table, rows, end)
            array = _checked(arrays[end], table, where)
            found = id_values.present(array)
            if found is not None and not self._options.drop_nulls:
                raise InputError(
                    f"{where(int(found.argmin()))}: the id is missing (null or empty). "
                    "Fill it in, or skip such rows with --drop-nulls."
                )
            space = selection.spaces[side]
            spaces = (
                space_codes(arrays[space], self._spaces, found, where)
                if isinstance(space, int)
                else self._constant_space(selection, side, size)
            )
            sides.append(Ids(id_values.sortable(array, self._kind, found, where), spaces))
            valid.append(found)
        self.counts.edges += 0 if selection.lists_vertices else size
        if selection.weight is None and valid[0] is None and valid[1] is None:
            return sides[0], sides[1]
        left, right = (np.ones(size, bool) if found is None else found for found in valid)
        kept = left & right
        whole = int(kept.sum())
        if selection.weight is not None:
            where = partial(_where, table, rows, selection.weight)
            kept &= threshold.keeps(arrays[selection.weight], where)
        self.counts.null_rows += size - whole
        self.counts.below_threshold += whole - int(kept.sum())
        return _with_loops(sides[0], sides[1], kept, np.concatenate([left & ~kept, right & ~kept]))

    def _constant_space(self, selection: Selection, side: int, size: int) -> Numbers | None:
        name = selection.spaces[side]
        return np.full(size, self._spaces.index(name), np.uint16) if isinstance(name, str) else None


def _with_loops(source: Ids, target: Ids, kept: Numbers, dropped_ends: Numbers) -> Pairs:
    """The kept edges, and a loop at each end of a dropped edge, so that it stays a vertex.

    `dropped_ends` marks the sources and then the targets.
    """
    both = concatenated([source, target])
    edges, loops = np.flatnonzero(kept), np.flatnonzero(dropped_ends)
    return both.take(np.append(edges, loops)), both.take(np.append(edges + len(kept), loops))


def _checked(array: pa.Array, table: Table, where: Callable[[int], str]) -> pa.Array:
    try:
        array = id_values.plain(array)
        if not table.is_text and family(array.type) == "text":
            array.validate(full=True)
    except pa.ArrowException as error:
        raise InputError(
            f"{where(0)} or soon after: the values are damaged ({error}). Write the file again."
        ) from error
    return array


def _where(table: Table, rows: Rows, column: int, row: int) -> str:
    name = f"column {table.names[column]!r}" if table.has_names else table.names[column]
    return f"{table.file.name}, {rows.place(row)}, {name}"
