"""From the plain components to those under the rules."""

from collections import Counter
from typing import Any

import numpy as np

from streamsort._kernels.replay import Verdict
from streamsort.algorithms.fast import fast
from streamsort.algorithms.interface import PART as ALGORITHM
from streamsort.engine import Count, Engine, Stream
from streamsort.engine.streams.checkpoints import Saved
from streamsort.graph.crossing import are_crossing, with_end_labels
from streamsort.graph.graph import Graph
from streamsort.graph.rule import Rule, Rules
from streamsort.graph.stored_edges import StoredEdges
from streamsort.options import flag
from streamsort.rules.given import GivenRules
from streamsort.rules.replay import Links, relabelled, replay


def under_rules(
    engine: Engine, graph: Graph, given: GivenRules, plain: Stream, links: Links, with_tables: bool
) -> Saved:
    """The `labels`, and perhaps the tables of `links`; with the rules' names and their figures."""
    with engine.phase("rules"), engine.scope() as scope:
        rules = given.among(graph, plain)
        labels = _with_pairs(engine, plain, rules.must_link)
        replayed = replay(engine, graph, labels, rules, links)
        streams = {"labels": replayed.labels}
        values: dict[str, Any] = {}
        if with_tables:
            streams |= links.tables(replayed.decisions)
            names = [rule.name for rule in rules.forbidding]
            figures = {
                "refused": _counts(engine, streams["refused"], names),
                "must_link": rules.must_link.records,
                "forest": streams["forest"].records if "forest" in streams else None,
                "replayed": replayed.vertices,
            }
            values = {"names": names, "figures": figures}
            values["warnings"] = _warnings(engine, graph, given, rules)
        scope.keep(*streams.values())
    return Saved(streams, values)


def _with_pairs(engine: Engine, labels: Stream, pairs: Stream) -> Stream:
    """The labels after the must-link pairs have joined their components."""
    if not pairs.records:
        return labels
    labelled = with_end_labels(engine.flow(pairs, "join the pairs"), labels, "component")
    joins = labelled.filter(are_crossing).select(source="source_label", target="target_label")
    stream = joins.store()
    merged = fast(engine, StoredEdges(engine.flow(stream), stream.records)).labels
    engine.checkpoints.stage({ALGORITHM: None})
    return relabelled(engine.flow(labels), engine.drain(merged), "component").store()


def _counts(engine: Engine, refused: Stream, names: list[str]) -> dict[str, int]:
    counts = Counter(dict.fromkeys(names, 0))
    for batch in engine.flow(refused, "count the refusals"):
        for verdict, count in enumerate(np.bincount(batch["verdict"])[Verdict.REFUSED :].tolist()):
            counts[names[verdict]] += count
    return dict(counts)


def _warnings(engine: Engine, graph: Graph, given: GivenRules, rules: Rules) -> list[str]:
    warnings = [
        f"{given.files[name].name}: {count:,} {'pair' if count == 1 else 'pairs'} of {flag(name)} "
        f"{'is' if count == 1 else 'are'} ignored, for an id that the input lacks."
        for name, count in rules.ignored.items()
        if count
    ]
    for rule in rules.forbidding:
        count, first = _broken_alone(engine, rule)
        if count:
            (name,) = graph.codec.shown([first["vertex"]])
            more = f" So do {count - 1:,} more." if count > 1 else ""
            warnings.append(f"The id {name!r} breaks {rule} by itself, and stays alone.{more}")
    return warnings


def _broken_alone(engine: Engine, rule: Rule) -> tuple[int, dict[str, Any]]:
    """How many vertices break the rule by themselves, and the first of them."""
    if rule.marks is None or rule.name == "one-per-space":  # a vertex has one space
        return 0, {}
    by = ["vertex", "mark"] if rule.most is None else ["vertex"]
    held = engine.flow(rule.marks, f"check {rule}").sort(*by).aggregate(*by, marks=Count())
    broken = held.filter(lambda rows: rows["marks"] > (rule.most or 1))
    return broken.first_of_runs("vertex").tally()
