"""The files of --must-link and --cannot-link. They never change how the input's ids are read."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from streamsort.base.arrays import Numbers
from streamsort.base.errors import InputError
from streamsort.engine import Engine
from streamsort.graph.columns.opening import open_edges, readable, without_layout
from streamsort.graph.columns.selection import BIPARTITE, Selection, select_edges
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.ids.reader import IdReader
from streamsort.graph.ids.spaces import MOST_SPACES, space_names
from streamsort.graph.ids.types import DoesNotFit, family
from streamsort.graph.labels.earlier_outputs import without_stray_outputs
from streamsort.graph.pairs import PairReader, Pairs, count_of
from streamsort.options import InputOptions
from streamsort.storage.sources import Source
from streamsort.tables.lookup import find_or_none
from streamsort.tables.table import Table


class PairFiles:
    def __init__(self, engine: Engine, items: Sequence[Source], source: EdgeInput) -> None:
        self.name = ", ".join(dict.fromkeys(item.found_by or item.name for item in items))
        self.rows = 0  # once they have been read
        self._engine, self._source = engine, source
        self._spaces = source.spaces or ([] if source.dataset is None else [source.dataset])
        given = source.options
        shared = vars(without_layout(given))
        self._options = InputOptions(**shared, id_type=given.id_type, drop_nulls=given.drop_nulls)
        tables = list(open_edges(engine, items, self._options, is_beside=True))
        self.identities = [table.file.identity for table in tables]
        for file in (each.table.file for each in source.selections):
            if file.found_by and file.identity in self.identities:
                raise InputError(
                    f"{file.name}: this file of pairs lies among the files of {file.found_by}, and "
                    "would be read as a part of them too. Move it away."
                )
        chosen = [self._selected(table) for table in tables if table.rows]
        chosen = without_stray_outputs(chosen, self._options, engine.warn)
        self._selections = [self._with_spaces(readable(engine, each)) for each in chosen]

    def pairs(self, kind: pa.DataType) -> Iterator[Pairs]:
        """A pass. It leaves out the pairs that could not be of the input, by type or by space."""
        return self._engine.read_input(self._pairs(kind), "read the pairs", count_of)

    def _pairs(self, kind: pa.DataType) -> Iterator[Pairs]:
        self.rows = 0
        for chosen, spaces in self._selections:
            _check_types(chosen, kind)
            reader = _Reader(self._options, kind, spaces, self._engine)
            try:
                yield from filter(count_of, map(self._in_known_spaces, reader.read_all([chosen])))
            except DoesNotFit as misfit:  # which would have the input read as another type
                raise InputError(f"{misfit.fault} Remove that pair.") from None
            self.rows += reader.counts.edges

    def _in_known_spaces(self, pairs: Pairs) -> Pairs:
        source, target = pairs
        if source.spaces is None or target.spaces is None:
            return pairs
        known = np.flatnonzero(np.maximum(source.spaces, target.spaces) < len(self._spaces))
        if not self._source.spaces:
            source, target = replace(source, spaces=None), replace(target, spaces=None)
        return source.take(known), target.take(known)

    def _selected(self, table: Table) -> Selection:
        """By the names of the edges' ends, if it has those."""
        options = self._options
        for edges in self._source.selections:
            names = [edges.table.names[end] for end in edges.ends] if edges.table.has_names else []
            found = {find_or_none(table, name) for name in names if name and not name.isdigit()}
            if len(found - {None}) == 2 and not edges.earlier_output:
                options = replace(options, source=names[0], target=names[1])
                break
        is_bipartite = self._spaces == list(BIPARTITE)
        return select_edges(table, replace(options, bipartite=is_bipartite), self._engine.warn)

    def _with_spaces(self, chosen: Selection) -> tuple[Selection, list[str]]:
        """And the input's spaces, followed by any that only this file has."""
        known, own, table = self._spaces, space_names(self._engine, chosen), chosen.table
        if known == list(BIPARTITE) and len(own) < 2 and own.isdisjoint(known):
            return replace(chosen, spaces=BIPARTITE), known
        if self._source.spaces and None in chosen.spaces:
            raise table.error(
                f"the input has the id spaces {', '.join(map(repr, known[:5]))}, and this file "
                "does not say which its ids are in. Give it the columns source, target, "
                "source_space and target_space."
            )
        if not known and len(own) > 1:
            raise table.error(
                f"it has the id spaces {', '.join(map(repr, sorted(own)[:5]))}, and the input has "
                "none. Give the input its spaces, or remove them here."
            )
        if len(own.union(known)) > MOST_SPACES:
            raise table.error(f"it brings the id spaces above {MOST_SPACES:,}. Check its columns.")
        if not known or None in chosen.spaces:
            return replace(chosen, spaces=(None, None)), []
        return chosen, known + sorted(own.difference(known))


class _Reader(PairReader):
    """Gives whole pairs alone. A loop for an id by itself would be a pair of that id."""

    def __init__(
        self, options: InputOptions, kind: pa.DataType, spaces: list[str], engine: Engine
    ) -> None:
        super().__init__(options, kind, spaces, engine.warn)
        self._readers = [IdReader(kind, options, engine.warn, skips_misfits=True) for _ in range(2)]

    def _without_dropped(self, sides: Pairs, valid: list[Numbers | None], kept: Numbers) -> Pairs:
        rows = np.flatnonzero(kept)
        return sides[0].take(rows), sides[1].take(rows)

    def _declared(self, selection: Selection) -> Iterator[Pairs]:
        return iter(())


def _check_types(chosen: Selection, kind: pa.DataType) -> None:
    """Text can spell an id of any type, and an integer can stand for its digits."""
    table = chosen.table
    fitting = {family(kind), "text", "null", "integer" if family(kind) == "text" else "text"}
    for end in chosen.ends:
        if not table.is_spelt(end) and family(table.types[end]) not in fitting:
            raise table.error(
                f"column {table.names[end]!r} holds {table.types[end]}, and the input's ids are "
                f"{kind}. Cast it to match."
            )
