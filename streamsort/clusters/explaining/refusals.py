"""Which link between two components a rule refused, and which rule that was.

A rule that the finished components would break need not be the one that they broke at the time.
So the labels are made again, which takes as long as it did.
"""

from collections.abc import Sequence

import numpy as np

from streamsort.algorithms.fast import fast
from streamsort.algorithms.interface import PART as ALGORITHM
from streamsort.clusters.labelled.links import LabelledLinks
from streamsort.engine import Flow, Stream
from streamsort.graph.crossing import loops
from streamsort.graph.ids.ranking import PAIR_COLUMNS
from streamsort.graph.labels.sizes import looked_up
from streamsort.graph.stored_edges import StoredEdges
from streamsort.rules.edges import rule_names
from streamsort.rules.ruling import under_rules

_WORD = np.uint64(0)


def refused_between(
    links: LabelledLinks, ends: Sequence[int], labels: Sequence[int]
) -> tuple[bool, Flow]:
    """Whether the two `ends` would be together without the rules, and the first such link.

    That has a `source` and a `target` in the two components, its `order` and its `rule`.
    """
    engine, offered = links.engine, links.offered
    assert links.given_rules
    edges = engine.flow(offered, "read the edges").select(*PAIR_COLUMNS)
    edges = edges.chain(links.rules.must_link, loops(engine.flow(links.labels)))
    count = offered.records + links.rules.must_link.records + links.labels.records
    plain = fast(engine, StoredEdges(edges, count)).labels
    were_together = len({*looked_up(engine.flow(plain), ends, "component").values()}) == 1
    engine.checkpoints.save("the plain labels", {ALGORITHM: None})
    done = under_rules(engine, links.graph, links.given_rules, plain, links.to_replay(), True)
    for vertex, label in zip(ends, labels, strict=True):
        _check_same(links, done.streams["labels"], vertex, label)
    first = (
        links.ends_of(done.streams["refused"])
        .join(links.labels, "vertex", {"component": _WORD}, found="is_labelled")
        .filter(
            lambda rows: rows["is_labelled"] & np.isin(rows["component"], np.array(labels, "u8"))
        )
        .extend(side=lambda rows: (rows["component"] == labels[1]).astype(np.uint8))
        .select("row", "side", "vertex", "order", "verdict")
        .sort("row", "side", "vertex")
        .first_of_runs("row", "side")
        .with_first("row", source="vertex", first_side="side")
        .filter(lambda rows: rows["side"] != rows["first_side"])
        .enumerate("found")
        .filter(lambda rows: rows["found"] == 0)
        .extend(rule=lambda rows: rule_names(done.values["names"], rows))
    )
    return were_together, engine.flow(
        first.select("source", "order", "rule", target="vertex").store()
    )


def _check_same(links: LabelledLinks, again: Stream, vertex: int, label: int) -> None:
    """That the vertex has the same fellows in both labellings."""
    rows = links.engine.flow(again, "compare the labels").select("vertex", again="component")
    own = looked_up(rows, [vertex], "again")[vertex]
    both = rows.merge_join(links.labels, "vertex", {"component": _WORD}, found="is_labelled")
    other = both.filter(
        lambda r: (r["again"] == own) != (r["is_labelled"] & (r["component"] == label))
    ).first()
    if other:
        where = "in one component" if other["again"] == own else "apart"
        names = f"{links.name(vertex)} and {links.name(other['vertex'])}"
        raise links.misfit(f"under their rules, {names} would be {where}.")
