"""The shared values behind the labels of `link`."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Columns, to_arrow
from streamsort.clusters.labelled.links import LabelledLinks, with_order
from streamsort.engine import Batch, Count, Flow, Max, Min, Stream, Sum
from streamsort.graph.crossing import loops
from streamsort.graph.ids.ranking import PAIR_COLUMNS, as_pairs
from streamsort.records.matching.fit import check_rows
from streamsort.records.similar.banding import HASHES
from streamsort.rules.given import PART
from streamsort.rules.replay import Links
from streamsort.rules.values import RuledRecords, ValueLinks, with_shown_values

NO_GROUP = np.uint64(2**64 - 1)  # as the `order` of a must-link pair
_WORD = np.uint64(0)


class LabelledValues(LabelledLinks):
    """A *group* is a value with its holders, and a link's `order` is the number of its group.

    As edges, a group leads from its least holder to each of the others.
    """

    INPUT, CURE = "records", "options for reading them"
    RANKING = ("key", "size", "value")
    MUST_LINK = NO_GROUP
    graph: RuledRecords

    @property
    def values(self) -> Stream:
        """Each `group`, in any order, with the number of its `key`, its `size` and its `value`."""
        return self.engine.checkpoints.parts[PART].streams["values"]

    @property
    def holders(self) -> Stream:
        """`group` and `vertex`, in any order."""
        return self.engine.checkpoints.parts[PART].streams["holders"]

    @property
    def cut_by(self) -> list[str]:
        return ["max_group"] * any(key["skipped"] for key in self.graph.figures()["keys"])

    def check_records(self) -> None:
        """That the labels are of these records, of which none is missing or new."""
        engine, source, made = self.engine, self.graph.source, self.given.made
        if made and made.numbered_rows is not None and source.reading.id is None:
            check_rows(engine, source.tables, self.given, source.records)
        sides = [(self.labels, self.graph.vertices, "a label, and no record")]
        sides += [
            (self.graph.vertices, self.labels, "a record, and no label")
        ] * self.given.are_whole
        for own, other, problem in sides:
            rows = engine.flow(own, "match the ids").merge_join(other, "vertex", {}, "is_matched")
            if stray := rows.filter(lambda rows: ~rows["is_matched"]).first():
                raise self.misfit(f"the id {self.name(stray['vertex'])} has {problem}.")

    @property
    def offered(self) -> Stream:
        return self.graph.stored()

    @cached_property
    def edges(self) -> Stream:
        edges = self.engine.flow(self.offered)
        if self.rules.forbidding:
            edges = self._stars.filter(lambda rows: rows["source"] != rows["target"])
        return edges.select(*PAIR_COLUMNS).chain(self.rules.must_link).store()

    @cached_property
    def direct(self) -> Stream:
        """All holders of a value are linked, so none of a group of three or more is a bridge."""
        links = self._stars.transform(_with_rims).filter(lambda r: r["source"] != r["target"])
        return links.chain(with_order(self.engine.flow(self.rules.must_link), NO_GROUP)).store()

    def spanning(self) -> Iterator[Columns]:
        alone = loops(self.engine.flow(self.graph.vertices))
        return as_pairs(self.engine.flow(self.edges, "read the links").chain(alone))

    def joins(self) -> tuple[Stream, Flow]:
        engine = self.engine
        spread = engine.flow(self._groups).filter(lambda rows: rows["is_spread"])
        members = (
            engine.flow(self._labelled, "list the values between components")
            .merge_join(spread.select("group"), "group", {}, found="is_spread")
            .filter(lambda rows: rows["is_spread"])
            .select("vertex", join="group", label="component")
            .sort("join", "label", "vertex")
            .first_of_runs("join", "label")
            .store()
        )
        joins = engine.flow(members).aggregate("join", source=Min("vertex"), target=Max("vertex"))
        return joins.store(), engine.flow(members).select("join", "label")

    def to_replay(self) -> Links:
        return ValueLinks(self.engine, self.graph.source.all_keys)

    def ends_of(self, refused: Stream) -> Flow:
        if not refused.records:
            return self.engine.flow(refused)
        rows = self.engine.flow(refused).enumerate("row").select("group", "row", "verdict")
        return (
            self.engine.flow(self.holders, "find the refused value")
            .join(rows.sort("group"), "group", {"row": _WORD, "verdict": 0}, found="is_refused")
            .filter(lambda rows: rows["is_refused"])
            .select("row", "verdict", "vertex", order="group")
        )

    @property
    def fields(self) -> dict[str, pa.DataType]:
        weight = {"weight": pa.float64()} if self.graph.source.texts else {}
        return {"key": pa.string(), "value": pa.string()} | weight

    def with_ranking(self, rows: Flow) -> Flow:
        engine, stream = self.engine, rows.store()
        wanted = engine.flow(stream, "look up the values").select(group="order").distinct()
        values = (
            engine.flow(self.values, "look up the values")
            .join(wanted, "group", {}, found="is_wanted")
            .filter(lambda rows: rows["is_wanted"])
            .select(*self.RANKING, order="group")
            .sort("order")
        )
        return engine.flow(stream).join(
            values, "order", {"key": _WORD, "size": _WORD, "value": None}
        )

    def describe(self, rows: Batch) -> Batch:
        """A value is the weaker the more ids hold it, and then the later its key.

        Similar texts are weaker than any.
        """
        source, keys = self.graph.source, self.graph.source.all_keys
        differing = rows["key"].view(np.int64) - len(source.keys)
        are_texts = (differing >= 0) & (rows["size"] > 0)
        sizes = np.where(are_texts, np.uint64(source.records + 1), rows["size"])
        weakness = sizes * np.uint64(len(keys)) + rows["key"]
        weights = to_arrow(1 - differing / HASHES, are_texts)
        return with_shown_values(keys, rows) | {"weakness": weakness, "weight": weights}

    @cached_property
    def _by_group(self) -> Stream:
        holders = self.engine.flow(self.holders, "order the holders")
        return holders.sort_words("group", "vertex").store()

    @cached_property
    def _labelled(self) -> Stream:
        """The holders in order of group, each with its `component` if it `is_labelled`."""
        holders = self.engine.flow(self._by_group, "label the holders").enumerate("row")
        labelled = holders.join(self.labels, "vertex", {"component": _WORD}, "is_labelled", "row")
        return labelled.store()

    @cached_property
    def _groups(self) -> Stream:
        """Whether each `group` `is_spread` over several components, or `is_kept` as a link."""
        ends = {"low": Min("component"), "high": Max("component")}
        groups = self.engine.flow(self._labelled, "find the refused values").aggregate(
            "group", size=Count(), labelled=Sum("is_labelled"), **ends
        )
        # A holder that whole labels lack is a fault, which is found later.
        return groups.extend(
            is_labelled=lambda rows: rows["labelled"] == rows["size"],
            is_spread=lambda rows: rows["is_labelled"] & (rows["low"] != rows["high"]),
            is_kept=lambda rows: ~rows["is_spread"] & (rows["is_labelled"] | self.given.are_whole),
        ).store()

    @property
    def _stars(self) -> Flow:
        """An edge to each holder of each group that links, in order. A group's first is a loop."""
        holders = self.engine.flow(self._by_group, "link the holders")
        if self.rules.forbidding:
            holders = holders.merge_join(self._groups, "group", {"is_kept": False})
            holders = holders.filter(lambda rows: rows["is_kept"])
        stars = holders.with_first("group", source="vertex")
        return stars.select("source", target="vertex", order="group")


def _with_rims(stars: Iterator[Batch]) -> Iterator[Batch]:
    """Adds an edge from each holder to the next, which puts every edge of a star on a cycle."""
    last: Batch = {}
    for batch in stars:
        yield batch
        holders, groups = (
            np.append(last.get(n, batch[n][:0]), batch[n]) for n in ("target", "order")
        )
        at = np.flatnonzero(groups[:-1] == groups[1:])
        yield {"source": holders[at], "target": holders[at + 1], "order": groups[at]}
        last = {"target": holders[-1:], "order": groups[-1:]}
