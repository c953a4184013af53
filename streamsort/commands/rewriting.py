"""What join and dedupe share: records and labels in, records out."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from streamsort.commands.frame import Frame
from streamsort.commands.results import Records
from streamsort.graph.reporting import Figures
from streamsort.options import Inputs, LabelOptions, PathName, RecordOptions
from streamsort.records.copying.copier import Copier
from streamsort.records.matching.matched import Matched, Matching
from streamsort.storage.listing import listed, without_labels


@dataclass(frozen=True, kw_only=True)
class RecordFigures(Figures):
    records: int
    records_unlabelled: int
    rows_written: int


class RecordFrame(Frame):
    def __init__(
        self,
        options: Mapping[str, Any],
        records: Inputs,
        labels: Inputs,
        output: PathName | None,
        second: PathName | None = None,
    ) -> None:
        self.reading, self._labelled = RecordOptions.take(options), LabelOptions.take(options)
        label_items = listed(labels)
        self._items = without_labels(listed(records), label_items, "records"), label_items
        super().__init__(options, self._items, output, second)

    def matching(self, *columns: str | None) -> Matching:
        """Opens the inputs. `columns` are those that the user named, beside the id."""
        with self.engine.phase("read"):
            return Matching(self.engine, self._items, self.reading, self._labelled, columns)

    def records(
        self, command: str, matched: Matched, copy: Copier, added: pa.Schema, rows: int
    ) -> Records:
        """Finishes. The output has `rows` rows of what `copy` gives, and the columns `added`."""
        figures = RecordFigures(
            algorithm=command,
            method="by row number" if matched.by_row_number else "by id",
            records=matched.rows.records,
            records_unlabelled=matched.unlabelled,
            rows_written=rows,
        )
        report = self.finish(matched.graph, matched.summary, figures)
        schema = copy.schema(added)
        return self.result(Records, report, schema, format=copy.format, has_header=copy.has_header)
