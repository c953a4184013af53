"""All the inputs of a run, read by the engine as one graph."""

import json
from collections.abc import Iterator, Sequence
from functools import partial

import pyarrow as pa
import xxhash

from streamsort.engine import Engine
from streamsort.graph.columns.selection import Selection
from streamsort.graph.ids.reader import Offered
from streamsort.graph.ids.spaces import space_names
from streamsort.graph.pairs import PairReader, Pairs, count_of
from streamsort.graph.plan import InputPlan
from streamsort.graph.weights import WeightCode
from streamsort.options import InputOptions

# Stored checkpoints were marked with these, in this order. Any other counts only when it is given.
_ALWAYS_MARKED = (
    "source target format delimiter header comments encoding bipartite vertex_column weight "
    "threshold drop_nulls"
).split()


class EdgeInput(InputPlan):
    def __init__(
        self,
        engine: Engine,
        selections: Sequence[Selection],
        options: InputOptions,
        min_size: int = 1,
        labels: Sequence[Selection] = (),
    ) -> None:
        names = partial(space_names, engine)
        super().__init__(selections, options, names, engine.warn, min_size, labels)

    @property
    def estimate(self) -> int:
        """About how many pairs there are."""
        return sum(chosen.table.rows + sum(chosen.declared) for chosen in self.selections)

    @property
    def exact(self) -> bool:
        return all(chosen.table.rows_exact and chosen.weight is None for chosen in self.selections)

    def pairs(self, kind: pa.DataType, code: WeightCode | None = None) -> Iterator[Pairs]:
        reader = PairReader(self.options, kind, self.spaces, self.warn, code)
        yield from reader.read_all(self.selections)
        self.counts = reader.counts

    def fingerprint(self, *more: str) -> str:
        files = [(chosen.table.file.identity, chosen.lists_vertices) for chosen in self.selections]
        options = {name: getattr(self.options, name) for name in _ALWAYS_MARKED}
        options |= self.options.given()
        options.pop("vertices", None)  # they are among the files
        return xxhash.xxh3_128_hexdigest(json.dumps([files, options, more]).encode())


def read_beside(
    engine: Engine,
    selections: Sequence[Selection],
    kind: pa.DataType,
    spaces: list[str],
    options: InputOptions | None = None,
) -> Iterator[Pairs]:
    """A pass over labels, which are no part of the graph. Of `options`, only --id-type applies."""
    own = InputOptions(id_type=options.id_type if options else None)
    offered = Offered.ID_TYPE if options else Offered.NONE
    reader = PairReader(own, kind, spaces, engine.warn, offered=offered)
    return engine.read_input(reader.read_all(selections), "read the labels", count_of)
