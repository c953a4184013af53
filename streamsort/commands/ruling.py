"""The rules' part in a run of cc or link: from the plain labels to the final ones, and tables."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow as pa

from streamsort.commands.frame import Frame
from streamsort.engine import Engine, Stream
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph
from streamsort.graph.labels.earlier_outputs import AS_EDGES
from streamsort.graph.labels.provenance import Provenance
from streamsort.graph.labels.sizes import with_lone_ids
from streamsort.options import RuleOptions
from streamsort.records.linking.keyed_input import KeyedInput
from streamsort.rules.edges import EdgeLinks, RuledGraph, edge_rules
from streamsort.rules.given import GivenRules
from streamsort.rules.limits import Limits
from streamsort.rules.replay import Links
from streamsort.rules.ruling import under_rules
from streamsort.rules.values import RuledRecords, ValueLinks
from streamsort.rules.weight_order import WeightOrder
from streamsort.storage.sources import Source

PART = "ruled"  # of a checkpoint
TABLES = ("refused", "forest")  # among the frame's other outputs


class Higher(NamedTuple):
    """One of several thresholds, other than the lowest."""

    threshold: float
    whole: Stream  # labels of all the vertices, of which its own lack some lone ones


class Ruling(ABC):
    def __init__(self, frame: Frame, rules: GivenRules) -> None:
        self._engine, self._rules = frame.engine, rules
        self._outputs = {name: out for name, out in frame.others.items() if name in TABLES}

    @abstractmethod
    def graph(self, engine: Engine, source: Any, kind: pa.DataType) -> Graph:
        """One that keeps what the rules will need."""

    @abstractmethod
    def _links(self, graph: Graph, higher: Higher | None) -> Links: ...

    @property
    def fingerprint(self) -> str:
        return f"{self._rules.fingerprint} {'forest' in self._outputs}"

    @property
    def figures(self) -> dict[str, Any]:
        return self._engine.checkpoints.parts[PART].values["figures"]

    def labels(self, graph: Graph, plain: Stream, higher: Higher | None = None) -> Stream:
        engine, name = self._engine, f"{PART} at {higher.threshold}" if higher else PART
        if not (done := engine.checkpoints.parts.get(name)):
            if whole := higher.whole if higher else graph.whole:
                with engine.phase("rules"):
                    plain = with_lone_ids(engine, whole, plain).store()
            links = self._links(graph, higher)
            done = under_rules(engine, graph, self._rules, plain, links, with_tables=not higher)
            engine.checkpoints.save("the labels under the rules", {name: done})
        for warning in done.values.get("warnings", ()):
            engine.warn(warning)
        return done.streams["labels"]

    def recorded(self, made: Provenance) -> Provenance:
        threshold = None if made.threshold == "-inf" else made.threshold  # which stood for none
        return replace(made, rules=self._rules.options.record or None, threshold=threshold)

    def write_tables(self, graph: Graph) -> None:
        done, links = self._engine.checkpoints.parts[PART], self._links(graph, None)
        for name, output in self._outputs.items():
            names = done.values["names"] if name == "refused" else None
            schema, rows = links.rows(done.streams[name], names)
            output.write(self._engine, schema, rows.to_batches())


class EdgeRuling(Ruling):
    def __init__(
        self, frame: Frame, rules: RuleOptions, pairs: Sequence[Sequence[Source]], source: EdgeInput
    ) -> None:
        super().__init__(frame, edge_rules(frame.engine, rules, pairs, source))
        self._order, self._null = WeightOrder.of(source), source.options.null
        needs_edges = "forest" in self._outputs or rules.record.keys() - {"must_link"}
        for chosen in (s for s in source.selections if s.earlier_output and needs_edges):
            raise chosen.table.error(
                "an earlier output does not have the edges that rules and --forest choose from. "
                f"Give the edges behind it. {AS_EDGES}"
            )

    def graph(self, engine: Engine, source: EdgeInput, kind: pa.DataType) -> Graph:
        code = None if source.options.weight is None else self._order.code
        return RuledGraph(engine, source, kind, self._rules, code)

    def recorded(self, made: Provenance) -> Provenance:
        """What a limit counts depends on --null."""
        null = self._null if self._rules.options.limits else None
        return replace(super().recorded(made), null=list(null) if null else None)

    def _links(self, graph: Graph, higher: Higher | None) -> Links:
        if higher:
            return EdgeLinks(self._engine, graph, self._order, False, higher.threshold)
        return EdgeLinks(self._engine, graph, self._order, "forest" in self._outputs)


class ValueRuling(Ruling):
    def __init__(
        self,
        frame: Frame,
        rules: RuleOptions,
        pairs: Sequence[Sequence[Source]],
        source: KeyedInput,
    ) -> None:
        limits = Limits(frame.engine, source.tables, source.counted)
        super().__init__(frame, GivenRules(frame.engine, rules, pairs, source, limits))
        self._keys = source.all_keys

    def graph(self, engine: Engine, source: KeyedInput, kind: pa.DataType) -> Graph:
        return RuledRecords(engine, source, kind, self._rules)

    def _links(self, graph: Graph, higher: Higher | None) -> Links:
        return ValueLinks(self._engine, self._keys)
