"""streamsort join"""

from functools import partial
from typing import Any

from streamsort.cli.labelling import (
    LabelFile,
    RecordFiles,
    RecordsOutput,
    ReportFile,
    run_and_report,
)
from streamsort.cli.options import Quiet, with_flags
from streamsort.options import LabelOptions, RecordOptions, RunOptions, WriteOptions


@with_flags(RecordOptions, LabelOptions, WriteOptions, RunOptions)
def join(
    records: RecordFiles,
    labels: LabelFile,
    output: RecordsOutput,
    *,
    report: ReportFile = None,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Add its component, and that component's size, to each record."""
    from streamsort.commands.join import join as run

    call = partial(run, records, labels, output, **options)
    run_and_report(call, [*records, labels], [output], report, quiet)
