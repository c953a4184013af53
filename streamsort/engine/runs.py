"""Totals over the runs of equal keys in sorted records, however long a run is."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from streamsort.arrays import Numbers, to_batch, to_numpy

Named = dict[str, Numbers]


def by_name(batch: pa.RecordBatch) -> Named:
    return dict(zip(batch.schema.names, map(to_numpy, batch.columns), strict=True))


def as_record_batch(columns: Named) -> pa.RecordBatch:
    return to_batch(tuple(columns.values()), list(columns))


def rows_where(columns: Named, wanted: Numbers) -> Named:
    rows = np.flatnonzero(wanted)
    return {name: values.take(rows) for name, values in columns.items()}


def run_starts(*keys: Numbers) -> Numbers:
    differs = np.zeros(len(keys[0]), bool)
    differs[:1] = True
    for key in keys:
        differs[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(differs)


def totals(
    batches: Iterable[Named],
    keys: Sequence[str],
    *,
    sums: Sequence[str] = (),
    least: Sequence[str] = (),
    greatest: Sequence[str] = (),
    best: tuple[str, str] | None = None,
) -> Iterator[Named]:
    """A row for each run of `keys`, with the named columns reduced. No batch of them is empty.

    `best` names a score and its holder: the greatest score, and the least holder that has it.
    """
    names = [*keys, *sums, *least, *greatest, *(best or ())]
    held: Named | None = None  # the last run, which the next batch may go on
    for batch in (batch for batch in batches if len(batch[keys[0]])):
        rows = {n: np.concatenate([held[n], batch[n]]) for n in names} if held else batch
        starts = run_starts(*(rows[key] for key in keys))
        runs = {key: rows[key].take(starts) for key in keys}
        runs |= {name: _sums(rows[name], starts) for name in sums}
        runs |= {name: np.minimum.reduceat(rows[name], starts) for name in least}
        runs |= {name: np.maximum.reduceat(rows[name], starts) for name in greatest}
        if best:
            runs |= dict(zip(best, _best(rows[best[0]], rows[best[1]], starts), strict=True))
        held = {name: values[-1:] for name, values in runs.items()}
        if len(starts) > 1:
            yield {name: values[:-1] for name, values in runs.items()}
    if held:
        yield held


def _sums(values: Numbers, starts: Numbers) -> Numbers:
    if values.dtype.kind != "f":
        return np.add.reduceat(values, starts)
    # One at a time, so that the rounding is the same wherever a batch ends.
    sums, lengths = np.zeros(len(starts), np.longdouble), np.diff(starts, append=len(values))
    with np.errstate(invalid="ignore"):
        np.add.at(sums, np.arange(len(starts)).repeat(lengths), values.astype(np.longdouble))
    return sums


def _best(score: Numbers, holder: Numbers, starts: Numbers) -> tuple[Numbers, Numbers]:
    top = np.maximum.reduceat(score, starts)
    is_top = score == top.repeat(np.diff(starts, append=len(score)))
    return top, np.minimum.reduceat(np.where(is_top, holder, holder.max()), starts)
