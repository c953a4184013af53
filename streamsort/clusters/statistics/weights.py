"""The least, mean and greatest weight in each component."""

import numpy as np

from streamsort.engine import Engine, Max, Mean, Min, Stream
from streamsort.graph.ids.id_values import floats_as_words, words_as_floats

COLUMNS = ("min_weight", "mean_weight", "max_weight")


def with_weights(engine: Engine, edges: Stream, weights: Stream) -> Stream:
    """The edges with a third column: each weight as a word in the same order. Uses up both."""
    both = engine.drain(edges, "add the weights").zip(engine.drain(weights))
    return both.extend(weight=lambda rows: floats_as_words(rows["weight"])).store()


def component_weights(engine: Engine, edges: Stream, labels: Stream) -> Stream:
    """`component`, in order, and COLUMNS. Every row counts that is no loop and has a weight."""
    return (
        engine.flow(edges, "sum up the weights")
        .filter(lambda r: (r["source"] != r["target"]) & ~np.isnan(words_as_floats(r["weight"])))
        .select("weight", vertex="source")
        .join(labels, "vertex", {"component": np.uint64(0)}, found="labelled")
        .filter(lambda rows: rows["labelled"])
        .select("component", "weight")
        .sort("component", "weight")  # so that a sum's rounding never depends on the edges' order
        .extend(weight=lambda rows: words_as_floats(rows["weight"]))
        .aggregate(
            "component",
            min_weight=Min("weight"),
            mean_weight=Mean("weight"),
            max_weight=Max("weight"),
        )
        .extend(mean_weight=lambda r: r["mean_weight"].clip(r["min_weight"], r["max_weight"]))
        .store()
    )
