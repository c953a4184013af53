"""streamsort trace"""

from typing import Annotated, Any

from streamsort.cli.display import Display
from streamsort.cli.options import argument, valued, with_flags
from streamsort.options import InputOptions


@with_flags(InputOptions, only=("source", "target"))
def trace(
    inputs: Annotated[list[str], argument("INPUT...", "Files of edges, or walks such as 1-3-4-2.")],
    algorithm: str = valued("streamsort", "NAME", "streamsort (the default), pram or one-stage."),
    plot: str | None = valued(None, "PICTURE", "Also draw the steps: .png, .svg or .pdf."),
    **options: Any,
) -> None:
    """Print every step of a small graph."""
    from streamsort.lab import pictures
    from streamsort.lab import trace as tracing
    from streamsort.storage.sources import Source
    from streamsort.tables.writing.plotting import check_picture

    picture = check_picture(plot, list(map(Source.of, inputs))) if plot else None
    edges, names = tracing.small_graph(inputs, InputOptions(**options), Display(quiet=True))
    steps = list(tracing.trace(edges, len(names), algorithm))
    print(*tracing.describe(steps, names, algorithm), sep="\n")
    if picture:
        pictures.draw_trace(steps, names, picture)
