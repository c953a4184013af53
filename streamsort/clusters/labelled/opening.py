"""Opening the edges or records that some labels were made from, as the labels' record says."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from streamsort.base.errors import InputError
from streamsort.clusters.labelled.edges import LabelledEdges
from streamsort.clusters.labelled.links import LabelledLinks
from streamsort.clusters.labelled.values import LabelledValues
from streamsort.engine import Engine, Flow
from streamsort.graph.columns.opening import open_edges
from streamsort.graph.columns.selection import Selection
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.graph import Graph, MakeGraph, with_graph
from streamsort.graph.labels.label_tables import LabelTables
from streamsort.graph.labels.labelled_with import (
    as_labelled,
    as_linked,
    options_by_input,
    without_filters,
)
from streamsort.options import (
    InputOptions,
    Inputs,
    KeyOptions,
    RecordOptions,
    flag,
    with_any_weight,
)
from streamsort.records.linking.keyed_input import KeyedInput, open_keyed
from streamsort.records.linking.keys import possible_names
from streamsort.rules.edges import RuledGraph, edge_rules
from streamsort.rules.given import GivenRules, as_recorded, listed_pairs
from streamsort.rules.limits import Limits, select_graph_under
from streamsort.rules.values import RuledRecords
from streamsort.rules.weight_order import WeightOrder
from streamsort.storage.listing import listed, without_labels
from streamsort.storage.sources import Kind, Source
from streamsort.storage.spaces import in_spaces, listed_in_spaces, named_inputs
from streamsort.tables.lookup import find_or_none
from streamsort.tables.table import Table

T = TypeVar("T")

_IF_RECORDS = "{} does not say how it was made. If link made it, give the same --id and --key."


def listed_apart(inputs: Inputs, labels: Inputs, keywords: Mapping[str, Any]) -> list[list[Source]]:
    """The files of the input, of vertices, of labels, and of each kind of pairs.

    Labels that were read as a part of the input would prove nothing.
    """
    label_items = listed(labels)
    own = listed_in_spaces(inputs, RecordOptions(spaces=keywords.get("spaces")).spaces)
    own = without_labels(own, label_items, "edges or records")
    vertices = listed(without_filters(keywords).vertices, optional=True)
    return [own, without_labels(vertices, label_items), label_items, *listed_pairs(keywords)]


class LabelledInput:
    """`items` are from `listed_apart`.

    `chosen` has the components of the `given` labels. A command that `trusts` them, as all but
    `verify` do, needs the edges' weights, and refuses records that are not theirs.
    """

    def __init__(
        self,
        engine: Engine,
        items: Sequence[Sequence[Source]],
        keywords: Mapping[str, Any],
        given: LabelTables,
        chosen: Selection,
        trusts: bool = True,
    ) -> None:
        self._engine, self._given, self._trusts = engine, given, trusts
        inputs, self._lists, _, *self._pairs = items
        self._rules = as_recorded(engine, keywords, given.made, given.name)
        if not self._may_be_records({**keywords, "spaces": inputs[0].space}):
            tables = list(open_edges(engine, inputs, without_filters(keywords)))
            try:
                self._take_edges(tables, keywords, chosen)
            except InputError as error:
                if given.files[0].ids_are_unknown and "--source" in error.message:
                    raise InputError(f"{error.message} {_IF_RECORDS.format(given.name)}") from None
                raise
            return
        linked, note = as_linked(keywords, given.made, given.name)
        reading, linking = RecordOptions.take(linked), KeyOptions.take(linked)
        counted = [*self._rules.limits]
        spaced = _in_recorded_spaces(engine, inputs, given)
        tables = open_keyed(engine, spaced, reading, linking, counted, given.definitions)
        if KeyOptions.take(keywords).links or _have_any(tables, linking):
            if note:
                engine.progress.note(note)
            self._take_records(tables, reading, linking)
        else:
            name = tables[0].file.name
            engine.progress.note(f"{name} has no key of {given.name}, so it is read as edges.")
            self._take_edges(_as_edges(engine, inputs, tables, keywords), keywords, chosen)

    def with_graph(self, work: Callable[[Graph], T]) -> T:
        return with_graph(self._engine, self.source, work, self._make)

    def links(self, graph: Graph, labels: Flow) -> LabelledLinks:
        """`labels` has each `vertex` once and in order, with its `component`."""
        links = self._links(self._engine, graph, self._given, labels)
        if self._trusts and isinstance(links, LabelledValues):
            links.check_records()
        return links

    def _may_be_records(self, keywords: Mapping[str, Any]) -> bool:
        of_records, of_edges = options_by_input(keywords)
        made = self._given.made
        has_keys = KeyOptions.take(keywords).links or bool(made and made.is_linked)
        if of_records and not has_keys:
            raise InputError(
                f"{self._given.name}: these labels record no keys, and {flag(of_records[0])} is "
                "for records. Add the --key that link was given, or leave it out."
            )
        return has_keys and not of_edges

    def _take_records(
        self, tables: Sequence[Table], reading: RecordOptions, linking: KeyOptions
    ) -> None:
        engine, counted = self._engine, [*self._rules.limits]
        source = KeyedInput(engine, tables, reading, linking, 1, counted, self._given.vertices)
        limits = Limits(engine, tables, source.counted)
        rules = GivenRules(engine, self._rules, self._pairs, source, limits)
        self.source: EdgeInput = source
        self._make: MakeGraph = partial(RuledRecords, rules=rules)
        self._links: Callable[..., LabelledLinks] = partial(LabelledValues, rules=rules)

    def _take_edges(
        self, tables: Sequence[Table], keywords: Mapping[str, Any], chosen: Selection
    ) -> None:
        engine, options = self._engine, self._rules
        keywords = as_labelled(keywords, chosen, tables, engine.progress)
        needs_no_bound = self._trusts or options.record
        reading = InputOptions.take(with_any_weight(keywords) if needs_no_bound else keywords)
        selections = select_graph_under(engine, tables, self._lists, reading, options)
        self.source = source = EdgeInput(engine, selections, reading, labels=self._given.vertices)
        earlier = [each.table for each in source.selections if each.earlier_output]
        for table in earlier if self._trusts else ():
            engine.warn(
                f"{table.file.name}: an earlier output. Each of its rows counts as an edge."
            )
        order = WeightOrder.of(source, some_lack_one=bool(earlier or self._pairs[0]))
        code = order.code if self._trusts and reading.weight is not None else None
        rules = edge_rules(engine, options, self._pairs, source) if options.record else None
        self._make = partial(partial(RuledGraph, rules=rules) if rules else Graph, weight_code=code)
        self._links = partial(LabelledEdges, rules=rules, order=order)


def _in_recorded_spaces(
    engine: Engine, sources: Sequence[Source], labels: LabelTables
) -> Sequence[Source]:
    """Inputs that have the names that link's had, in the same order, have the same spaces."""
    recorded = labels.made.inputs if labels.made else None
    if not recorded or named_inputs(sources) != [(name, None) for name, _ in recorded]:
        return sources
    spaces = [space for _, space in recorded]
    engine.progress.note(f"Taking --spaces {','.join(spaces)} from {labels.name}.")
    return in_spaces(sources, spaces)


def _have_any(tables: Sequence[Table], linking: KeyOptions) -> bool:
    """Whether any column of the keys is there. Records with no rows may have no columns."""
    names = [name for spec in linking.specs for name in possible_names(spec)]
    names += filter(None, [linking.similar])
    filled = [table for table in tables if table.rows]
    return not filled or any(find_or_none(t, name) is not None for t in filled for name in names)


def _as_edges(
    engine: Engine, inputs: Sequence[Source], tables: list[Table], keywords: Mapping[str, Any]
) -> list[Table]:
    """The same inputs, opened again. What can be read only once is taken from its copy."""
    if any(source.kind is Kind.HELD for source in inputs):
        return tables
    copies = {table.file.source: table.file.location for table in tables}
    again = [
        source if source.is_stored else replace(source, name=copies[source], kind=Kind.FILE)
        for source in inputs
        if source.is_stored or source in copies
    ]
    return list(open_edges(engine, again, without_filters(keywords)))
