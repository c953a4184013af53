"""What join and dedupe share: records in, with their labels or their keys, and records out."""

import os
from collections.abc import Mapping, Sequence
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
from streamsort.records.matching.matched import LabelMatching, Matched, Matching
from streamsort.storage.listing import listed, without_labels
from streamsort.storage.spaces import listed_in_spaces
from streamsort.tables.writing.output_format import Format


@dataclass(frozen=True, kw_only=True)
class RecordFigures(Figures):
    records: int
    records_unlabelled: int
    rows_written: int
    keys: list[dict[str, Any]] = field(default_factory=list)
    rules: dict[str, Any] | None = None


def guarding_labels(function: F) -> F:
    """With keys, `labels` is written. One that was passed by its place may be meant to be read."""

    @wraps(function)
    def guarded(*arguments: Any, **keywords: Any) -> Any:
        if keywords.get("key") and len(arguments) > 1 and arguments[1] is not None:
            raise InputError(
                "With --key, no labels are read. Pass output= for the records, and labels= to "
                "keep the labels too."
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
        self.infers_types = opt.CopyOptions.take(options).infer_types
        names = [os.fspath(name or "") for name in (output, *filter(None, others.values()))]
        if self.infers_types and all(Format.of(name).is_delimited for name in names):
            raise InputError(
                "CSV and TSV have no types, so --infer-types does not apply. Write Parquet."
            )
        self._linking = None
        if opt.KeyOptions.take(options).key:
            self._linking = Linking(options, records, output)
            inputs = self._linking.inputs
            others |= {"labels": _kept_labels(labels, self._labelled), **self._linking.outputs}
        else:
            label_items = listed(_given_labels(labels, options))
            own = listed_in_spaces(records, self._reading.spaces)
            inputs = [without_labels(own, label_items, "records"), label_items]
        super().__init__(options, inputs, output, others, may_resume=bool(self._linking))

    def matching(self, columns: Sequence[str] = (), takes_nulls: bool = False) -> Matching:
        """Opens the inputs. See `LabelMatching`."""
        if self._linking:
            return KeyMatching(self, self._linking, columns)
        with self.engine.phase("read"):
            return LabelMatching(
                self.engine, self._inputs, self._reading, self._labelled, columns, takes_nulls
            )

    def copier(self, matching: Matching, output: Output, added: pa.Schema) -> Copier:
        """Only the names of the columns that will be `added` matter."""
        inferring = matching.reading if self.infers_types else None
        copy = copier(self.engine, matching.tables, output.format, inferring)
        copy.check_free(added.names)
        return copy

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
            **matched.figures,
        )
        report = self.finish(matched.graph, matched.summary, figures)
        schema = copy.schema(added)
        return self.result(Records, report, schema, format=copy.format, has_header=copy.has_header)


def _given_labels(labels: Inputs | None, options: Mapping[str, Any]) -> Inputs:
    if labels is None:
        raise InputError("The labels are missing. Give them after the records, or give a --key.")
    of_link = (name for group in opt.LINKING_GROUPS for name in group.take(options).given())
    for name in (name for name in of_link if name not in vars(opt.WriteOptions())):
        given = flag("no_resume" if name == "resume" else name)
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
