"""The commands that write a table. Each is a function of the library, loaded when it is called."""

from functools import partial
from typing import Annotated, Any

import streamsort
from streamsort.base.errors import InputError
from streamsort.cli.options import (
    LabelledFiles,
    argument,
    output_flag,
    text,
    with_flags,
)
from streamsort.cli.table_runs import label, rewrite, run_and_report
from streamsort.options import (
    BEHIND_LABELS,
    REWRITING_GROUPS,
    AlgorithmOptions,
    ChainOptions,
    FastAlgorithmOptions,
    ForestOptions,
    GoldenOptions,
    InputOptions,
    KeyOptions,
    LabelOptions,
    OutputOptions,
    PairOptions,
    RecordOptions,
    RefusalOptions,
    RuleOptions,
    RunOptions,
    StatsOptions,
    SurvivorOptions,
    ThresholdOptions,
    TrackOptions,
    TruthOptions,
    WriteOptions,
)

_FORMATS = (
    "A .parquet, .arrow, .csv, .tsv or .jsonl file or URI, the last three also with .gz or .zst; "
    "or - for CSV on standard output."
)
_BY_DEFAULT = "By default, <input's stem>.components.parquet."
_FOLDER = "DIR/ is a folder, with a file for each part of the input."
_TRUTH = "Ids with their true clusters: labels, or records. May be repeated."
_LABELS = "With --key or --similar, keep the labels here. Otherwise this is LABELS."
_FILES = "Files, folders or globs of {}; - is standard input."

InputFiles = Annotated[list[str], argument("INPUT...", _FILES.format("edges"))]
RecordFiles = Annotated[list[str], argument("RECORDS...", _FILES.format("records"))]
LabelFile = Annotated[str, argument("LABELS", "An output of link or cc.")]
LabelledRecords = Annotated[
    list[str],
    argument("RECORDS... [LABELS]", f"{_FILES.format('records')} Then an output of link or cc."),
]
Labels = Annotated[str | None, text("FILE", _LABELS, "--labels", panel="Output")]
RecordOutput = Annotated[str, output_flag("OUT", f"{_FORMATS} {_FOLDER}", "Output")]
LabelOutput = Annotated[str | None, output_flag("OUT", f"{_FORMATS} {_BY_DEFAULT}", "Output")]
TrackedOutput = Annotated[str | None, output_flag("OUT", _FORMATS, "Output")]
FurtherOutput = Annotated[
    str | None, output_flag("OUT", f"Also write a table. {_FORMATS}", "Output")
]
TruthFiles = Annotated[list[str], text("FILE", _TRUTH, "--truth", panel="Records")]

table_command = partial(with_flags, passed_to=run_and_report)


@table_command(
    InputOptions,
    ThresholdOptions,
    RuleOptions,
    ForestOptions,
    OutputOptions,
    AlgorithmOptions,
    RunOptions,
)
def cc(inputs: InputFiles, output: LabelOutput = None, **options: Any) -> None:
    """Label each vertex with the least id in its component."""
    label(streamsort.connected_components, inputs, output, **options)


@table_command(
    KeyOptions,
    PairOptions,
    RecordOptions,
    RuleOptions,
    RefusalOptions,
    OutputOptions,
    FastAlgorithmOptions,
    RunOptions,
)
def link(records: RecordFiles, output: LabelOutput = None, **options: Any) -> None:
    """Label records so that those which share a key, or have similar texts, are in one component.

    With no --id, a record's id is its row's number, from 0.
    """
    label(streamsort.link, records, output, **options)


@table_command(*REWRITING_GROUPS)
def join(
    files: LabelledRecords, output: RecordOutput, labels: Labels = None, **options: Any
) -> None:
    """Add its component, and that component's size, to each record.

    With --key or --similar there is no LABELS: the records are linked first, as by link. With no
    --id, a record's id is then its row's number, from 0.
    """
    rewrite(streamsort.join, files, labels, output, **options)


@table_command(SurvivorOptions, GoldenOptions, *REWRITING_GROUPS)
def dedupe(
    files: LabelledRecords, output: RecordOutput, labels: Labels = None, **options: Any
) -> None:
    """Keep one record of each component.

    A component is a group of records that share a --key, or have --similar texts, as link finds
    them. With no --id, a record's id is its row's number, from 0. Without --key or --similar, the
    last file is read as LABELS.

    It keeps the best by --prefer; then by --greatest or --least; then the least id; then the first.
    """
    rewrite(streamsort.dedupe, files, labels, output, **options)


@table_command(StatsOptions, *BEHIND_LABELS, WriteOptions, RunOptions)
def stats(
    inputs: LabelledFiles, labels: LabelFile, output: FurtherOutput = None, **options: Any
) -> None:
    """Give each component's size, density and hub, the largest first."""
    run_and_report(streamsort.stats, [inputs, labels], output, **options)


@table_command(ChainOptions, *BEHIND_LABELS, WriteOptions, RunOptions)
def why(
    inputs: LabelledFiles, labels: LabelFile, output: FurtherOutput = None, **options: Any
) -> None:
    """Show the chain of links that joins two ids, and mark the weakest."""
    run_and_report(streamsort.why, [inputs, labels], output, **options)


@table_command(TruthOptions, RecordOptions, LabelOptions, WriteOptions, RunOptions)
def score(
    labels: LabelFile, truth: TruthFiles, output: FurtherOutput = None, **options: Any
) -> None:
    """Measure precision and recall against the true clusters, at each threshold."""
    run_and_report(streamsort.score, [labels, truth], output, **options)


@table_command(TrackOptions, LabelOptions, WriteOptions, RunOptions)
def track(labels: LabelFile, output: TrackedOutput = None, **options: Any) -> None:
    """Add entity, a number that a component keeps from run to run."""
    if output is None and "state" not in options:
        raise InputError("There is no output. Give --output, or --state.")
    run_and_report(streamsort.track, [labels], output, **options)
