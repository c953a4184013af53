"""Labelling records by their keys: for `link`, and for a `join` or `dedupe` that is given keys."""

from collections.abc import Mapping, Sequence
from typing import Any

from streamsort import options as opt
from streamsort.base.errors import InputError
from streamsort.commands.frame import Frame
from streamsort.commands.labelling import Labeller
from streamsort.commands.ruling import ValueRuling
from streamsort.graph.graph import MakeGraph
from streamsort.options import Inputs, PathName
from streamsort.records.columns.missing import Missing
from streamsort.records.ids import row_number_warning
from streamsort.records.linking.keyed_input import KeyedInput, open_keyed
from streamsort.records.linking.linked_graph import LinkedGraph
from streamsort.records.matching.matched import Beside, Matched, Matching
from streamsort.records.opening import Purpose
from streamsort.rules.given import listed_pairs
from streamsort.spark.session import check_spark, on_cluster
from streamsort.storage.listing import named
from streamsort.storage.spaces import listed_in_spaces


class Linking:
    """Checks the options, and lists the `inputs`. The rest is there after `open`."""

    def __init__(
        self, options: Mapping[str, Any], records: Inputs, output: PathName | None
    ) -> None:
        self._keys, self._reading = opt.KeyOptions.take(options), opt.RecordOptions.take(options)
        self._keys.check_whole()
        self._writing, self._rules = opt.OutputOptions.take(options), opt.RuleOptions.take(options)
        self._settings = opt.FastAlgorithmOptions.take(options)
        self.outputs = vars(opt.RefusalOptions.take(options)) | vars(opt.PairOptions.take(options))
        self._check_similar()
        check_spark(self._settings, opt.RunOptions.take(options))
        if on_cluster(self._settings, [*named(records), output]):
            raise InputError(
                "link reads and writes on this machine. Give a local master and paths."
            )
        self.inputs = [listed_in_spaces(records, self._reading.spaces), *listed_pairs(options)]

    @property
    def may_part_copies(self) -> bool:
        return bool(self._rules.record) or not self._keys.chains

    def _check_similar(self) -> None:
        has_pairs, is_ruled = self.outputs["pairs"] is not None, bool(self._rules.record)
        if has_pairs and self._keys.similar is None:
            raise InputError("--pairs needs --similar. Add that too.")
        if is_ruled and not self._keys.chains:
            raise InputError("--no-chains does not mix with rules. Leave one of them out.")

    def open(self, frame: Frame, purpose: Purpose, columns: Sequence[str] = ()) -> None:
        """`columns` are any others that the user named."""
        engine, rules, (items, *pairs) = frame.engine, self._rules, self.inputs
        with engine.phase("read"):
            others: list[opt.KeySpec] = [*rules.limits, *((name,) for name in columns)]
            tables = open_keyed(engine, items, self._reading, self._keys, others, purpose=purpose)
            self.source = KeyedInput(
                engine, tables, self._reading, self._keys, self._writing.min_size, [*rules.limits]
            )
            for option in self.outputs.keys() & frame.others.keys():
                if self._reading.id is None and (said := row_number_warning(tables, f"--{option}")):
                    engine.warn(said)
            is_ruled = rules.record or "refused" in frame.others
            ruling = ValueRuling(frame, rules, pairs, self.source) if is_ruled else None
        self.labeller = Labeller(frame, self._settings, self._writing, ruling=ruling)
        self.make: MakeGraph = ruling.graph if ruling else LinkedGraph


class KeyMatching(Matching):
    """The labels are found here, so the ids are read and numbered only once."""

    def __init__(
        self, frame: Frame, linking: Linking, purpose: Purpose, columns: Sequence[str]
    ) -> None:
        super().__init__(frame.engine)
        linking.open(frame, purpose, columns)
        self._may_part_copies = linking.may_part_copies
        self._linking, self._output = linking, frame.others.get("labels")
        self.source, self.tables = linking.source, linking.source.tables
        self.reading, linking.source.keeps_rows = linking.source.reading, True
        self.missing = Missing(self.reading.null, linking.source.linking.ignore_case)

    def run(
        self, more: Beside = list, expects_all: bool = False, needs_lone_rows: bool = True
    ) -> Matched:
        engine, linking = self._engine, self._linking
        found = linking.labeller.labelled(linking.source, linking.make)
        graph, (partition,), _, summary, figures = found
        assert isinstance(graph, LinkedGraph)
        linking.labeller.write(found, self._output)
        with engine.phase("read"):
            beside = more()
        least, records = linking.labeller.output.min_size, graph.rows.records
        skips_lone_ids = not needs_lone_rows and graph.vertices.records == records
        with engine.phase("match"):
            labels, sizes = partition.labels, partition.sizes
            if least > 1:  # as the written labels are
                sizes = engine.flow(sizes).filter(lambda rows: rows["size"] >= least).store()
            holds_lone_ids = partition.whole is None  # as labels under rules do
            if least > 1 or (skips_lone_ids and holds_lone_ids):
                sized = engine.flow(labels).join(
                    sizes, "component", {}, found="is_large", sorted_by="vertex"
                )
                large = sized.filter(lambda rows: rows["is_large"])
                labels = large.select("vertex", "component").store()
            placed, left_out = self._placed(graph.rows, beside, labels, skips_lone_ids)
        facts = {name: getattr(figures, name) for name in ("keys", "similar", "rules", "per_step")}
        unlabelled, by_row_number = left_out if least > 1 else 0, self.reading.id is None
        return Matched(graph, placed, records, sizes, summary, unlabelled, by_row_number, facts)
