"""streamsort search"""

import sys
import time
from typing import Annotated

from streamsort.cli.display import Display
from streamsort.cli.options import Quiet, output_flag, text, valued
from streamsort.options import AlgorithmOptions


def search(
    vertices: Annotated[
        int,
        text(
            "N",
            "At most so many. Up to 7, every graph is tried, and --start, "
            "--spare-edges, --tries and --seed do not matter.",
            "--vertices",
        ),
    ],
    output: Annotated[
        str, output_flag("FILE", "Where the worst graph goes. By default, worst.csv.")
    ] = "worst.csv",
    goal: str = valued("steps", "NAME", "steps (the default), or stream: the most |E_k| / |E_1|."),
    algorithm: str = valued("streamsort", "NAME", "streamsort (the default) or pram."),
    start: str = valued(
        "path", "NAME", "Begin with path (the default), slow-path, slow-tree, comb or swell."
    ),
    spare_edges: int | None = valued(
        None, "M", "Edges that may be added. By default, none for steps and N/8 for stream."
    ),
    tries: int | None = valued(None, "N", "Graphs to try. By default, about a minute's worth."),
    seed: int = valued(0, "N", "The same seed gives the same search."),
    quiet: Quiet = False,
) -> None:
    """Look for the graph of N vertices with the most steps, or the longest stream."""
    import pyarrow as pa

    from streamsort.lab.search import search as run_search
    from streamsort.storage.destination import destination_of
    from streamsort.tables.writing.output_format import Format

    destination, kind = destination_of(output), Format.of(output)
    began = time.perf_counter()
    with Display(quiet) as display:
        found = run_search(vertices, goal, algorithm, tries, seed, display, start, spare_edges)
    edges = pa.record_batch(list(map(list, zip(*found.edges, strict=True))), ["src", "dst"])
    with destination.open() as file:
        kind.write(file, edges.schema, [edges])
    if not quiet:
        rate = found.tried / (time.perf_counter() - began)
        linked = len({vertex for edge in found.edges for vertex in edge})
        tried = f"all {found.tried:,}" if found.exhaustive else f"{found.tried:,}"
        print(
            f"tried    {tried} graphs, {rate:,.0f} a second\n"
            f"steps    {found.steps} (the budget is {AlgorithmOptions().step_budget(linked)})\n"
            f"stream   {found.longest} = {found.longest / found.first:.3f} x 2m\n"
            f"graph    {output} ({linked} vertices, {len(found.edges)} edges)",
            file=sys.stderr if destination.is_stream else sys.stdout,
        )
    if found.interrupted:
        raise KeyboardInterrupt
