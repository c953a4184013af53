"""The least, mean and greatest weight in each component."""

import numpy as np

from streamsort.clusters.labelled.edges import LabelledEdges
from streamsort.engine import Max, Mean, Min, Stream
from streamsort.graph.ids.id_values import floats_as_words, words_as_floats

COLUMNS = ("min_weight", "mean_weight", "max_weight")


def component_weights(links: LabelledEdges) -> Stream:
    """`component`, in order, and COLUMNS. Every row counts that is no loop and has a weight."""
    return (
        links.engine.flow(links.edges, "sum up the weights")
        .filter(lambda r: (r["source"] != r["target"]) & links.order.are_weights(r["order"]))
        .extend(weight=lambda r: floats_as_words(links.order.weights(r["order"]).astype(float)))
        .select("weight", vertex="source")
        .join(links.labels, "vertex", {"component": np.uint64(0)}, found="labelled")
        .filter(lambda rows: rows["labelled"])
        .sort_words("component", "weight")  # so that no sum's rounding depends on the edges' order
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
