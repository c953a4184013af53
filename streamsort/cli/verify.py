"""streamsort verify"""

from typing import Annotated, Any

from typer import Argument, Exit

from streamsort.cli.display import Display
from streamsort.cli.options import Quiet, with_flags
from streamsort.options import InputOptions, LabelOptions, RunOptions


@with_flags(LabelOptions, InputOptions, RunOptions)
def verify(
    edges: Annotated[list[str], Argument(metavar="EDGES...", help="The input, as for cc.")],
    labels: Annotated[str, Argument(metavar="LABELS", help="A table of vertices and labels.")],
    *,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Check that labels, from any tool, divide the graph into its components."""
    from streamsort.commands.verify import verify as check

    with Display(quiet) as display:
        verdict = check(edges, labels, progress=display, **options)
    if not verdict:
        print(f"{labels}: the labels are wrong.", *verdict.problems.values(), sep="\n  ")
        raise Exit(1)
    if not quiet:
        print(f"{labels}: the labels of all {verdict.vertices:,} vertices are right.")
