"""What cc would take an input for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import pyarrow as pa

from streamsort.base.errors import InputError
from streamsort.commands.peeking.files import OPENED_PARTS, of_columns, of_file
from streamsort.commands.peeking.records import of_records
from streamsort.engine import Engine
from streamsort.graph.columns.opening import open_edges, readable, select_lists
from streamsort.graph.columns.selection import Selection, select_edges
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.ids.id_values import restored
from streamsort.graph.ids.types import first_that_fits
from streamsort.graph.pairs import PairReader
from streamsort.options import IdOptions, InputOptions, KeyOptions, RecordOptions
from streamsort.storage.listing import listed
from streamsort.storage.sources import Source
from streamsort.tables.table import DerivedTable, Fact, Rows, Table
from streamsort.tables.text.writer import as_text

SHOWN_EDGES = 5


def of_edges(engine: Engine, items: Sequence[Source], reading: InputOptions) -> Iterator[Fact]:
    selections: list[Selection] = []
    for table in islice(open_edges(engine, items, reading, start_only=True), OPENED_PARTS):
        facts = [] if selections else list(of_file(table, len(items), reading))
        try:
            selections.append(select_edges(table, reading, engine.warn))
        except InputError:
            has_edge_options = reading.given().keys() - vars(IdOptions()).keys()
            if selections or has_edge_options or not table.has_names:
                yield from facts
                raise
            yield Fact("ends", "none are clear, so these may be records", "--source and --target")
            if all(source.is_stored for source in items):
                yield from of_records(
                    engine, items, RecordOptions.take(vars(reading)), KeyOptions()
                )
            else:  # a pipe cannot be opened again
                yield from (*facts, *of_columns(table))
            return
        yield from facts
    vertices = listed(reading.vertices, optional=True)[:OPENED_PARTS]
    selections += select_lists(engine, vertices, reading, selections)
    starts = [readable(engine, replace(s, table=_Start(s.table))) for s in selections]
    yield from _graph(engine, EdgeInput(engine, starts, reading))


class _Start(DerivedTable):
    """Only the first rows, and none of the vertices that a header declares."""

    def __init__(self, source: Table) -> None:
        super().__init__(source)
        self.declared = source.declared and source.declared._replace(sources=0, targets=0)

    def decoding_bytes(self, columns: Sequence[int]) -> list[int]:
        return [0] * len(columns)

    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        for rows in self.source.read(columns):
            if len(rows.columns[0]):
                yield rows
                return


def _graph(engine: Engine, source: EdgeInput) -> Iterator[Fact]:
    chosen = next((s for s in source.selections if s.table.rows), source.selections[0])
    names = chosen.table.names
    role = "an earlier output" if chosen.earlier_output else f"found {chosen.found}"
    ends = ", ".join(names[end] for end in chosen.ends)
    yield Fact("ends", f"{ends} ({role})", "--source, --target")
    if chosen.weight is not None:
        yield Fact("weight", names[chosen.weight], "--weight")
    for table, at in ((s.table, s.ends[0]) for s in source.selections if s.lists_vertices):
        yield Fact("vertices", f"{table.names[at]} of {table.file.name}", "--vertex-column")
    yield Fact("id spaces", ", ".join(source.spaces) or "one", "--bipartite")
    kind = first_that_fits(source.id_types, partial(_tried, source), engine.warn)
    is_open = len(source.id_types) > 1 and kind != pa.string()
    doubt = ", as far as the first rows show" if is_open else ""
    yield Fact("id type", f"{kind}{doubt}", "--id-type")
    counts = source.counts
    if counts.null_rows or counts.below_threshold:
        dropped = (
            f"{counts.null_rows:,} with a missing end, {counts.below_threshold:,} by their weight"
        )
        yield Fact("dropped", f"{dropped}, of the first {counts.edges:,}", "--null, --drop-nulls")
    for number, edge in enumerate(_first_edges(source, chosen, kind)):
        yield Fact("" if number else "first edges", edge)


def _tried(source: EdgeInput, kind: pa.DataType) -> pa.DataType:
    for _ in source.pairs(kind):
        pass
    return kind


def _first_edges(source: EdgeInput, chosen: Selection, kind: pa.DataType) -> Iterator[str]:
    reader = PairReader(source.options, kind, source.spaces, source.warn)
    for rows in chosen.table.read(chosen.columns):
        arrays = dict(zip(chosen.columns, rows.columns, strict=True))
        sides, valid = reader.ends(chosen, rows, arrays)
        for row in range(min(SHOWN_EDGES, len(rows.columns[0]))):
            shown = [
                _shown(restored(ids.values.slice(row, 1), kind))
                if found is None or found[row]
                else "(missing)"
                for ids, found in zip(sides, valid, strict=True)
            ]
            weight = "" if chosen.weight is None else f"  weight {arrays[chosen.weight][row]}"
            yield f"{shown[0]} - {shown[1]}{weight}"


def _shown(value: pa.Array) -> str:
    text = as_text(value)[0].as_py()
    return text if pa.types.is_integer(value.type) else repr(text[:60])
