"""streamsort cc"""

from typing import Annotated, Any

from typer import Argument

from streamsort.cli.labelling import Output, ReportFile, label
from streamsort.cli.options import Quiet, with_flags
from streamsort.options import (
    AlgorithmOptions,
    InputOptions,
    OutputOptions,
    RunOptions,
    ThresholdOptions,
)


@with_flags(InputOptions, ThresholdOptions, OutputOptions, AlgorithmOptions, RunOptions)
def cc(
    inputs: Annotated[
        list[str],
        Argument(metavar="INPUT...", help="Files, folders or globs of edges; - is standard input."),
    ],
    output: Output = None,
    *,
    report: ReportFile = None,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Label each vertex with the least id in its component."""
    from streamsort.commands.cc import connected_components

    label(connected_components, inputs, output, report, quiet, options)
