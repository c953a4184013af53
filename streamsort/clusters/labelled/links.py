"""The links behind some labels, whether they are edges or shared values."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Columns, Words
from streamsort.base.errors import InputError
from streamsort.engine import Batch, Engine, Flow, Stream
from streamsort.graph.graph import Graph
from streamsort.graph.labels.label_tables import LabelTables
from streamsort.graph.rule import Rules
from streamsort.options import flag
from streamsort.rules.given import GivenRules
from streamsort.rules.replay import Links


class LabelledLinks(ABC):
    """Streams of edges have `source` and `target`, and may have loops and repeats.

    Some have an `order` too, which is a word that `describe` makes a weight or a value of.
    """

    INPUT: ClassVar[str]  # what messages call it
    CURE: ClassVar[str]
    MUST_LINK: ClassVar[np.uint64]  # the `order` of such a pair
    RANKING: ClassVar[tuple[str, ...]]  # the columns by which links `with_ranking` sort, best first

    def __init__(
        self,
        engine: Engine,
        graph: Graph,
        given: LabelTables,
        labels: Flow,
        rules: GivenRules | None,
    ) -> None:
        self.engine, self.graph, self.given, self.given_rules = engine, graph, given, rules
        self.hubs: dict[str, Any] | None = None  # for the report, once they are cut
        self._labels = labels

    @cached_property
    def labels(self) -> Stream:
        """`vertex`, in order, and `component`."""
        return self._labels.store()

    @cached_property
    def rules(self) -> Rules:
        if self.given_rules is None or not self.given_rules.options.record:
            return Rules([], self.engine.store([]), {})
        return self.given_rules.among(self.graph, self.labels)

    @property
    @abstractmethod
    def cut_by(self) -> list[str]:
        """The options that have left some of the input's links out."""

    @property
    @abstractmethod
    def offered(self) -> Stream:
        """The edges that the plain components are made of."""

    @property
    @abstractmethod
    def edges(self) -> Stream:
        """Those that no rule refused, and the must-link pairs."""

    @property
    @abstractmethod
    def direct(self) -> Stream:
        """Edges with an `order`, whose bridges are those between directly linked vertices."""

    @abstractmethod
    def spanning(self) -> Iterator[Columns]:
        """A pass over edges that have the components of `edges`, and all the input's vertices."""

    @abstractmethod
    def joins(self) -> tuple[Stream, Flow]:
        """The links between components, as `RuleCheck` takes them."""

    @abstractmethod
    def to_replay(self) -> Links: ...

    @abstractmethod
    def ends_of(self, refused: Stream) -> Flow:
        """For a replay's refused links: each `vertex` of each, with its `row` and `order`."""

    @property
    @abstractmethod
    def fields(self) -> dict[str, pa.DataType]:
        """The columns that tell a user what a link is."""

    @abstractmethod
    def with_ranking(self, rows: Flow) -> Flow:
        """Adds what `describe` needs to rows that have an `order`. They may lose their order."""

    @abstractmethod
    def describe(self, rows: Batch) -> Batch:
        """Adds the `fields`, and a `weakness` that is 0 for a link with no weight or value."""

    def name(self, vertex: int | np.uint64) -> str:
        """As a message quotes it."""
        return repr(self.graph.codec.shown([int(vertex)])[0])

    def unconnected(self, vertex: int, other: int) -> InputError:
        names = f"{self.name(vertex)} and {self.name(other)}"
        return self.misfit(f"{names} are in one component, and nothing connects them.")

    def misfit(self, problem: str) -> InputError:
        files = self.given_rules.files.items() if self.given_rules else ()
        rules = "".join(f"{flag(name)} file, " for name, given in files if given.name)
        return InputError(
            f"{self.given.name}: these labels do not belong to the {self.INPUT}: {problem} Give "
            f"the {self.INPUT} that these labels were made from, with the same {rules}{self.CURE}."
        )


def with_order(rows: Flow, order: np.uint64) -> Flow:
    def same(batch: Batch) -> Words:
        return np.full(len(batch["source"]), order)

    return rows.extend(order=same)
