"""streamsort dedupe"""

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
from streamsort.options import (
    LabelOptions,
    RecordOptions,
    RunOptions,
    SurvivorOptions,
    WriteOptions,
)


@with_flags(SurvivorOptions, RecordOptions, LabelOptions, WriteOptions, RunOptions)
def dedupe(
    records: RecordFiles,
    labels: LabelFile,
    output: RecordsOutput,
    *,
    report: ReportFile = None,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Keep one record of each component.

    That is the one with the --greatest or --least value; then the least id; then the first.
    """
    from streamsort.commands.dedupe import dedupe as run

    outputs = [output, *filter(None, [options.get("dropped")])]
    call = partial(run, records, labels, output, **options)
    run_and_report(call, [*records, labels], outputs, report, quiet)
