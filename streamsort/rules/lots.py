"""Which components are replayed. One that keeps every rule is final: no part of it breaks one."""

from collections.abc import Sequence

import numpy as np

from streamsort.engine import Count, Engine, Flow, Max, Stream, Sum
from streamsort.graph.graph import Graph
from streamsort.graph.labels.lots import Lots, Room
from streamsort.graph.labels.sizes import count_sizes
from streamsort.graph.rule import Rule

VERTEX_BYTES = 20  # its word, its place in the index and in the union-find, and in a group
SIZE_BYTES, SET_BYTES, MARK_BYTES = 4, 8, 24  # of a rule: for each vertex, and for each mark
TABLE_SHARE = 0.8  # the rest of the memory is for sorting the links
MOST_BYTES = 64 * 10**9


def lots_to_replay(
    engine: Engine, graph: Graph, labels: Stream, rules: Sequence[Rule], takes_all: bool
) -> Lots:
    """With `takes_all`, no rule need be broken."""
    resumes = not graph.source.labels  # which only cc and link do
    room = Room(engine, graph, "has to be replayed", MOST_BYTES, TABLE_SHARE, resumes)
    per_vertex = VERTEX_BYTES + sum(SET_BYTES if rule.marks else SIZE_BYTES for rule in rules)
    marks = sum(rule.marks.records for rule in rules if rule.marks)
    whole = per_vertex * labels.records + MARK_BYTES * marks
    if takes_all and 0 < whole <= room.size:
        return Lots(engine, [whole], labels)
    components = engine.drain(count_sizes(engine, labels)[0], "choose the components").extend(
        bytes=lambda rows: per_vertex * rows["size"],
        is_taken=lambda rows: np.full(len(rows["size"]), takes_all),
    )
    for rule in rules:
        components = _judged(engine, components, labels, rule)
    return Lots.of(room, labels, components.filter(lambda rows: rows["is_taken"]))


def _judged(engine: Engine, components: Flow, labels: Stream, rule: Rule) -> Flow:
    """Takes the components that break the rule, and adds the bytes of its marks."""
    if rule.marks is None:
        return components.extend(is_taken=lambda r: r["is_taken"] | (r["size"] > rule.most))
    held = (
        engine.flow(rule.marks, f"check {rule}")
        .merge_join(labels, "vertex", {"component": np.uint64(0)}, found="is_known")
        .filter(lambda rows: rows["is_known"])
        .sort_words("component", "mark")
        .aggregate("component", "mark", holders=Count())
        .aggregate("component", distinct=Count(), marks=Sum("holders"), most=Max("holders"))
    )
    column, allowed = ("most", 1) if rule.most is None else ("distinct", rule.most)
    return components.merge_join(held, "component", {column: 0, "marks": 0}).extend(
        is_taken=lambda rows: rows["is_taken"] | (rows[column] > allowed),
        bytes=lambda rows: rows["bytes"] + MARK_BYTES * rows["marks"],
    )
