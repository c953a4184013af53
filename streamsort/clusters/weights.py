"""The least, mean and greatest weight in each component."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from streamsort.arrays import Numbers, Words, to_arrow, to_batch, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.batches import in_step
from streamsort.engine.joins import left_join
from streamsort.engine.runs import Named, as_record_batch, by_name, rows_where, totals
from streamsort.graph.id_values import SIGN

COLUMNS = ("min_weight", "mean_weight", "max_weight")


def with_weights(engine: Engine, edges: Stream, weights: Stream) -> Stream:
    """The edges with a third column: each weight as a word in the same order."""
    both = in_step([engine.batches(weights, watched=False)], engine.read(edges, "add the weights"))
    return engine.store(
        batch.append_column("weight", to_arrow(_as_words(to_numpy(own[0])))) for own, batch in both
    )


def component_weights(engine: Engine, edges: Stream, labels: Stream) -> Stream:
    """`component`, in order, and COLUMNS. Every row counts that is no loop and has a weight."""
    rows = engine.store(map(as_record_batch, _weighted_ends(engine, edges)))
    if not (rows.records and labels.records):
        return engine.store([])
    joined = left_join(engine, rows, labels, "vertex", None)
    placed = engine.store(map(_labelled, engine.ahead(joined)))
    engine.discard(rows)
    # In order of weight too, so that a sum's rounding never depends on the order of the edges.
    ordered = engine.ahead(engine.read(engine.sort(placed), "sum up the weights"))
    summed = totals(
        map(_terms, map(by_name, ordered)),
        ["component"],
        sums=["count", "sum"],
        least=["least"],
        greatest=["greatest"],
    )
    return engine.store(map(_finished, summed))


def _weighted_ends(engine: Engine, edges: Stream) -> Iterator[Named]:
    for batch in engine.read(edges, "take the weights"):
        source, target, weight = map(to_numpy, batch.columns)
        counts = (source != target) & ~np.isnan(_as_floats(weight))
        yield rows_where({"vertex": source, "weight": weight}, counts)


def _labelled(batch: pa.RecordBatch) -> pa.RecordBatch:
    rows = by_name(batch.select(["component", "weight"]))
    return as_record_batch(rows_where(rows, to_numpy(batch["component"].is_valid())))


def _terms(rows: Named) -> Named:
    weights = _as_floats(rows["weight"])
    copies = dict.fromkeys(("sum", "least", "greatest"), weights)
    return {"component": rows["component"], "count": np.ones(len(weights), np.int64), **copies}


def _finished(runs: Named) -> pa.RecordBatch:
    least, greatest = runs["least"], runs["greatest"]
    mean = (runs["sum"] / runs["count"]).astype(np.float64).clip(least, greatest)
    return to_batch((runs["component"], least, mean, greatest), ["component", *COLUMNS])


def _as_words(floats: Numbers) -> Words:
    bits = floats.view(np.uint64)
    return np.where(bits >= SIGN, ~bits, bits | SIGN)


def _as_floats(words: Words) -> Numbers:
    return np.where(words >= SIGN, words ^ SIGN, ~words).view(np.float64)
