"""streamsort stats"""

from functools import partial
from typing import Annotated, Any

from typer import Argument

from streamsort.cli.labelling import LabelFile, RecordsOutput, ReportFile, run_and_report
from streamsort.cli.options import Quiet, with_flags
from streamsort.options import InputOptions, LabelOptions, PlotOptions, RunOptions, WriteOptions


@with_flags(PlotOptions, LabelOptions, InputOptions, WriteOptions, RunOptions)
def stats(
    edges: Annotated[list[str], Argument(metavar="EDGES...", help="The input, as for cc.")],
    labels: LabelFile,
    output: RecordsOutput,
    *,
    report: ReportFile = None,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Give each component's size, density and hub, the largest first."""
    from streamsort.commands.stats import stats as run

    outputs = [output, *filter(None, [options.get("plot")])]
    call = partial(run, edges, labels, output, **options)
    run_and_report(call, [*edges, labels, *options.get("vertices", [])], outputs, report, quiet)
