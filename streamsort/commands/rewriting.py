"""What join and dedupe share: records and labels in, records out."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from streamsort.commands.results import Records
from streamsort.commands.workspace import paired_workspaces, without_labels
from streamsort.engine import Engine
from streamsort.options import (
    Inputs,
    LabelOptions,
    PathName,
    RecordOptions,
    RunOptions,
    WriteOptions,
)
from streamsort.records.copying import Copier
from streamsort.records.matching import Matched, Matching
from streamsort.reporting import build_report, metered
from streamsort.storage.destination import with_company
from streamsort.storage.listing import listed


class Rewriting:
    """`second` names a further output."""

    def __init__(
        self,
        records: Inputs,
        labels: Inputs,
        output: PathName | None,
        options: Mapping[str, Any],
        second: PathName | None = None,
    ) -> None:
        self.reading, self._labelled = RecordOptions.take(options), LabelOptions.take(options)
        run, is_guarded = RunOptions.take(options), WriteOptions.take(options).spreadsheet_safe
        label_items = listed(labels)
        self._items = without_labels(listed(records), label_items, "records"), label_items
        self.workspace, self.second = paired_workspaces(
            output, second, self._items, run, is_guarded
        )

    @contextmanager
    def started(self, *columns: str | None) -> Iterator[tuple[Engine, Matching, Copier]]:
        """`columns` are those of the records that the user named, beside the id."""
        with with_company(bool(self.second)), self.workspace, self.workspace.engine() as engine:
            with engine.phase("read"):
                matching = Matching(engine, self._items, self.reading, self._labelled, columns)
            yield engine, matching, matching.copier(self.workspace.format)

    def result(
        self, name: str, engine: Engine, matched: Matched, copy: Copier, added: pa.Schema, rows: int
    ) -> Records:
        workspace, graph = self.workspace, matched.graph
        report = build_report(
            graph.source,
            graph.kind,
            matched.summary,
            algorithm=name,
            method="by row number" if matched.by_row_number else "by id",
            records=matched.rows.records,
            records_unlabelled=matched.unlabelled,
            per_step=None,
            output=workspace.output_name,
            rows_written=rows,
            **metered(engine.meter, in_steps=False),
        )
        result = Records(report, workspace.path, copy.format, copy.schema(added), copy.has_header)
        workspace.keep_as_long_as(result)
        return result
