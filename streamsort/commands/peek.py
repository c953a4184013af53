"""What cc would take an input for, told from its start."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Unpack

import pyarrow as pa

from streamsort.base.progress import Progress
from streamsort.commands.work_folders import start_engine
from streamsort.engine import Engine
from streamsort.graph.columns.opening import open_edges, readable, select_lists
from streamsort.graph.columns.selection import Selection, select_edges
from streamsort.graph.edge_input import EdgeInput
from streamsort.graph.ids.id_values import restored
from streamsort.graph.ids.types import first_that_fits
from streamsort.graph.pairs import PairReader
from streamsort.options import InputKeywords, InputOptions, Inputs, RunOptions
from streamsort.storage.listing import listed
from streamsort.tables.columnar.typed import TypedTable
from streamsort.tables.compression import compression_of
from streamsort.tables.table import DerivedTable, Fact, Rows, Table
from streamsort.tables.text.decoding import encoding_of
from streamsort.tables.text.writer import as_text

OPENED_PARTS, SHOWN_EDGES = 8, 5


def peek(edges: Inputs, progress: Progress, **options: Unpack[InputKeywords]) -> Iterator[Fact]:
    """Each fact as it is found, so that those before a refusal can be shown with it."""
    reading, items = InputOptions.take(options), listed(edges)
    with (
        tempfile.TemporaryDirectory() as folder,
        start_engine(folder, RunOptions(progress=progress)) as engine,
    ):
        selections: list[Selection] = []
        for table in islice(open_edges(engine, items, reading, start_only=True), OPENED_PARTS):
            if not selections:
                among = f", of {len(items):,} files" if len(items) > 1 else ""
                yield Fact("input", table.file.name + among)
                yield from _format(table, reading)
            selections.append(select_edges(table, reading, engine.warn))
        vertices = listed(reading.vertices, optional=True)[:OPENED_PARTS]
        selections += select_lists(engine, vertices, reading, selections)
        starts = [readable(engine, replace(s, table=_Start(s.table))) for s in selections]
        source = EdgeInput(engine, starts, reading)
        yield from _graph(engine, source)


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


def _format(table: Table, reading: InputOptions) -> Iterator[Fact]:
    compression = compression_of(table.file)
    kind = f"{table.kind}, compressed with {compression}" if compression else table.kind
    yield Fact("format", kind, "--format")
    if not isinstance(getattr(table, "source", table), TypedTable):
        yield Fact("encoding", encoding_of(table.file, reading.encoding), "--encoding")
    yield from table.facts()
    yield Fact("columns", ", ".join(table.names))
    yield Fact("rows", f"{'' if table.rows_exact else 'about '}{table.rows:,} in this file")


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
