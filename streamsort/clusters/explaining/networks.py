"""One component as a graph between nodes that are numbered from 0, its vertices first."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from streamsort.base.arrays import Numbers
from streamsort.clusters.labelled.edges import LabelledEdges
from streamsort.clusters.labelled.links import LabelledLinks, with_order
from streamsort.clusters.labelled.values import NO_GROUP, LabelledValues
from streamsort.engine import Batch, Count, Flow, Stream
from streamsort.graph.crossing import with_end_labels
from streamsort.graph.ids.ranking import PAIR_COLUMNS
from streamsort.graph.ids.vertex_index import as_edge, halves
from streamsort.rules.weight_order import UNWEIGHTED

_WORD = np.uint64(0)


class Component:
    """Refuses labels by which a link leaves the component, unless a rule may have refused it."""

    def __init__(self, links: LabelledLinks, label: int) -> None:
        self.links, self.label, engine = links, label, links.engine
        own = engine.flow(links.labels, "list the component").filter(
            lambda rows: rows["component"] == label
        )
        self.members = own.select("vertex").enumerate("node").store()

    def touching(self, edges: Flow) -> Stream:
        """Those with an end here. `source_label` and `target_label` are the ends' nodes."""
        found = with_end_labels(edges, self.members, "node")
        return found.filter(lambda rows: rows["has_source"] | rows["has_target"]).store()

    def is_left_by(self, touching: Stream) -> bool:
        """Whether a rule has to explain one of these edges."""
        links = self.links
        edge = links.engine.flow(touching).filter(lambda rows: ~rows["are_labelled"]).first()
        if edge and not links.rules.forbidding:
            source, target = (links.name(edge[end]) for end in PAIR_COLUMNS)
            raise links.misfit(f"{source} and {target} are linked, and not in one component.")
        return bool(edge)


class Network(ABC):
    """Its `edges` have both `ends` in one word. If it `is_weighted`, they have an `order` too."""

    HOPS: int  # the edges that make one link

    def __init__(self, component: Component, nodes: int, edges: Stream, is_weighted: bool) -> None:
        self.component, self.engine = component, component.links.engine
        self.nodes, self.edges, self.is_weighted = nodes, edges, is_weighted

    @abstractmethod
    def with_orders(self, steps: Stream) -> Flow:
        """Adds an `order` to each `step`, which leads from `source` by `via` to `target`."""

    def steps(self, path: Numbers) -> Iterator[Batch]:
        """For each link of a path of nodes."""
        hops, most = self.HOPS, self.HOPS * self.engine.batch_records
        for at in range(0, len(path) - 1, most):
            nodes = path[at : at + most + 1].astype(np.uint64)
            ends = {"source": nodes[:-1:hops], "via": nodes[1::hops], "target": nodes[hops::hops]}
            numbers = np.arange(at // hops, at // hops + len(ends["via"]), dtype=np.uint64)
            yield {"step": numbers, **ends}


def network_of(component: Component) -> Network:
    links = component.links
    if isinstance(links, LabelledEdges):
        return _EdgeNetwork(component, links)
    assert isinstance(links, LabelledValues)
    return _ValueNetwork(component, links)


class _EdgeNetwork(Network):
    HOPS = 1

    def __init__(self, component: Component, links: LabelledEdges) -> None:
        engine = links.engine
        touching = component.touching(
            links.with_must_link(engine.flow(links.offered, "find its edges"))
        )
        component.is_left_by(touching)
        edges = (
            engine.drain(touching, "number its edges")
            .filter(lambda rows: rows["are_labelled"] & (rows["source"] != rows["target"]))
            .extend(ends=lambda rows: as_edge(rows["source_label"], rows["target_label"]))
            .select("ends", "order")
            .store()
        )
        super().__init__(component, component.members.records, edges, bool(links.graph.weights))
        self._are_alike = not (self.is_weighted or links.rules.must_link.records)

    def with_orders(self, steps: Stream) -> Flow:
        """The best of a pair that is listed twice."""
        rows = self.engine.flow(steps, "weigh the links")
        if self._are_alike:
            return with_order(rows, UNWEIGHTED)
        wanted = rows.extend(ends=lambda rows: as_edge(rows["source"], rows["target"]))
        best = (
            self.engine.flow(self.edges, "weigh the links")
            .join(wanted.sort_words("ends", "step"), "ends", {"step": _WORD}, found="is_step")
            .filter(lambda rows: rows["is_step"])
            .sort_words("step", "order")
            .first_of_runs("step")
        )
        return rows.zip(best.select("order"))


class _ValueNetwork(Network):
    """Each must-link pair and each group is a node too, with an edge to each of its vertices."""

    HOPS = 2

    def __init__(self, component: Component, links: LabelledValues) -> None:
        engine, first = links.engine, component.members.records
        touching = component.touching(engine.flow(links.offered, "find its links"))
        component.is_left_by(touching)
        touching = component.touching(engine.flow(links.rules.must_link))
        component.is_left_by(touching)
        pairs = (
            engine.drain(touching)
            .filter(lambda rows: rows["are_labelled"])
            .map(lambda rows: {"ends": as_edge(rows["source_label"], rows["target_label"])})
            .distinct()
            .store()
        )
        holders = (
            engine.flow(links.holders, "find its values")
            .join(component.members, "vertex", {"node": _WORD}, found="is_here")
            .filter(lambda rows: rows["is_here"])
            .sort_words("group", "node")
            .store()
        )
        self._groups = _numbered_groups(links, holders, first + pairs.records)
        # Only similar texts have weights. All keys are as strong as the last.
        last_key = np.uint64(max(0, len(links.graph.source.keys) - 1))
        nodes_of_groups = (
            engine.flow(self._groups)
            .sort_words("order", carrying=["via", "key"])
            .select("via", "key", group="order")
        )
        of_groups = (
            engine.drain(holders, "number its values")
            .merge_join(nodes_of_groups, "group", {"via": _WORD, "key": _WORD}, found="is_whole")
            .filter(lambda rows: rows["is_whole"])
            .extend(ends=lambda rows: as_edge(rows["node"], rows["via"]))
            .extend(order=lambda rows: np.maximum(rows["key"], last_key))
            .select("ends", "order")
        )

        def to_both_ends(batches: Iterator[Batch]) -> Iterator[Batch]:
            for rows in batches:
                for end in halves(rows["ends"]):
                    ends = as_edge(end, rows["number"] + np.uint64(first))
                    yield {"ends": ends, "order": np.full(len(ends), last_key)}

        of_pairs = engine.flow(pairs).enumerate("number").transform(to_both_ends)
        nodes = first + pairs.records + self._groups.records
        edges = of_groups.chain(of_pairs).store()
        super().__init__(component, nodes, edges, bool(links.graph.source.texts))

    def with_orders(self, steps: Stream) -> Flow:
        rows = self.engine.flow(steps, "find the values")
        return rows.join(self._groups, "via", {"order": NO_GROUP}, sorted_by="step")


def _numbered_groups(links: LabelledValues, holders: Stream, first: int) -> Stream:
    """The groups that have all their `holders` here, each as its node `via` and its `order`.

    The groups' own numbers differ from run to run, so the nodes go by their keys and values.
    """
    engine = links.engine
    counts = engine.flow(holders).aggregate("group", here=Count())
    return (
        engine.flow(links.values, "order its values")
        .join(counts, "group", {"here": np.int64(0)})
        .filter(lambda rows: rows["here"].view(np.uint64) == rows["size"])
        .sort(*links.RANKING)
        .enumerate("via")
        .select("via", "key", order="group")
        .map(lambda rows: rows | {"via": rows["via"] + np.uint64(first)}, "via")
        .store()
    )
