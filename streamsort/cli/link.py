"""streamsort link"""

from typing import Any

from streamsort.cli.labelling import Output, RecordFiles, ReportFile, label
from streamsort.cli.options import Quiet, with_flags
from streamsort.options import (
    FastAlgorithmOptions,
    KeyOptions,
    OutputOptions,
    RecordOptions,
    RunOptions,
)


@with_flags(KeyOptions, RecordOptions, OutputOptions, FastAlgorithmOptions, RunOptions)
def link(
    records: RecordFiles,
    output: Output = None,
    *,
    report: ReportFile = None,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Label records so that those which share a key are in one component.

    With no --id, a record's id is its row's number, from 0.
    """
    from streamsort.commands.link import link as run

    label(run, records, output, report, quiet, options)
