"""The table of `stats`: a row for each component, the largest first."""

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import to_arrow
from streamsort.clusters.labelled.edges import LabelledEdges
from streamsort.clusters.labelled.links import LabelledLinks
from streamsort.clusters.statistics import weights
from streamsort.clusters.statistics.belonging import checked_figures
from streamsort.engine import Batch, Flow

IDS = ("component", "hub")


def statistics(links: LabelledLinks) -> tuple[pa.Schema, Flow]:
    """Any refusal of the labels comes at once."""
    engine, codec = links.engine, links.graph.codec
    fields = {"component": codec.kind, "size": pa.int64(), "edges": pa.int64()}
    fields |= {"density": pa.float64(), "max_degree": pa.int64(), "hub": codec.kind}
    rows = engine.drain(checked_figures(links), "write the figures")
    if isinstance(links, LabelledEdges) and links.graph.weights:
        fields |= dict.fromkeys(weights.COLUMNS, pa.float64())
        found = engine.drain(weights.component_weights(links))
        rows = rows.merge_join(found, "component", dict.fromkeys(weights.COLUMNS, np.nan))
    fields |= codec.space_fields(IDS)
    rows = rows.extend(smallness=lambda rows: ~rows["size"].view(np.uint64))
    figures = ["component", "size", "ends", "max_degree", "hub"]
    figures += [name for name in weights.COLUMNS if name in fields]
    named = codec.named(rows.sort_words("smallness", carrying=figures), IDS)
    return pa.schema(fields), named.map(_as_written).select(*fields)


def _as_written(rows: Batch) -> Batch:
    size, edges = rows["size"], rows["ends"] // 2
    pairs = size * (size - 1.0) / 2
    found = {"edges": edges, "density": to_arrow(edges / np.maximum(pairs, 1), valid=size > 1)}
    for name in rows.keys() & weights.COLUMNS:
        found[name] = to_arrow(rows[name], valid=~np.isnan(rows[name]))
    return rows | found
