"""What join and dedupe share: records in, with their labels or their keys, and records out."""

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, cast

import pyarrow as pa

from streamsort import options as opt
from streamsort.base.errors import InputError
from streamsort.commands.frame import Frame
from streamsort.commands.linking import KeyMatching, Linking
from streamsort.commands.outputs import Output
from streamsort.commands.results import Records
from streamsort.graph.reporting import Figures
from streamsort.options import F, Inputs, PathName, flag
from streamsort.records.copying.copier import Copier
from streamsort.records.copying.copiers import copier
from streamsort.records.copying.folder_copying import FolderCopier
from streamsort.records.matching.label_columns import LabelColumns
from streamsort.records.matching.matched import LabelMatching, Matched, Matching
from streamsort.records.matching.splits import Splits
from streamsort.records.opening import Purpose
from streamsort.storage.folder_destination import is_folder
from streamsort.storage.listing import listed, without_labels
from streamsort.storage.spaces import listed_in_spaces
from streamsort.tables.writing.output_format import Format
from streamsort.tables.writing.sinks import Sink


@dataclass(frozen=True, kw_only=True)
class RecordFigures(Figures):
    records: int
    records_unlabelled: int
    rows_written: int
    keys: list[dict[str, Any]] = field(default_factory=list)
    similar: dict[str, Any] | None = None
    rules: dict[str, Any] | None = None
    splits: dict[str, int] | None


def guarding_labels(function: F) -> F:
    """With keys, `labels` is written. One that was passed by its place may be meant to be read."""

    @wraps(function)
    def guarded(*arguments: Any, **keywords: Any) -> Any:
        if (
            (keywords.get("key") or keywords.get("similar"))
            and len(arguments) > 1
            and arguments[1] is not None
        ):
            raise InputError(
                "With --key or --similar, no labels are read. Pass output= for the records, and "
                "labels= to keep the labels too."
            )
        return function(*arguments, **keywords)

    return cast(F, guarded)


class RecordFrame(Frame):
    def __init__(
        self,
        options: Mapping[str, Any],
        records: Inputs,
        labels: Inputs | None,
        output: PathName | None,
        **others: PathName | None,
    ) -> None:
        self._reading = opt.RecordOptions.take(options)
        self._labelled = opt.LabelOptions.take(options)
        self._copying = opt.CopyOptions.take(options)
        self.infers_types = self._copying.infer_types
        if self.infers_types and is_folder(output):
            raise InputError("A folder keeps each part's format, so --infer-types does not apply.")
        names = [os.fspath(name or "") for name in (output, *filter(None, others.values()))]
        if self.infers_types and all(Format.of(name).is_delimited for name in names):
            raise InputError(
                "CSV and TSV have no types, so --infer-types does not apply. Write Parquet."
            )
        self._linking = None
        if opt.KeyOptions.take(options).links:
            if options.get("sizes") and labels is None:
                raise InputError(
                    "--sizes is for the file of --labels. For a column of sizes in the records, "
                    "use join, or dedupe with --add-labels."
                )
            self._linking = Linking(options, records, output)
            inputs = self._linking.inputs
            others |= {"labels": _kept_labels(labels, self._labelled), **self._linking.outputs}
        else:
            label_items = listed(_given_labels(labels, options))
            own = listed_in_spaces(records, self._reading.spaces)
            inputs = [without_labels(own, label_items, "records"), label_items]
        super().__init__(
            options, inputs, output, others, may_resume=bool(self._linking), may_be_folder=True
        )
        self._purpose = Purpose(needs_types="dropped" in self.others or not self.output.is_folder)

    def matching(self, columns: Sequence[str] = (), is_golden: bool = False) -> Matching:
        """Opens the inputs. `columns` are those that the user named, beside the id."""
        self._is_golden = is_golden
        self._purpose.needs_types |= is_golden
        if self._linking:
            return KeyMatching(self, self._linking, self._purpose, columns)
        with self.engine.phase("read"):
            return LabelMatching(
                self.engine,
                self._inputs,
                self._reading,
                self._labelled,
                columns,
                is_golden,
                self._purpose,
            )

    def label_columns(self, matching: Matching, has_labels: bool) -> LabelColumns:
        shares = self._copying.shares
        splits = Splits(shares, self._copying.seed or 0) if shares else None
        if splits:
            matching.warn_of_leaks("--split")
        return LabelColumns(self.engine, matching, has_labels, splits)

    def copier(self, matching: Matching, output: Output, added: pa.Schema) -> Copier:
        """Only the names of the columns that will be `added` matter."""
        inferring = matching.reading if self.infers_types else None
        copy: Copier
        if output.is_folder:
            splits = [*self._copying.shares]
            changes_rows = self._is_golden or len(added) > bool(splits)
            copy = FolderCopier(
                self.engine, matching.tables, self._purpose.empty, splits, changes_rows
            )
            if self._is_golden:
                copy.check_alike()
        else:
            copy = copier(self.engine, matching.tables, output.format, inferring)
        copy.check_free(added.names)
        return copy

    def sink(self, copy: Copier, added: pa.Schema) -> AbstractContextManager[Sink]:
        """Of the main output."""
        if isinstance(copy, FolderCopier):
            return copy.sink(self.output.open_folder(self.engine, copy.file_names), added)
        return copy.sink(self.output.open(self.engine), added)

    def records(
        self, command: str, matched: Matched, copy: Copier, added: LabelColumns, rows: int
    ) -> Records:
        """Finishes. The output has `rows` rows of what `copy` gives, and the columns `added`."""
        figures = RecordFigures(
            algorithm=command,
            method="by row number" if matched.by_row_number else "by id",
            records=matched.records,
            records_unlabelled=matched.unlabelled,
            rows_written=rows,
            splits=added.splits.counts if added.splits else None,
            **matched.figures,
        )
        report = self.finish(matched.graph, matched.summary, figures)
        schema, format = copy.schema(added.schema), None if self.output.is_folder else copy.format
        return self.result(Records, report, schema, format=format, has_header=copy.has_header)


def _given_labels(labels: Inputs | None, options: Mapping[str, Any]) -> Inputs:
    if labels is None:
        raise InputError(
            "Say what makes two records the same: name a column with --key or --similar. Or give "
            "their labels, which link or cc wrote, after the records."
        )
    of_link = (
        (group, name) for group in opt.LINKING_GROUPS for name in group.take(options).given()
    )
    for given in (g.flag_of(name) for g, name in of_link if name not in vars(opt.WriteOptions())):
        raise InputError(
            f"{given} is for finding labels, and these are given. Leave it out, or give a --key "
            "in their place."
        )
    return labels


def _kept_labels(labels: Inputs | None, labelled: opt.LabelOptions) -> PathName | None:
    for name in labelled.given():
        raise InputError(f"{flag(name)} is for labels that are read, and --key makes new ones.")
    if not isinstance(labels, str | os.PathLike | None):
        raise InputError("With --key, --labels is a file to keep them in. Give its path.")
    return labels
