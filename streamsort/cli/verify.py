"""streamsort verify"""

from typing import Annotated, Any

from typer import Exit

import streamsort
from streamsort.cli.display import Display
from streamsort.cli.options import LabelledFiles, Quiet, argument, with_flags
from streamsort.options import BEHIND_LABELS, RunOptions


@with_flags(*BEHIND_LABELS, RunOptions)
def verify(
    inputs: LabelledFiles,
    labels: Annotated[str, argument("LABELS", "A table of vertices and labels.")],
    *,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Check that labels, from any tool, divide the graph into its components."""
    with Display(quiet) as display:
        verdict = streamsort.verify(inputs, labels, progress=display, **options)
    if not verdict:
        print(f"{labels}: the labels are wrong.", *verdict.problems.values(), sep="\n  ")
        raise Exit(1)
    if not quiet:
        print(f"{labels}: the labels of all {verdict.vertices:,} vertices are right.")
