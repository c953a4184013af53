"""Checking labels that were made under rules, with none of the replay's code, and out of core.

Each component must keep the rules, and each link between components must break one.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from streamsort.base.arrays import Numbers
from streamsort.engine import ArgMax, Batch, Count, Engine, Flow, Max, Min, Stream, Sum
from streamsort.graph.graph import Graph
from streamsort.graph.rule import Rule, Rules

_WORD, _COUNT = np.uint64(0), np.int64(0)


class RuleCheck:
    """`labels` has `vertex`, in order and once each, and `component`."""

    def __init__(self, engine: Engine, graph: Graph, labels: Stream, rules: Rules) -> None:
        self._engine, self._graph, self._rules = engine, graph, rules
        self._labels = engine.flow(labels).select("vertex", label="component")

    def problems(self, joins: Stream, members: Flow) -> dict[str, str]:
        """For labels whose components are connected.

        Each of the `joins` is a link between components, with a `source` and a `target` in two of
        them, and has its number in `join`, in order. `members` has each `label` of each `join`.
        """
        engine, found = self._engine, dict[str, str]()
        by_label = self._labels.sort("label")
        sizes = by_label.aggregate("label", size=Count(), vertex=Min("vertex")).store()
        allowed = engine.flow(joins, "check the edges between components")
        for rule in self._rules.forbidding:
            if rule.marks is None:
                components = engine.flow(sizes).extend(is_broken=partial(_over, "size", rule.most))
                forbidden = self._too_large(rule, members, sizes)
            else:
                held, spans = self._marks(rule, rule.marks)
                components = engine.flow(sizes).merge_join(spans, "label", {"is_broken": False})
                forbidden = self._clashing(rule, members, held, spans)
            # A vertex that breaks a rule by itself has to be somewhere.
            if broken := components.filter(lambda r: r["is_broken"] & (r["size"] > 1)).first():
                (name,) = self._graph.codec.shown([broken["vertex"]])
                found.setdefault("broken", f"broken rules: the component of {name!r} breaks {rule}")
            allowed = allowed.merge_join(forbidden.select("join").store(), "join", {}, "is_refused")
            allowed = allowed.filter(lambda rows: ~rows["is_refused"])
        if edge := allowed.first():
            source, target = self._graph.codec.shown([edge["source"], edge["target"]])
            found["apart"] = (
                f"components kept apart: the link from {source!r} to {target!r} could join them, "
                "and would break no rule"
            )
        return found

    def _too_large(self, rule: Rule, members: Flow, sizes: Stream) -> Flow:
        sized = members.join(sizes, "label", {"size": _COUNT}).sort("join")
        return sized.aggregate("join", size=Sum("size")).filter(partial(_over, "size", rule.most))

    def _marks(self, rule: Rule, marks: Stream) -> tuple[Stream, Stream]:
        """Each label's distinct marks, in numbered rows; and for each label, where those lie."""
        held = (
            self._engine.flow(marks, f"check {rule}")
            .merge_join(self._labels, "vertex", {"label": _WORD}, found="is_labelled")
            .filter(lambda rows: rows["is_labelled"])
            .select("label", "mark")
            .sort("label", "mark")
            .aggregate("label", "mark", holders=Count())
            .enumerate("row")
            .store()
        )
        is_broken = partial(_over, *(("holders", 1) if rule.most is None else ("marks", rule.most)))
        spans = self._engine.flow(held).aggregate(
            "label", first=Min("row"), marks=Count(), holders=Max("holders")
        )
        return held, spans.extend(is_broken=is_broken).store()

    def _clashing(self, rule: Rule, members: Flow, held: Stream, spans: Stream) -> Flow:
        """The joins that the marks forbid.

        The member with the most marks is the host, and only the others' are looked up among its
        own. So a large component costs nothing for each of its many neighbours.
        """
        engine, span = self._engine, {"first": _WORD, "marks": _COUNT, "is_broken": False}
        marked = members.join(spans, "label", span).sort("join").store()
        hosts = (
            engine.flow(marked)
            .aggregate(
                "join", host=ArgMax("label", "marks"), known=Max("marks"), broken=Sum("is_broken")
            )
            .store()
        )
        brought = (
            engine.flow(marked)
            .merge_join(hosts, "join", {"host": _WORD})
            .filter(lambda rows: rows["label"] != rows["host"])
            .transform(partial(_one_for_each_mark, engine.batch_records))
            .join(engine.flow(held).select("row", "mark"), "row", {"mark": _WORD})
            .extend(is_guest=lambda rows: np.ones(len(rows["row"]), np.uint8))
        )
        own = engine.flow(held).select("mark", host="label", join="row")
        own = own.extend(is_guest=lambda rows: np.zeros(len(rows["mark"]), np.uint8))
        columns = ("host", "mark", "is_guest", "join")
        compared = (
            own.select(*columns)
            .chain(brought.select(*columns))
            .sort(*columns)
            .with_first("host", "mark", is_new="is_guest")
            .filter(lambda rows: rows["is_guest"] == 1)
            .aggregate(*columns, guests=Count(), is_new=Max("is_new"))
            .extend(is_new=lambda rows: rows["is_new"] == 1)
            .extend(is_shared=lambda rows: ~rows["is_new"] | (rows["guests"] > 1))
            .select("join", "is_new", "is_shared")
            .sort("join")
            .aggregate("join", new=Sum("is_new"), shared=Sum("is_shared"))
        )
        joins = engine.flow(hosts).merge_join(compared, "join", {"new": _COUNT, "shared": _COUNT})
        if rule.most is None:
            return joins.filter(lambda rows: rows["shared"] + rows["broken"] > 0)
        return joins.filter(lambda rows: rows["known"] + rows["new"] > rule.most)


def _over(column: str, most: int | None, rows: Batch) -> Numbers:
    return rows[column] > most


def _one_for_each_mark(step: int, guests: Iterator[Batch]) -> Iterator[Batch]:
    """`join` and `host`, with the `row` of each of the guest's marks, `step` at a time."""
    for batch in guests:
        ends = batch["marks"].cumsum()
        for start in range(0, int(ends[-1]), step):
            places = np.arange(start, min(start + step, ends[-1]))
            at = ends.searchsorted(places, "right")
            rows = batch["first"][at] + (places - ends[at] + batch["marks"][at]).view(np.uint64)
            yield {"join": batch["join"][at], "host": batch["host"][at], "row": rows}
