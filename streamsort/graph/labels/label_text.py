"""Labels that went through text, which keeps neither the ids' type nor --spreadsheet-safe."""

import codecs
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from streamsort._kernels.spellings import integers
from streamsort.base import compute as pc
from streamsort.base.arrays import Numbers, offsets_and_data
from streamsort.base.progress import Warn
from streamsort.graph.labels.label_file import LabelFile
from streamsort.tables.compression import raw_blocks
from streamsort.tables.label_names import THRESHOLD
from streamsort.tables.table import DerivedTable, Rows, Table
from streamsort.tables.text.verbatim import VerbatimTable

_AT = rb"(?:_%b)?" % THRESHOLD.encode()
HEADER = re.compile(
    rb"(?P<mark>\xef\xbb\xbf)?(?P<names>vertex(?P<delimiter>[,\t])component%b(?:\3component%b)*"
    rb"(?:\3space(?:\3component_space%b)+)?(?:\3size%b)*(?:\3entity\3last_entity)?)\r?\n"
    % ((_AT,) * 4)
)


def as_written(table: Table, warn: Warn) -> Table:
    """A text table that has an output's columns, with its ids as they were before."""
    first = next((rows.columns[0] for rows in table.read([0]) if len(rows.columns[0])), None)
    if first is None:
        return table
    is_verbatim = isinstance(table, VerbatimTable)
    if pc.all(pc.starts_with(first, "'")).as_py():
        # Of our outputs, only those for spreadsheets have a byte-order mark.
        if not isinstance(table, VerbatimTable) or table.has_byte_order_mark:
            table = _WithoutApostrophes(table)
        elif not LabelFile(table).made:
            warn(
                f"{table.file.name}: the apostrophes are kept as a part of the ids. If "
                "--spreadsheet-safe added them, save the file as UTF-8 with a byte-order mark."
            )
    if is_verbatim and not table.holds_text:
        made = LabelFile(table).made
        table.holds_text = "int" not in made.id_type if made else _is_in_text_order(table)
    return table


def as_written_edges(table: Table) -> Table:
    """A forest or refused edges, without any apostrophes that --spreadsheet-safe added."""
    if tuple(table.names[:3]) != ("source", "target", "weight") or not table.first_rows:
        return table
    is_guarded = all(value.startswith("'") for row in table.first_rows for value in row[:2])
    is_marked = is_guarded and next(raw_blocks(table.file)).startswith(codecs.BOM_UTF8)
    return _WithoutApostrophes(table) if is_marked else table


class _WithoutApostrophes(DerivedTable):
    def read(self, columns: Sequence[int]) -> Iterator[Rows]:
        for rows in self.source.read(columns):
            bare = [
                pc.replace_substring_regex(c, "^'", "", max_replacements=1) for c in rows.columns
            ]
            yield rows._replace(columns=bare)


def _is_in_text_order(table: Table) -> bool:
    """Whether unquoted digits are an output as text ("10" before "9"), and not as numbers."""
    as_numbers, last = True, pa.array([], pa.string())
    for rows in table.read([0, 1]):
        vertex, component = rows.columns
        run = pa.concat_arrays([last, vertex])
        if vertex.null_count or component.null_count:
            return False
        faults = pc.less(run[1:], run[:-1]), pc.less(vertex, component)
        if any(pc.any(fault).as_py() for fault in faults):
            return False
        numbers = [_integers(array) for array in (run, component)]
        if numbers[0] is None or numbers[1] is None:
            return False
        as_numbers &= bool((numbers[0][1:] >= numbers[0][:-1]).all())
        as_numbers &= bool((numbers[0][len(last) :] >= numbers[1]).all())
        last = run[-1:]
    return not as_numbers


def _integers(text: pa.Array) -> Numbers | None:
    for unsigned in (False, True):
        values, failed = integers(*offsets_and_data(text), unsigned, True)
        if failed < 0:
            return values if unsigned else values.view(np.int64)
    return None
