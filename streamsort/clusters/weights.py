"""The least, mean and greatest weight in each component."""

import numpy as np

from streamsort.arrays import Numbers, Words
from streamsort.engine import Engine, Max, Mean, Min, Stream
from streamsort.graph.id_values import SIGN

COLUMNS = ("min_weight", "mean_weight", "max_weight")


def with_weights(engine: Engine, edges: Stream, weights: Stream) -> Stream:
    """The edges with a third column: each weight as a word in the same order. Uses up both."""
    both = engine.drain(edges, "add the weights").zip(engine.drain(weights))
    return both.extend(weight=lambda rows: _as_words(rows["weight"])).store()


def component_weights(engine: Engine, edges: Stream, labels: Stream) -> Stream:
    """`component`, in order, and COLUMNS. Every row counts that is no loop and has a weight."""
    return (
        engine.flow(edges, "sum up the weights")
        .filter(lambda r: (r["source"] != r["target"]) & ~np.isnan(_as_floats(r["weight"])))
        .select("weight", vertex="source")
        .join(labels, "vertex", {"component": np.uint64(0)}, found="labelled")
        .filter(lambda rows: rows["labelled"])
        .select("component", "weight")
        .sort("component", "weight")  # so that a sum's rounding never depends on the edges' order
        .extend(weight=lambda rows: _as_floats(rows["weight"]))
        .aggregate(
            "component",
            min_weight=Min("weight"),
            mean_weight=Mean("weight"),
            max_weight=Max("weight"),
        )
        .extend(mean_weight=lambda r: r["mean_weight"].clip(r["min_weight"], r["max_weight"]))
        .store()
    )


def _as_words(floats: Numbers) -> Words:
    bits = floats.view(np.uint64)
    return np.where(bits >= SIGN, ~bits, bits | SIGN)


def _as_floats(words: Words) -> Numbers:
    return np.where(words >= SIGN, words ^ SIGN, ~words).view(np.float64)
