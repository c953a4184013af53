"""All the inputs of a run, as one graph."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import pyarrow as pa
import xxhash

from streamsort.engine import Engine
from streamsort.graph.earlier_outputs import check_dataset, check_earlier, without_strays
from streamsort.graph.id_types import IdColumn, candidate_types
from streamsort.graph.pairs import Counts, PairReader, Pairs, joined
from streamsort.graph.provenance import Provenance
from streamsort.graph.selection import Selection, select_edges, select_vertices
from streamsort.graph.spaces import settle_spaces
from streamsort.options import InputOptions
from streamsort.storage.listing import as_file
from streamsort.tables.detection import open_table
from streamsort.tables.table import Table
from streamsort.tables.unpacking import within_buffers

FEW_PARTS, BYTES_PER_PART = 1000, 1500


class EdgeInput:
    def __init__(
        self,
        engine: Engine,
        edges: Sequence[Any],
        vertices: Sequence[Any],
        options: InputOptions,
        min_size: int = 1,
    ) -> None:
        self.counts = Counts()
        self.spaces: list[str] = []  # none, or two or more
        self.dataset: str | None = None  # the space, if there is just one
        self.warn = engine.warn
        self.selections: list[Selection] = []
        self._engine, self._options = engine, options
        wanted = _given(options.source, options.target) or _given(options.weight)
        if (parts := len(edges) + len(vertices)) > FEW_PARTS:
            engine.reserve(parts * BYTES_PER_PART)
        table = None
        for item in edges:
            file = as_file(item, engine)
            table = open_table(file, options, engine, self.warn, wanted, previous=table)
            self.selections.append(self.readable(select_edges(table, options, self.warn)))
        for item in vertices:
            table = self.open_list(item, options.vertex_column)
            self.selections.append(self.readable(select_vertices(table, options.vertex_column)))
        self.selections = without_strays(self.selections, options, self.warn)
        self._min_size = max(min_size, check_earlier(self.selections, options, min_size, self.warn))

    def provenance(self, kind: pa.DataType) -> Provenance:
        return self._options.provenance(str(kind), self.dataset, self._min_size)

    def readable(self, chosen: Selection) -> Selection:
        return replace(chosen, table=within_buffers(chosen.table, chosen.columns, self._engine))

    def open_list(self, item: Any, *wanted: str | None, lone: bool = True) -> Table:
        """A table of vertices, perhaps as a `lone` column. The edges' layout does not apply."""
        options = InputOptions(encoding=self._options.encoding, comments=self._options.comments)
        file = as_file(item, self._engine)
        return open_table(file, options, self._engine, self.warn, _given(*wanted), True, lone)

    def settle(self, *others: Selection) -> tuple[list[pa.DataType], list[Selection]]:
        """Fix the id spaces, with `others` too. Gives the id types to try, and `others` as read."""
        count, everything = len(self.selections), [*self.selections, *others]
        settled, spaces = settle_spaces(everything, self._options.bipartite, self._engine)
        if len(spaces) == 1:
            self.dataset = spaces.pop()
            check_dataset(self.selections, self.dataset, self.warn)
        self.selections, self.spaces = settled[:count], spaces
        from_text = any(selection.table.untyped for selection in settled)
        columns = [
            IdColumn(
                selection.table,
                end,
                may_be_text=selection.earlier_output and from_text,
                holds_labels=selection.earlier_output or number >= count,
                follows=number >= count,
            )
            for number, selection in enumerate(settled)
            for end in dict.fromkeys(selection.ends)
        ]
        return candidate_types(columns), settled[count:]

    @property
    def estimate(self) -> int:
        """About how many pairs there are."""
        return sum(chosen.table.rows + sum(chosen.declared) for chosen in self.selections)

    @property
    def exact(self) -> bool:
        return all(chosen.table.rows_exact and chosen.weight is None for chosen in self.selections)

    def needs_ranks(self, kind: pa.DataType) -> bool:
        return bool(self.spaces) or not pa.types.is_integer(kind)

    def pairs(self, kind: pa.DataType) -> Iterator[Pairs]:
        reader = PairReader(self._options, kind, self.spaces)
        yield from joined(pair for chosen in self.selections for pair in reader.pairs(chosen))
        self.counts = reader.counts

    def fingerprint(self, *more: str) -> str:
        files = [(chosen.table.file.identity, chosen.lists_vertices) for chosen in self.selections]
        return xxhash.xxh3_128_hexdigest(json.dumps([files, asdict(self._options), more]).encode())

    def describe(self) -> list[dict[str, str]]:
        return [chosen.describe() for chosen in self.selections if not chosen.lists_vertices]


def _given(*names: str | None) -> list[str]:
    return [name for name in names if name is not None]
