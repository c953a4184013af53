"""Why two vertices are together, or apart."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import numpy as np
import pyarrow as pa

from streamsort.clusters.explaining.networks import Component, Network, network_of
from streamsort.clusters.explaining.paths import MOST_NODES, NODE_BYTES, best_path
from streamsort.clusters.explaining.refusals import refused_between
from streamsort.clusters.labelled.links import LabelledLinks
from streamsort.clusters.overview import for_json
from streamsort.engine import Batch, Flow, Stream
from streamsort.engine.operators.columns import rows_where, to_records
from streamsort.graph.ids.ranking import PAIR_COLUMNS
from streamsort.graph.labels.lots import Room
from streamsort.graph.labels.sizes import looked_up
from streamsort.tables.text.writer import as_text

MOST_LISTED = 1000  # must-link pairs, in the report
END_LINKS = 500  # that the report shows at either end of a chain
LONGEST_SHOWN = 200


@dataclass
class Findings:
    """The report's `chain`. Links are numbered from 0."""

    ends: list[str]
    connected: bool
    components: list[str]  # one, or two
    sizes: list[int]
    links: int = 0
    weakest: int | None = None
    weakest_holders: int | None = None  # of its value
    must_link: list[int] = field(default_factory=list)
    shown: list[dict[str, Any]] = field(default_factory=list)  # those at the ends, and the weakest
    refused: dict[str, Any] | None = None
    parted_by_rules: bool = False  # without which they would be in one component
    cut_by: list[str] = field(default_factory=list)  # the options that left links out


class Explanation:
    """For two vertices, with their `labels`. Its `findings` are whole once `rows` are read."""

    def __init__(self, links: LabelledLinks, ends: Sequence[int], labels: Sequence[int]) -> None:
        self.links, self._greatest_weakness = links, 0
        engine, codec = links.engine, links.graph.codec
        components = [Component(links, label) for label in dict.fromkeys(labels)]
        names = codec.shown([*ends, *dict.fromkeys(labels)])
        sizes = [component.members.records for component in components]
        self.findings = Findings(
            names[:2], len(components) == 1, names[2:], sizes, cut_by=links.cut_by
        )
        fields = dict.fromkeys(PAIR_COLUMNS, codec.kind) | links.fields
        self.schema = pa.schema(fields | codec.space_fields(PAIR_COLUMNS))
        self.network: Network | None = None
        self.steps = engine.store([])
        if self.findings.connected:
            self._search(components[0], ends)
            return
        smaller = components[sizes[1] < sizes[0]]
        edges = engine.flow(links.offered, "check the smaller component").select(*PAIR_COLUMNS)
        if smaller.is_left_by(smaller.touching(edges.chain(links.rules.must_link))):
            self.findings.parted_by_rules, refused = refused_between(links, ends, labels)
            refused = self._named(links.with_ranking(refused))
            for batch in refused.select(*self.schema.names, "rule").to_batches():
                (self.findings.refused,) = for_json(batch, PAIR_COLUMNS)

    def rows(self) -> Flow:
        """A row for each link, in order."""
        if self.network is None:
            return self.links.engine.flow(self.steps)
        return self.described(self.steps).inspect(self._note).select(*self.schema.names)

    def described(self, steps: Stream) -> Flow:
        """Some of the `steps`, in the user's terms."""
        assert self.network
        rows, members = self.network.with_orders(steps), self.network.component.members
        for end in PAIR_COLUMNS:
            rows = rows.extend(node=itemgetter(end))
            rows = rows.join(members, "node", {"vertex": np.uint64(0)}, sorted_by="step")
            rows = rows.extend(**{end: itemgetter("vertex")})
        return self._named(self.links.with_ranking(rows).sort("step"))

    def _search(self, component: Component, ends: Sequence[int]) -> None:
        engine, members = self.links.engine, component.members
        room = Room(engine, self.links.graph, "has to be searched", NODE_BYTES * MOST_NODES)
        room.require(NODE_BYTES * members.records, members.records, component.label)
        self.network = network = network_of(component)
        room.require(NODE_BYTES * network.nodes, members.records, component.label)
        nodes = looked_up(engine.flow(members, "find the two"), ends, "node")
        self.steps = best_path(network, *(nodes[vertex] for vertex in ends))
        self.findings.links = self.steps.records

    def _named(self, rows: Flow) -> Flow:
        return self.links.graph.codec.named(rows, PAIR_COLUMNS).map(self.links.describe)

    def _note(self, rows: Batch) -> None:
        found, at = self.findings, int(rows["weakness"].argmax())
        is_shown = self._is_near_an_end(rows["step"])
        if rows["weakness"][at] > self._greatest_weakness:
            self._greatest_weakness = int(rows["weakness"][at])
            found.weakest = int(rows["step"][at])
            is_value = "size" in rows and not rows["weight"][at].is_valid
            found.weakest_holders = int(rows["size"][at]) if is_value else None
            found.shown = [link for link in found.shown if self._is_near_an_end(link["link"])]
            is_shown[at] = True
        own = rows_where({name: rows[name] for name in self.schema.names}, is_shown)
        numbered = zip(rows["step"][is_shown].tolist(), as_shown(to_records(own)), strict=True)
        found.shown += [{"link": number, **link} for number, link in numbered]
        if self.links.rules.must_link.records:
            forced = rows["step"][rows["order"] == self.links.MUST_LINK]
            found.must_link += forced[: MOST_LISTED - len(found.must_link)].tolist()

    def _is_near_an_end(self, step: Any) -> Any:
        return (step < END_LINKS) | (step + END_LINKS >= self.findings.links)


def as_shown(links: pa.RecordBatch) -> list[dict[str, Any]]:
    """Every value as text, and a long one cut short."""

    def cut(text: str | None) -> str | None:
        return text[:LONGEST_SHOWN] + "…" if text and len(text) > LONGEST_SHOWN else text

    columns = (map(cut, as_text(column).to_pylist()) for column in links.columns)
    return [dict(zip(links.schema.names, row, strict=True)) for row in zip(*columns, strict=True)]
