"""streamsort track"""

from functools import partial
from typing import Any

from streamsort.cli.labelling import LabelFile, RecordsOutput, ReportFile, run_and_report
from streamsort.cli.options import Quiet, with_flags
from streamsort.options import LabelOptions, RunOptions, TrackOptions, WriteOptions


@with_flags(TrackOptions, LabelOptions, WriteOptions, RunOptions)
def track(
    labels: LabelFile,
    output: RecordsOutput,
    *,
    report: ReportFile = None,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Add entity, a number that a component keeps from run to run."""
    from streamsort.commands.track import track as run

    inputs = [labels, *filter(None, [options.get("previous")])]
    outputs = [output, *filter(None, [options.get("changes")])]
    run_and_report(partial(run, labels, output, **options), inputs, outputs, report, quiet)
