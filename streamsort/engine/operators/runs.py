"""Runs of records with equal keys in a sorted stream, however long a run is."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort._kernels import reductions as kernels
from streamsort.base import compute as pc
from streamsort.base.arrays import Numbers, Words, to_numpy
from streamsort.base.errors import InputError
from streamsort.engine.operators.columns import (
    Batch,
    Column,
    concatenated,
    joined_batches,
    length,
    sliced,
    taken,
)

# A value for each run, and whatever else it takes to go on with the last of them.
Partial = tuple[Numbers, ...]


class Reduction(ABC):
    """One figure of each run, for `Flow.aggregate`."""

    @abstractmethod
    def reduce(self, batch: Batch, starts: Numbers, earlier: Sequence[Any] | None) -> Partial:
        """`earlier` is what this gave for the first run's records in the batches before."""


@dataclass(frozen=True)
class Count(Reduction):
    """The number of records."""

    def reduce(self, batch: Batch, starts: Numbers, earlier: Sequence[Any] | None) -> Partial:
        counts = np.diff(starts, append=length(batch))
        counts[0] += earlier[0] if earlier else 0
        return (counts,)


@dataclass(frozen=True)
class Sum(Reduction):
    """Integers add up in 64 bits, and wrap. Floats add up in order, as long doubles."""

    column: str

    def reduce(self, batch: Batch, starts: Numbers, earlier: Sequence[Any] | None) -> Partial:
        values = _numbers(batch, self.column)
        if values.dtype.kind != "f":
            kind = "u8" if values.dtype.kind == "u" else "i8"
            sums: Numbers = kernels.sums(_as_words(values)[0], starts).view(kind)
            sums[:1] += earlier[0] if earlier else 0
            return (sums,)
        sums = _long_sums(values, starts, earlier[1] if earlier else 0)
        return sums.astype(np.float64), sums


@dataclass(frozen=True)
class Mean(Reduction):
    column: str

    def reduce(self, batch: Batch, starts: Numbers, earlier: Sequence[Any] | None) -> Partial:
        sums = _long_sums(_numbers(batch, self.column), starts, earlier[1] if earlier else 0)
        (counts,) = Count().reduce(batch, starts, earlier and earlier[2:])
        return (sums / counts).astype(np.float64), sums, counts


@dataclass(frozen=True)
class Min(Reduction):
    column: str
    _extreme = np.minimum

    def reduce(self, batch: Batch, starts: Numbers, earlier: Sequence[Any] | None) -> Partial:
        values = _numbers(batch, self.column)
        if values.dtype.kind == "f":
            found = self._extreme.reduceat(values, starts)
        else:
            words, flip = _as_words(values, least_wins=self._extreme is np.minimum)
            found = values.take(kernels.best_rows(words, flip, words, flip, starts))
        if earlier:
            found[0] = self._extreme(found[0], earlier[0])
        return (found,)


class Max(Min):
    _extreme = np.maximum  # type: ignore[assignment]


@dataclass(frozen=True)
class ArgMax(Reduction):
    """The value of `column` in the record with the greatest `score`. On a tie, the least."""

    column: str
    score: str

    def reduce(self, batch: Batch, starts: Numbers, earlier: Sequence[Any] | None) -> Partial:
        values, scores = _numbers(batch, self.column), _numbers(batch, self.score)
        if "f" in (values.dtype.kind, scores.dtype.kind):
            top = np.maximum.reduceat(scores, starts)
            is_top = scores == top.repeat(np.diff(starts, append=len(scores)))
            best = np.minimum.reduceat(np.where(is_top, values, values.max()), starts)
        else:
            rows = kernels.best_rows(*_as_words(scores), *_as_words(values, True), starts)
            best, top = values.take(rows), scores.take(rows)
        if earlier and (earlier[1], best[0]) > (top[0], earlier[0]):
            best[0], top[0] = earlier
        return best, top


def run_starts(*keys: Column) -> Numbers:
    """The first row of each run of equal keys."""
    differs = np.zeros(len(keys[0]), bool)
    differs[:1] = True
    for key in keys:
        differs[1:] |= _differ(key[1:], key[:-1])
    return np.flatnonzero(differs)


def with_runs(batches: Iterable[Batch], by: Sequence[str]) -> Iterator[tuple[Batch, Numbers, bool]]:
    """Each batch, its `run_starts`, and whether its first run began in the batch before."""
    last: list[Column] = []
    for batch in batches:
        keys = [batch[name] for name in by]
        goes_on = bool(last) and not any(
            _differ(key[:1], before)[0] for key, before in zip(keys, last, strict=True)
        )
        last = [key[-1:] for key in keys]
        yield batch, run_starts(*keys), goes_on


def aggregated(
    batches: Iterable[Batch], by: Sequence[str], reductions: Mapping[str, Reduction]
) -> Iterator[Batch]:
    """A batch's rows are held back until the next shows whether its last run is over."""
    held: Batch = {}
    open_run: dict[str, list[Any]] = {}
    for batch, starts, goes_on in with_runs(batches, by):
        if held:
            yield sliced(held, 0, -1) if goes_on else held
        partials = {
            name: reduction.reduce(batch, starts, open_run[name] if goes_on else None)
            for name, reduction in reductions.items()
        }
        open_run = {name: [part[-1] for part in parts] for name, parts in partials.items()}
        held = {name: taken(batch[name], starts) for name in by}
        held |= {name: parts[0] for name, parts in partials.items()}
    if held:
        yield held


def firsts(batches: Iterable[Batch], by: Sequence[str]) -> Iterator[Batch]:
    for batch, starts, goes_on in with_runs(batches, by):
        yield {name: taken(column, starts[int(goes_on) :]) for name, column in batch.items()}


def with_firsts(
    batches: Iterable[Batch], by: Sequence[str], sources: Mapping[str, str]
) -> Iterator[Batch]:
    """Each new column has, for every record, the value of its source in its run's first record."""
    open_run: Batch = {}
    for batch, starts, goes_on in with_runs(batches, by):
        runs = np.arange(len(starts)).repeat(np.diff(starts, append=length(batch)))
        found = {name: taken(batch[source], starts) for name, source in sources.items()}
        if goes_on:
            found = {name: concatenated([open_run[name], found[name][1:]]) for name in found}
        open_run = sliced(found, -1)
        yield batch | {name: taken(column, runs) for name, column in found.items()}


def whole_runs(
    batches: Iterable[Batch], by: Sequence[str], most_bytes: int
) -> Iterator[Iterator[Batch]]:
    """Each run as one batch. Those that end in the same batch come together."""
    pieces: list[Batch] = []  # of the run that is still open
    size = 0
    for batch, starts, goes_on in with_runs(batches, by):
        bounds = starts[int(goes_on) :].tolist()
        head = sliced(batch, 0, bounds[0] if bounds else None)
        if length(head):
            pieces.append(head)
            size += sum(column.nbytes for column in head.values())
        if size > most_bytes:
            key = ", ".join(f"{name} = {pieces[0][name][0]}" for name in by)
            raise InputError(f"The group with {key} does not fit in memory. Raise the budget.")
        if bounds:
            if pieces:
                yield iter([joined_batches(pieces)])
            if len(bounds) > 1:
                yield (sliced(batch, start, stop) for start, stop in pairwise(bounds))
            pieces, size = [sliced(batch, bounds[-1])], 0
    if pieces:
        yield iter([joined_batches(pieces)])


def _differ(left: Column, right: Column) -> Numbers:
    """A null is equal only to a null, and NaN only to NaN, as in the order of a sort."""
    if isinstance(left, pa.Array):
        one_null = pc.xor(left.is_null(), right.is_null())
        return to_numpy(pc.coalesce(pc.not_equal(left, right), one_null))
    if hasattr(left, "mask") or hasattr(right, "mask"):
        nulls = np.ma.getmaskarray(left), np.ma.getmaskarray(right)
        values = _differ(np.asarray(left), np.asarray(right))
        return np.where(nulls[0] | nulls[1], nulls[0] ^ nulls[1], values)
    if left.dtype.kind == "f":
        return (left != right) & ~(np.isnan(left) & np.isnan(right))
    return left != right


def _as_words(integers: Numbers, least_wins: bool = False) -> tuple[Words, int]:
    """For the kernels, with the bits to flip so that the greatest word is the one that wins."""
    is_signed = integers.dtype.kind == "i"
    words = np.ascontiguousarray(integers, np.int64 if is_signed else np.uint64).view(np.uint64)
    return words, (1 << 63 if is_signed else 0) ^ ((1 << 64) - 1 if least_wins else 0)


def _long_sums(values: Numbers, starts: Numbers, earlier: Any) -> Numbers:
    """One value at a time, so that the rounding is the same wherever a batch ends."""
    sums, lengths = np.zeros(len(starts), np.longdouble), np.diff(starts, append=len(values))
    sums[0] = earlier
    with np.errstate(invalid="ignore"):
        np.add.at(sums, np.arange(len(starts)).repeat(lengths), values.astype(np.longdouble))
    return sums


def _numbers(batch: Batch, name: str) -> Numbers:
    column = batch[name]
    if isinstance(column, pa.Array) or (hasattr(column, "mask") and column.mask.any()):
        raise InputError(
            f"aggregate takes numbers without nulls, and {name!r} has other values. Filter or "
            "replace them first."
        )
    return np.asarray(column)
