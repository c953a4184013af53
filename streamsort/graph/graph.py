"""The input as the algorithms see it: pairs of words, kept in checkpoints once they are made."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Columns, to_batch, to_numpy
from streamsort.engine import Engine, Stream
from streamsort.engine.streams.checkpoints import Saved
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.hubs import Hubs, find_hubs, without_hubs
from streamsort.graph.ids.codec import IdCodec
from streamsort.graph.ids.name_codes import NameCode
from streamsort.graph.ids.ranking import IdBatches, as_batch, as_pairs
from streamsort.graph.ids.types import first_that_fits
from streamsort.graph.ids.word_ranking import rank_words
from streamsort.graph.pairs import Counts, Pairs, count_of
from streamsort.graph.weights import WeightCode

IDS_PER_EDGE = 16  # in a range that is still dense

T = TypeVar("T")


class Graph:
    """With a `weight_code`, the `stored` edges have their `weights` beside them."""

    def __init__(
        self,
        engine: Engine,
        source: EdgeInput,
        kind: pa.DataType,
        weight_code: WeightCode | None = None,
    ) -> None:
        self.source, self.codec = source, IdCodec(engine, kind, source.spaces)
        self.weights: Stream | None = None
        self._engine, self._weight_code = engine, weight_code
        self._encoded: Stream | None = None
        parts = engine.checkpoints.parts
        if "input" in parts:
            source.counts = Counts(**parts["input"].values["counts"])
            self.codec.dictionary = parts["input"].streams.get("dictionary")
            self.codec.code = NameCode.from_json(parts["input"].values.get("code", ()))
            for warning in parts["input"].values["warnings"]:
                source.warn(warning)
        if "encoded" in parts:
            self._encoded = parts["encoded"].streams["pairs"]
            self.weights = parts["encoded"].streams.get("weights")

    @property
    def kind(self) -> pa.DataType:
        return self.codec.kind

    def prepare(self) -> None:
        """Do all that must be done before an algorithm can read the edges."""
        self.encode()
        most = self.source.options.max_degree
        if most is not None and "hubs" not in self._engine.checkpoints.parts:
            self._encoded, hubs = self.cut(self.stored(), most)
            self._engine.checkpoints.stage({"hubs": Saved({}, hubs)})
            self._save(self._encoded, "the cut hubs")

    def stored(self) -> Stream:
        """The edges as pairs of words, in the input's order. The input is read only once."""
        self.encode()
        if self._encoded is None:
            with self._engine.phase("read"):
                self._encoded = self._engine.store(map(as_batch, self.batches()))
            self._save(self._encoded, "the edges")
        return self._encoded

    def stored_with(self, *others: IdBatches) -> list[Stream]:
        """Reads the whole input, so that any id that does not fit shows now. See `encode`."""
        numbered = self.encode(*others)
        self.stored()
        return numbered

    def cut(self, edges: Stream, most: int) -> tuple[Stream, dict[str, Any]]:
        """The edges less those of any vertex with over `most` neighbours, and a report of it."""
        with self._engine.phase("cut"):
            hubs = find_hubs(self._engine, edges, most)
            kept = without_hubs(self._engine, edges, hubs)
        return kept, self._described(hubs, most)

    def _described(self, hubs: Hubs, most: int) -> dict[str, Any]:
        names = self.codec.shown([vertex for vertex, _ in hubs.worst])
        worst = [{"vertex": n, "degree": d} for n, (_, d) in zip(names, hubs.worst, strict=True)]
        return {"max_degree": most, "count": hubs.vertices.records, "largest": worst}

    @property
    def whole(self) -> Stream | None:
        """All vertices in order, if the algorithm is not given some of the lone ones."""
        return None

    def figures(self) -> dict[str, Any]:
        """Further fields for the report."""
        hubs = self._engine.checkpoints.parts.get("hubs")
        return {"hubs": hubs.values} if hubs else {}

    def figures_of(self, labels: Stream, sizes: Stream) -> dict[str, Any]:
        """`figures`, with any that take the finished labels."""
        return self.figures()

    def first_ends(self) -> IdBatches:
        """A pass over the ids of an input that lists vertices."""
        return (pair[:1] for pair in self.pairs("read the ids"))

    def encode(self, *others: IdBatches) -> list[Stream]:
        """Rank the ids, if they need that and are not yet ranked. Gives `others` as words too."""
        if self.codec.dictionary:
            return []
        with self._engine.phase("read"):
            if not self.codec.needs_ranks:
                return self.codec.number(*others)
            self._encoded, *rest = self.codec.rank(self.pairs(), *others, wide=bool(others))
        self._save(self._encoded)
        return rest

    def rank(self, most: float) -> bool:
        """Replace sparse integers by their ranks. See `Edges.rank`."""
        engine = self._engine
        if self.codec.dictionary:
            return False
        with engine.phase("encode"):
            if not (ranked := rank_words(engine, self.batches, self.estimate, most)):
                return False
        self.codec.dictionary, self._encoded = ranked
        self._save(self._encoded)
        return True

    def rank_if_sparse(self) -> None:
        """For edges that several passes will read, each of which is quicker on dense ids."""
        edges = self.stored()
        if edges.records >= self._engine.sizes.edges_worth_ranking and not self.codec.dictionary:
            with self._engine.phase("read"):
                first = np.concatenate(list(next(iter(self._engine.flow(edges))).values()))
            if int(first.max()) - int(first.min()) > IDS_PER_EDGE * edges.records:
                self.rank(most=0)

    def _save(self, encoded: Stream, description: str = "the encoded ids") -> None:
        streams = {"pairs": encoded} | ({"weights": self.weights} if self.weights else {})
        saved = {"input": self._saved(), "encoded": Saved(streams, {})}
        self._engine.checkpoints.save(description, saved)

    @property
    def estimate(self) -> int:
        return self._encoded.records if self._encoded else self.source.estimate

    @property
    def exact(self) -> bool:
        return bool(self._encoded) or self.source.exact

    def batches(self) -> Iterator[Columns]:
        if self._encoded is None:
            return ((to_numpy(v.values), to_numpy(u.values)) for v, u in self.pairs())
        return as_pairs(self._engine.flow(self._encoded, "read the encoded edges"))

    def release(self) -> None:
        self._engine.checkpoints.stage({"input": self._saved(), "encoded": None})

    def pairs(self, activity: str = "read the edges") -> Iterator[Pairs]:
        """A pass over the input itself."""
        engine, source = self._engine, self.source
        pairs, total = source.pairs(self.kind, self._weight_code), source.estimate
        # The weights have a writer of their own, as ranking takes nothing but ids.
        weights = engine.writer() if self._weight_code else None
        for pair in engine.read_input(pairs, activity, count_of, total if source.exact else None):
            if weights and pair[0].weights is not None:
                weights.write(to_batch((pair[0].weights,), ["weight"]))
            for start in range(0, len(pair[0].values), size := engine.batch_records):
                yield pair[0].slice(start, size), pair[1].slice(start, size)
        self.weights = weights.finish() if weights else None

    def _saved(self) -> Saved:
        source = self.source
        facts = {
            "type": str(self.kind),
            "counts": asdict(source.counts),
            "code": self.codec.code.to_json(),
            "warnings": self._engine.warn.given,
        }
        return Saved({"dictionary": self.codec.dictionary} if self.codec.dictionary else {}, facts)


MakeGraph = Callable[[Engine, Any, pa.DataType], Graph]


def with_graph(
    engine: Engine, source: EdgeInput, work: Callable[[Graph], T], make: MakeGraph = Graph
) -> T:
    """Do `work` with the first id type that fits. An id that does not starts it again."""
    kinds = source.id_types
    if saved := engine.checkpoints.parts.get("input"):
        kinds = [kind for kind in kinds if str(kind) == saved.values["type"]]
    return first_that_fits(
        kinds, lambda kind: work(make(engine, source, kind)), engine.warn, engine.abandon
    )
