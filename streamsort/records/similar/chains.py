"""Signs that chains have joined texts that are not alike: A is like B, and B like C."""

import heapq
from typing import Any

import numpy as np

from streamsort._kernels.buckets import hashes
from streamsort.base.arrays import Numbers, from_fixed, offsets_and_data
from streamsort.engine import Engine, Flow, Stream
from streamsort.graph.graph import Graph
from streamsort.records.similar.banding import HASHES, Banding

COMPONENTS, MEMBERS = 5, 100
UNLIKE = 0.15  # below the threshold, where a pair hardly ever links


def sampled_chains(
    engine: Engine, graph: Graph, documents: Flow, banding: Banding, labels: Stream, sizes: Stream
) -> list[dict[str, Any]]:
    """For each of the largest components, how many of a sample are unlike its first text."""
    largest: list[tuple[int, int]] = []
    for rows in engine.flow(sizes, "sample the largest components").filter(lambda r: r["size"] > 2):
        top = np.lexsort((rows["component"], -rows["size"]))[:COMPONENTS]
        found = zip((-rows["size"][top]).tolist(), rows["component"][top].tolist(), strict=True)
        largest = heapq.nsmallest(COMPONENTS, [*largest, *found])
    if not largest:
        return []
    samples = _samples(
        engine.flow(labels, "sample the largest components"), [c for _, c in largest]
    )
    wanted = np.array([v for label, own in samples.items() for v in (label, *own)], np.uint64)
    signatures: dict[int, Numbers] = {}
    for rows in documents.filter(lambda rows: np.isin(rows["vertex"], wanted)):
        own = zip(rows["vertex"].tolist(), banding.as_rows(rows["signature"]), strict=True)
        signatures = dict(reversed(list(own))) | signatures
    chains = []
    for (negated, label), name in zip(largest, graph.codec.shown([*samples]), strict=True):
        others = [signatures[vertex] for vertex in samples[label] if vertex in signatures]
        if others and label in signatures:
            agreed = banding.agreeing(np.stack(others), signatures[label])
            unlike = int((agreed < HASHES * (banding.similarity - UNLIKE)).sum())
            chains.append(
                {"component": name, "size": -negated, "sampled": len(others), "unlike": unlike}
            )
    return chains


def warning_of(chains: list[dict[str, Any]]) -> str | None:
    worst = max(chains, key=lambda own: own["unlike"] * own["size"] / own["sampled"], default=None)
    if worst is None or not worst["unlike"]:
        return None
    return (
        f"The component {worst['component']!r} has {worst['size']:,} texts, and "
        f"{worst['unlike']} of a sample of {worst['sampled']} are unlike its first. Chains of "
        "similar texts have joined them. That is safe for --split and --protect. With "
        "--no-chains, a text is dropped only for one that it resembles."
    )


def _samples(labels: Flow, components: list[int]) -> dict[int, list[int]]:
    """Each one's members of the least hashes, other than its first."""
    kept = {label: np.empty(0, np.uint64) for label in components}
    for rows in labels.filter(lambda rows: rows["vertex"] != rows["component"]):
        for label in components:
            both = np.append(kept[label], rows["vertex"][rows["component"] == label])
            order = hashes(*offsets_and_data(from_fixed(both.view(np.uint8), 8, len(both))), 0)
            kept[label] = both[order.argsort()[:MEMBERS]]
    return {label: members.tolist() for label, members in kept.items()}
