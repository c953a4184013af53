"""One table's rows as pairs of ids. A vertex with no edge is a pair of itself."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Numbers, to_arrow
from streamsort.base.progress import Warn
from streamsort.base.sizing import Sizes
from streamsort.graph.columns.selection import Selection
from streamsort.graph.ids import id_values
from streamsort.graph.ids.reader import Column, IdReader, Offered
from streamsort.graph.ids.spaces import space_codes
from streamsort.graph.ids.types import DoesNotFit
from streamsort.graph.weights import WeightCode, WeightFilter
from streamsort.options import InputOptions
from streamsort.tables.table import Rows, place_of

ARRAY_OVERHEAD = 1000


@dataclass(frozen=True)
class Ids:
    values: pa.Array  # as `id_values.sortable` gives them
    spaces: Numbers | None
    weights: Numbers | None = None  # of the edges that these ids are ends of, by a `WeightCode`

    def slice(self, start: int, count: int) -> "Ids":
        return Ids(self.values.slice(start, count), *self._beside(slice(start, start + count)))

    def take(self, rows: Numbers) -> "Ids":
        return Ids(self.values.take(to_arrow(rows)), *self._beside(rows))

    def _beside(self, rows: Any) -> list[Numbers | None]:
        return [None if column is None else column[rows] for column in (self.spaces, self.weights)]


Pairs = tuple[Ids, Ids]


def count_of(pairs: Pairs) -> int:
    return len(pairs[0].values)


def concatenated(parts: Sequence[Ids]) -> Ids:
    if len(parts) == 1:
        return parts[0]
    spaces = [ids.spaces for ids in parts if ids.spaces is not None]
    weights = [ids.weights for ids in parts if ids.weights is not None]
    beside = (np.concatenate(column) if column else None for column in (spaces, weights))
    return Ids(pa.concat_arrays([ids.values for ids in parts]), *beside)


def joined(pairs: Iterable[Pairs]) -> Iterator[Pairs]:
    """The few rows of small parts in larger batches, since each batch has a fixed cost."""
    held: list[Pairs] = []
    size, small = 0, Sizes.current().batch_bytes // 4
    for pair in chain(pairs, [None]):
        added = small if pair is None else sum(ids.values.get_total_buffer_size() for ids in pair)
        if held and size + added >= small:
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
    """For one pass."""

    def __init__(
        self,
        options: InputOptions,
        kind: pa.DataType,
        spaces: list[str],
        warn: Warn,
        code: WeightCode | None = None,
        offered: Offered = Offered.ALL,
    ) -> None:
        self.counts, self._code, self._offered = Counts(), code, offered
        self._options, self._kind, self._spaces, self._warn = options, kind, spaces, warn
        self._readers = [IdReader(kind, options, warn) for _ in range(2)]

    def read_all(self, selections: Iterable[Selection]) -> Iterator[Pairs]:
        yield from joined(pair for chosen in selections for pair in self._pairs(chosen))
        for reader in self._readers:
            if reader.pending:
                raise reader.pending

    def _pairs(self, selection: Selection) -> Iterator[Pairs]:
        table, columns = selection.table, selection.columns
        all_weights = partial(_weights, selection)
        weights = WeightFilter(
            self._for_weights(selection), table.delimiter, all_weights, self._warn
        )
        is_mirrored, stars = _is_mirrored(selection), _Stars()
        for rows in table.read(columns):
            if len(rows.columns[0]):
                arrays = dict(zip(columns, rows.columns, strict=True))
                sides, valid = self.ends(selection, rows, arrays)
                if rows.groups is not None:
                    sides = stars.centres(sides[0], valid[0], rows.groups), sides[1]
                numbers, passing = None, None
                if selection.weight is not None:
                    where = partial(place_of, table, rows, selection.weight)
                    numbers, passing = weights.read(arrays[selection.weight], where)
                sides = self._weighted(sides, numbers)
                kept = self._kept(selection, rows, valid, passing)
                pair = sides if kept is None else self._without_dropped(sides, valid, kept)
                if len(pair[0].values):
                    yield pair
                if is_mirrored:
                    yield from _mirrored(sides, kept)
        yield from self._declared(selection)
        table.check_unchanged()

    def _for_weights(self, selection: Selection) -> InputOptions:
        """A number of JSON has a decimal point, whatever --decimal says of delimited text."""
        table, column = selection.table, selection.weight
        is_json = table.is_text and not (table.delimiter or table.declared)
        if is_json and column is not None and table.types[column] in (pa.int64(), pa.float64()):
            return replace(self._options, decimal="point")
        return self._options

    def ends(
        self, selection: Selection, rows: Rows, arrays: dict[int, pa.Array]
    ) -> tuple[Pairs, list[Numbers | None]]:
        """The ids of both ends, and which of them are there."""
        table, sides, valid, misfits = selection.table, [], [], []
        offered = self._offered & ~Offered.DROP_NULLS if selection.of_records else self._offered
        for side, end in enumerate(dict.fromkeys(selection.ends)):
            where, excused = partial(place_of, table, rows, end), rows.lone if side else None
            is_spelt = table.is_spelt(end)
            column = Column(arrays[end], where, is_spelt, selection.is_exact, excused, offered)
            try:
                values, found = self._readers[side].read(column)
            except DoesNotFit as misfit:
                misfits.append(misfit)
                continue
            space = selection.spaces[side]
            spaces = (
                space_codes(arrays[space], self._spaces, found, where)
                if isinstance(space, int)
                else self._constant_space(selection, side, len(values))
            )
            sides.append(Ids(values, spaces))
            valid.append(found)
        if misfits:  # the first value that is text at all says most
            raise min(misfits, key=lambda misfit: (not misfit.is_text, misfit.row))
        return (sides[0], sides[-1]), [valid[0], valid[-1]]

    def _weighted(self, sides: Pairs, weights: Numbers | None) -> Pairs:
        if self._code is None:
            return sides
        if weights is None:
            coded = np.full(len(sides[0].values), self._code.absent)
        else:
            coded = self._code.encode(weights)
        return replace(sides[0], weights=coded), replace(sides[1], weights=coded)

    def _without_dropped(self, sides: Pairs, valid: list[Numbers | None], kept: Numbers) -> Pairs:
        source, target = sides
        are_whole = valid[0] is None and valid[1] is None
        if are_whole and self._code and self._code.zero_drops and source.weights is not None:
            return replace(source, weights=source.weights * kept), target
        return _with_loops(sides, valid, kept)

    def _kept(
        self, selection: Selection, rows: Rows, valid: list[Numbers | None], passing: Numbers | None
    ) -> Numbers | None:
        """Which rows are edges to keep, or None if all are. Counts them."""
        size = len(rows.columns[0])
        count = size - (0 if rows.lone is None else int(rows.lone.sum()))
        self.counts.edges += 0 if selection.lists_vertices else count
        if passing is None and valid[0] is None and valid[1] is None:
            return None
        kept = np.logical_and(*_masks(valid, size))
        whole = int(kept.sum())
        if passing is not None:
            kept &= passing
        self.counts.null_rows += count - whole
        self.counts.below_threshold += whole - int(kept.sum())
        return None if kept.all() else kept

    def _declared(self, selection: Selection) -> Iterator[Pairs]:
        for side, count in enumerate(selection.declared):
            assert selection.table.declared
            first, step = selection.table.declared.first, Sizes.current().batch_records
            for start in range(0, count, step):
                numbers = first + np.arange(start, min(start + step, count))
                values = id_values.sortable(to_arrow(numbers), self._kind, None, str)
                ids = Ids(values, self._constant_space(selection, side, len(numbers)))
                yield self._weighted((ids, ids), None)

    def _constant_space(self, selection: Selection, side: int, size: int) -> Numbers | None:
        name = selection.spaces[side]
        return np.full(size, self._spaces.index(name), np.uint16) if isinstance(name, str) else None


class _Stars:
    """Joins each member of a list to the first one that is there. A list may span batches."""

    def __init__(self) -> None:
        self._last: tuple[int, Ids] | None = None  # a list's number and its centre

    def centres(self, members: Ids, valid: Numbers | None, groups: Numbers) -> Ids:
        rows = np.arange(len(groups)) if valid is None else np.flatnonzero(valid)
        if not len(rows):
            return members
        firsts = rows[np.append(True, groups[rows[1:]] != groups[rows[:-1]])]
        centre = np.zeros(len(groups), np.int64)
        centre[firsts] = firsts
        centre = np.maximum.accumulate(centre)
        if self._last and self._last[0] == groups[0]:
            centre[groups == groups[0]] = len(groups)
            members = concatenated([members, self._last[1]])
        self._last = groups[rows[-1]], members.take(centre[rows[-1:]])
        return members.take(centre)


def _weights(selection: Selection) -> Iterator[pa.Array]:
    columns = selection.columns
    for rows in selection.table.read(columns):
        yield from (
            a for at, a in zip(columns, rows.columns, strict=True) if at == selection.weight
        )


def _masks(valid: list[Numbers | None], size: int) -> list[Numbers]:
    return [np.ones(size, bool) if found is None else found for found in valid]


def _with_loops(sides: Pairs, valid: list[Numbers | None], kept: Numbers) -> Pairs:
    """The kept edges, and a loop at each end of a dropped edge, so that it stays a vertex."""
    both, edges = concatenated(sides), np.flatnonzero(kept)
    loops = np.flatnonzero(np.concatenate([found & ~kept for found in _masks(valid, len(kept))]))
    return both.take(np.append(edges, loops)), both.take(np.append(edges + len(kept), loops))


def _is_mirrored(selection: Selection) -> bool:
    """A symmetric matrix stores one triangle. The other matters where rows are not columns."""
    sign = selection.table.declared.mirror_sign if selection.table.declared else 0
    if sign < 0 and selection.weight is not None:
        raise selection.table.error(
            "in a skew-symmetric matrix, an edge's weight has both signs. Leave --weight out, "
            "or save the matrix as general."
        )
    return bool(sign) and selection.spaces[0] != selection.spaces[1]


def _mirrored(sides: Pairs, kept: Numbers | None) -> Iterator[Pairs]:
    source, target = sides if kept is None else (s.take(np.flatnonzero(kept)) for s in sides)
    if len(source.values):
        yield replace(source, values=target.values), replace(target, values=source.values)
